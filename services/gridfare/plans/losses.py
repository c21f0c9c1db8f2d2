"""The plan for `losses`: blocks of periods side by side."""

import numpy as np

from gridfare.plans.builder import PlanBuilder
from gridfare.plans.flow_blocks import flow_blocks
from gridfare_contracts.v1.errors import Finding
from gridfare_contracts.v1.losses import LossesRequest
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats.tables import contracts, loss_prices
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.needs import need_reactances

MAX_MERIT_ROWS = 10_000_000


def plan(builder: PlanBuilder, request: LossesRequest) -> str:
    grid = builder.grid(request)
    builder.require(grid, _need_resistances, need_reactances)
    _need_kind(builder, request.contracts, "contracts", contracts.KIND)
    if isinstance(request.loss_price, str):
        _need_kind(builder, request.loss_price, "loss_price", loss_prices.KIND)
    file = builder.file(request.contracts, "contracts")
    whole = builder.whole_grid(request)
    deals = contracts.read_contracts(file, whole, grid, builder.findings, request.dc_model)
    consumers = len(grid.loads if request.consumers == "all" else deals.buyers)
    if (rows := consumers * (len(grid.generators) + len(grid.offers))) > MAX_MERIT_ROWS:
        message = f"The merit orders would have {rows:,} rows; the most is {MAX_MERIT_ROWS:,}."
        remedy = "Use --consumers contracted, with the contracts of fewer loads at a time."
        raise InputError(Finding(message=message, column="consumers", remedy=remedy))

    blocks = flow_blocks(builder, request, request.model)
    arguments = {"block": True} if len(blocks) > 1 else {}
    steps = [builder.step("tracing", "losses", *block, arguments) for block in blocks]
    return builder.join("tracing", "join_losses", request, steps)


def _need_kind(builder: PlanBuilder, id: str, option: str, kind: str) -> None:
    if (found := builder.kind(id)) != kind:
        message = f"The file holds {found}, and {kind} are needed here."
        raise InputError(Finding(message=message, column=option, value=id))


def _need_resistances(grid: Grid, findings: Findings) -> None:
    if np.isnan(grid.branches.r_pu).all():
        findings.error(
            "No branch has a resistance, so losses cannot be found.",
            column="r_pu",
            remedy="Add r_pu, in per unit on 100 MVA, to the branches.",
        )
