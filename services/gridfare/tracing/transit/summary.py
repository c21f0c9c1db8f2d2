"""The summary of `losses`, and its warnings."""

import numpy as np
import pandas as pd

from gridfare.tracing.transit.economic import room_mw
from gridfare_contracts.v1.losses import LossesRequest, LossesSummary
from gridfare_shared.arrays import Matrix
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.contracts import Contracts
from gridfare_shared.grid.model import Grid

_ROUNDING_MW = 1e-3


def summarise(request: LossesRequest, periods: pd.DataFrame, merit: pd.DataFrame) -> LossesSummary:
    mwh = {name: float(periods["hours"] @ periods[name]) for name in periods.filter(like="_mw")}
    summary = LossesSummary(
        distribution=request.distribution,
        model=request.model,
        periods=len(periods),
        loss_mwh=mwh[f"{request.distribution}_loss_mw"],
        loss_cost=periods["loss_cost"].sum(),
        **{f"{name}h": value for name, value in mwh.items()},
    )
    lines = [
        f"Branches lose {summary.actual_loss_mwh:,.2f} MWh. That would be "
        f"{summary.optimal_loss_mwh:,.2f} if current divided by resistance alone, and "
        f"{summary.economic_loss_mwh:,.2f} if generators also moved to cut losses."
    ]
    if summary.contract_mwh:
        lines.append(
            f"The contracts sell {summary.contract_mwh:,.2f} MWh and cause "
            f"{summary.contract_loss_mwh:,.2f} MWh of the {request.distribution} loss, which moves "
            f"their mean price by {summary.loss_cost / summary.contract_mwh:+,.4g} a MWh."
        )
    if len(first := merit[merit["corrected_rank"] == 1]):
        changed = int((first["rank"] != 1).sum())
        lines.append(
            f"Counting losses changes the cheapest offer for {changed:,} of "
            f"{count(len(first), 'consumer')}."
        )
    return summary.model_copy(update={"headline": lines})


def note_grid(grid: Grid, findings: Findings) -> None:
    branches, units = grid.branches, grid.generators
    if (unknown := np.isnan(branches.r_pu)).any():
        findings.assume(f"Branch {some(branches.id[unknown])} has no r_pu, and loses nothing.")
    if (negative := branches.r_pu < 0).any():
        findings.warn(
            f"Branch {some(branches.id[negative])} has a negative resistance, so the optimal "
            "and economic losses may not be the least."
        )
    if (unsized := np.isnan(units.max_mw) & ~grid.has_offers()).any():
        findings.assume(
            f"Generator {some(units.id[unsized])} has no max_mw, and keeps its output in the "
            "economic distribution."
        )
    if (costless := np.isnan(units.cost_per_mwh) & ~grid.has_offers()).any():
        findings.warn(
            f"Generator {some(units.id[costless])} has no cost, and is in no merit order."
        )


def excesses(
    grid: Grid, deals: Contracts, output_mw: Matrix, load_mw: Matrix
) -> dict[str, list[str]]:
    """The ids of units outside their limits, and of parties whose contracts exceed their power."""
    beyond = np.minimum(*room_mw(grid, output_mw)) < -_ROUNDING_MW
    found = {"limits": list(grid.generators.id[beyond.any(axis=0)])}
    for name, ids, party, own_mw in (
        ("generator", grid.generators.id, deals.generator, output_mw),
        ("load", grid.loads.id, deals.load, load_mw),
    ):
        contracted_mw = np.zeros(own_mw.shape)
        np.add.at(contracted_mw, (deals.period, party), deals.mw)
        found[name] = list(ids[(contracted_mw > np.maximum(own_mw, 0) + _ROUNDING_MW).any(axis=0)])
    return found


def note_excesses(blocks: list[dict[str, list[str]]], findings: Findings) -> None:
    rest = "The uncontracted row carries the difference."
    for name, text in (
        ("generator", f"Contracts exceed the output of generator {{}} in some period. {rest}"),
        ("load", f"Contracts exceed the demand of load {{}} in some period. {rest}"),
        ("limits", "Generator {} is outside its limits, and may stay so in the economic dispatch."),
    ):
        if ids := sorted({id for block in blocks for id in block[name]}):
            findings.warn(text.format(some(ids)))
