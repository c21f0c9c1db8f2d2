"""The plan for `tariff`: a DC power flow, where the grid has reactances, and then the tariffs."""

from dataclasses import replace

import numpy as np

from gridfare.plans.builder import PlanBuilder
from gridfare_contracts.v1.powerflow import PowerflowRequest
from gridfare_contracts.v1.tariff import TariffRequest
from gridfare_shared.findings import Findings, count, did_you_mean, some
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tables import conductors, cost_plus
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.needs import need_costs

_NEED_FLOWS = ("basis", "revenue_requirement", "fit_flows", "dc_model", "shed_price", "horizon")


def plan(builder: PlanBuilder, request: TariffRequest) -> str:
    grid, findings = builder.grid(request), Findings()
    need_costs(_with_cost_plus(builder, request, grid, findings), findings)
    if request.conductors:
        _table(builder, request.conductors, "conductors", conductors.KIND, findings)
    if request.bus is not None and request.bus not in grid.buses.id:
        off = request.bus in builder.whole_grid(request).buses.id
        guess = None if off else did_you_mean(request.bus, grid.buses.id)
        findings.error(
            f'"{request.bus}" is {"out of service" if off else "not a bus of the grid"}.',
            column="bus",
            value=request.bus,
            remedy=guess or f"Choose one of {some(grid.buses.id)}.",
        )
    solvable = not np.isnan(grid.branches.x_pu).any()
    if not solvable:
        _need_transport_prices(request, grid, findings)
    findings.raise_errors()
    needs = {"flow": builder.plan(request.derive(PowerflowRequest, model="dc"))} if solvable else {}
    return builder.step("msdp-tariff", "tariff", request, needs)


def _table(
    builder: PlanBuilder, id: str, option: str, kind: str, findings: Findings
) -> File | None:
    if (found := builder.kind(id)) == kind:
        return builder.file(id, option)
    remedy = f"Give a table like example:{kind}."
    findings.error(f"This file holds {found}, not {kind}.", column=option, remedy=remedy)
    return None


def _with_cost_plus(
    builder: PlanBuilder, request: TariffRequest, grid: Grid, findings: Findings
) -> Grid:
    """The grid as `need_costs` should see it: a plant whose fuel is in the table needs no offer."""
    units = grid.generators
    file = request.cost_plus and _table(
        builder, request.cost_plus, "cost_plus", cost_plus.KIND, findings
    )
    if not file:
        return grid
    listed = ~np.isnan(cost_plus.read_cost_plus(file, units.fuel, findings).investment_per_kw)
    if not listed.any():
        fuels = some(sorted(set(units.fuel) - {""}))
        findings.error(
            "No plant has a fuel that is in this table.",
            file=file.name,
            column="fuel",
            remedy=f"Add rows for {fuels}." if fuels else "Add a fuel column to the generators.",
        )
    offered = np.where(listed, 0.0, units.cost_per_mwh)
    return replace(grid, generators=replace(units, cost_per_mwh=offered))


def _need_transport_prices(request: TariffRequest, grid: Grid, findings: Findings) -> None:
    """A grid without reactances must bring its transport prices, and gets no tariffs."""
    branches = grid.branches
    lacking = branches.id[np.isnan(branches.x_pu)]
    missing = f"no reactance is given for {count(len(lacking), 'branch')}: {some(lacking)}"
    if (unpriced := np.isnan(branches.transport_per_mwh)).any():
        findings.error(
            f"The transport price of branch {some(branches.id[unpriced])} depends on its flow, "
            f"and {missing}.",
            column="x_pu",
            remedy="Add x_pu, in per unit on 100 MVA, or transport_per_mwh to every branch.",
        )
    fields = TariffRequest.model_fields
    asked = [name for name in _NEED_FLOWS if getattr(request, name) != fields[name].default]
    for name in asked + ["dispatch"] * (request.dispatch == "optimal"):
        findings.error(
            f"This option needs a power flow, and {missing}.",
            column=name,
            remedy="Add x_pu to the branches, or leave the option out.",
        )
