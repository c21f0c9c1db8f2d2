"""Reads what the maths needs from the power flow and from the request's own tables."""

import numpy as np
import pandas as pd

from gridfare.msdp_tariff.operation import Operation, as_given, peak_period
from gridfare.msdp_tariff.plants import cost_plus_price, fleet_capacity_factor
from gridfare_contracts.v1.tariff import TariffRequest
from gridfare_shared.arrays import Matrix, Vector
from gridfare_shared.findings import count, some
from gridfare_shared.formats.tables.conductors import read_conductors
from gridfare_shared.formats.tables.cost_plus import read_cost_plus
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.steps import Inputs
from gridfare_shared.table import locate
from gridfare_shared.tidy import untidy

_UNPRICED = {"storage": "storage", "load": "negative load", "shunt": "negative load"}


def read_operation(inputs: Inputs, grid: Grid) -> Operation:
    """The power flow that the plan solved, or else what the grid itself says."""
    if "flow" not in inputs.needs:
        return as_given(grid, inputs.findings)
    tables, periods = inputs.result("flow").tables, grid.periods
    injections = tables["injections"]
    kinds = {kind: rows for kind, rows in injections.groupby("kind", sort=False)}  # noqa: C416

    def of(kind: str) -> pd.DataFrame:
        return kinds.get(kind, injections.iloc[:0])

    def by_bus_mwh(kind: str, sign: int) -> Vector:
        rows = of(kind)
        hours = periods.hours[locate(rows["period"].to_numpy(dtype=object), periods.id)]
        bus = locate(rows["bus"].to_numpy(dtype=object), grid.buses.id)
        mwh = hours * np.maximum(sign * rows["p_mw"].to_numpy(dtype=float), 0)
        return np.bincount(bus, mwh, len(grid.buses)).astype(float)

    links, ends = grid.links, of("link")
    link = locate(ends["id"].to_numpy(dtype=object), links.id)
    at_from = ends["bus"].to_numpy(dtype=object) == grid.buses.id[links.from_bus[link]]

    def link_mw(rows: pd.DataFrame) -> Matrix:
        return -untidy(rows, periods.id, "id", links.id, "p_mw")

    unpriced_mwh = {name: np.zeros(len(grid.buses)) for name in _UNPRICED.values()}
    for kind, name in _UNPRICED.items():
        unpriced_mwh[name] += by_bus_mwh(kind, 1)
    flow_mw = untidy(tables["branches"], periods.id, "branch", grid.branches.id, "from_mw")
    storage_mw = untidy(of("storage"), periods.id, "id", grid.storage.id, "p_mw")
    return Operation(
        solved=True,
        output_mw=untidy(of("generator"), periods.id, "id", grid.generators.id, "p_mw"),
        from_mw=np.hstack([flow_mw, link_mw(ends[at_from])]),
        to_mw=np.hstack([-flow_mw, link_mw(ends[~at_from])]),
        demand_mwh=by_bus_mwh("load", -1),
        unpriced_mwh={name: mwh for name, mwh in unpriced_mwh.items() if mwh.any()},
        peak=peak_period(grid),
        exempt_mwh=float(sum(by_bus_mwh(k, -1).sum() for k in ("storage", "shunt", "generator"))),
        storage_cost=float(periods.hours @ np.maximum(storage_mw, 0) @ grid.storage.cost_per_mwh),
    )


def cost_plus_prices(
    request: TariffRequest, inputs: Inputs, grid: Grid, operation: Operation
) -> Vector:
    """By plant; NaN for one that keeps its offer."""
    fuel, findings = grid.generators.fuel, inputs.findings
    if not request.cost_plus:
        return np.full(len(fuel), np.nan)
    file = inputs.file(request.cost_plus, "cost_plus")
    costs = read_cost_plus(file, fuel, findings)
    listed, factor = ~np.isnan(costs.investment_per_kw), costs.capacity_factor
    if (blank := listed & np.isnan(factor)).any():
        factor = np.where(blank, fleet_capacity_factor(grid, operation.output_mw), factor)
        findings.assume(
            f"The capacity factor of {some(sorted(set(fuel[blank])))} is that of the fuel's "
            "plants in the periods used."
        )
    if (idle := listed & np.isnan(factor)).any():
        findings.error(
            f"It is empty for {some(sorted(set(fuel[idle])))}, and the dispatch gives none, as "
            "those plants are idle or unlimited.",
            file=file.name,
            column="capacity_factor",
            remedy="Fill it in.",
        )
        findings.raise_errors()
    findings.assume(
        f"The price of {count(int(listed.sum()), 'plant')} is cost-plus, at "
        f"{100 * request.discount_rate:g}% interest and a margin of {100 * request.margin:g}%. "
        "That does not change the dispatch."
    )
    if not listed.all():
        fuels = some(sorted({name or "(no fuel)" for name in fuel[~listed]}))
        findings.warn(
            f"The cost-plus table has no row for {fuels}, so the offer stands for "
            f"{count(int((~listed).sum()), 'plant')}. Check that the currency is the same."
        )
    return cost_plus_price(
        costs.investment_per_kw,
        costs.lifetime_years,
        costs.fixed_per_kw_year,
        costs.variable_per_mwh,
        factor,
        request.discount_rate,
        request.margin,
    )


def conductor_costs(request: TariffRequest, inputs: Inputs, grid: Grid) -> Vector:
    """Cost a km a year by branch; NaN for one whose conductor has none."""
    branches, findings = grid.branches, inputs.findings
    uncosted = np.isnan(branches.annual_cost) & np.isnan(branches.transport_per_mwh)
    cost_per_km = np.full(len(branches), np.nan)
    if request.conductors:
        file = inputs.file(request.conductors, "conductors")
        cost_per_km = read_conductors(file, branches.conductor, findings)
        if not (uncosted & ~np.isnan(cost_per_km)).any():
            findings.warn(
                "The table of conductors sets no transport price: no branch without its own "
                "transport_per_mwh or annual_cost has a conductor that is in it."
            )
    if (unlisted := uncosted & np.isnan(cost_per_km) & (branches.conductor != "")).any():
        (findings.warn if request.conductors else findings.assume)(
            f"Conductor {some(sorted(set(branches.conductor[unlisted])))} has no cost a km, so the "
            "rate a MW·km stands in. Give it a row in --conductors."
        )
    if "rate" in request.model_fields_set and not (uncosted & np.isnan(cost_per_km)).any():
        findings.warn("The rate is not used: every branch has a cost or a price of its own.")
    return cost_per_km
