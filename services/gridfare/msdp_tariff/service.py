"""The operations of msdp-tariff."""

from typing import Any

import numpy as np
import pandas as pd

from gridfare.msdp_tariff import tables as make
from gridfare.msdp_tariff.blend import blend
from gridfare.msdp_tariff.inputs import conductor_costs, cost_plus_prices, read_operation
from gridfare.msdp_tariff.operation import NOISE_MW, Operation
from gridfare.msdp_tariff.plants import Plants, price_plants
from gridfare.msdp_tariff.recursion import cheapest_at, recurse
from gridfare.msdp_tariff.revenue import recover
from gridfare.msdp_tariff.siting import MAX_TRIED, Siting
from gridfare.msdp_tariff.summary import summarise
from gridfare.msdp_tariff.transport import Lines, price_lines
from gridfare_contracts.v1.tariff import TariffRequest
from gridfare_shared.arrays import Labels, Matrix, Vector
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime import steps
from gridfare_shared.runtime.result import StepResult

_LEAST_FLOW_MW = 1e-9

_Part = tuple[dict[str, pd.DataFrame], dict[str, Any]]
"""Some of the result's tables, and some of its summary's figures."""


def tariff(request: TariffRequest, inputs: steps.Inputs) -> StepResult:
    """Stages, tariffs, sites and the quote. Without the step `flow`, there are no tariffs."""
    grid, findings = inputs.grid(), inputs.findings
    operation = read_operation(inputs, grid)
    network = DcNetwork(grid, request.dc_model) if operation.solved else None
    carries = network.carries if network else np.ones(len(grid.branches), dtype=bool)
    plants = price_plants(grid, operation, cost_plus_prices(request, inputs, grid, operation))
    cost_per_km = conductor_costs(request, inputs, grid)
    lines = price_lines(grid, operation, cost_per_km, request.rate, carries, findings)
    findings.raise_errors()
    inputs.check_time()
    inputs.progress(0.3)

    plant_at, start = cheapest_at(grid.generators.bus, plants.price, len(grid.buses))
    stages = recurse(start, lines.arcs, lines.open, request.stages)
    cheapest = make.finite(stages.price[-1])
    if (unreached := np.isnan(cheapest)).any():
        findings.warn(
            f"No plant reaches {count(int(unreached.sum()), 'bus')} within "
            f"{count(request.stages, 'open branch')}: {some(grid.buses.id[unreached])}."
            + " More stages may reach further."
            * (len(stages.price) > request.stages)
        )
    sitings = {
        kind: Siting(kind, grid, plants, lines, request, network, inputs.check_time)
        for kind in ("load", "plant")
    }
    sites = [make.sites_table(grid, siting) for siting in sitings.values()]
    tables = {
        "stages": make.stages_table(grid, lines, plant_at, stages, request.stages),
        **make.empty_tables(),
        "sites": pd.concat(sites, ignore_index=True),
        "plants": make.plants_table(grid, plants),
        "transport": make.transport_table(grid, lines),
    }
    figures: dict[str, Any] = {"peak_period": grid.periods.id[operation.peak]}
    inputs.progress(0.6)
    for more_tables, more_figures in (
        _tariffs(request, grid, operation, plants, lines, cheapest, findings),
        _quotes(request, grid, lines, sitings[request.connect], findings),
    ):
        tables |= more_tables
        figures |= more_figures
    return StepResult.of(summarise(request, tables, figures), tables)


def _tariffs(
    request: TariffRequest,
    grid: Grid,
    operation: Operation,
    plants: Plants,
    lines: Lines,
    cheapest: Vector,
    findings: Findings,
) -> _Part:
    if not operation.solved:
        findings.warn(
            "Without x_pu on every branch no flow can be solved, so there are no blended prices "
            "or tariffs, and a quote is not checked by power flow."
        )
        return {}, {}
    fuels, fuel_mwh, own_cost = _sources(grid, operation, plants, findings)
    blended = blend(lines, fuel_mwh, own_cost, _LEAST_FLOW_MW * grid.periods.hours.sum())
    demand_mwh = np.where(np.isnan(blended.price), 0.0, operation.demand_mwh)
    if not demand_mwh.any():
        findings.warn("No load draws any energy, so there are no tariffs.")
        return {}, {}
    if blended.lossless_loops:
        findings.warn("So much power circulates that the blended price omits losses on its loops.")
    price = blended.price
    if request.basis == "cheapest":
        price = np.where(np.isnan(cheapest), blended.price, cheapest)
        if (stand_in := np.isnan(cheapest) & ~np.isnan(price)).any():
            findings.assume(
                f"The tariff of {count(int(stand_in.sum()), 'bus')} with no cheapest price is "
                f"built on the blended price: {some(grid.buses.id[stand_in])}."
            )
    if operation.exempt_mwh > NOISE_MW:
        findings.assume(
            f"Only loads pay the tariff, and not the {operation.exempt_mwh:,.1f} MWh drawn by "
            "storage, shunts or generators with negative output."
        )
    production = float(plants.cost.sum()) + operation.storage_cost
    network = float(lines.cost.sum())
    requirement = request.revenue_requirement
    if requirement is None:
        requirement = production + network
        findings.assume("The revenue requirement is the production cost plus the network cost.")
    tariffs = recover(price, demand_mwh, requirement)
    tables = {
        "tariffs": make.tariffs_table(grid, cheapest, blended, tariffs, demand_mwh),
        "mix": make.mix_table(grid, blended, fuels, demand_mwh),
    }
    return tables, {
        "basis": request.basis,
        "production_cost": production,
        "network_cost": network,
        "revenue_requirement": requirement,
        "flat_tariff": tariffs.flat,
        "residual": tariffs.residual,
    }


def _sources(
    grid: Grid, operation: Operation, plants: Plants, findings: Findings
) -> tuple[Labels, Matrix, Vector]:
    """The fuels, the MWh of each that each bus feeds in, and what that costs by bus."""
    units, buses, others = grid.generators, len(grid.buses), operation.unpriced_mwh
    names = [*np.where(units.fuel == "", "unknown", units.fuel), *others]
    fuels, column = np.unique(np.array(names, dtype=object), return_inverse=True)
    fuel_mwh = np.zeros((buses, len(fuels)))
    np.add.at(fuel_mwh, (units.bus, column[: len(units)]), plants.mwh)
    cost = np.bincount(units.bus, np.nan_to_num(plants.price) * plants.mwh, buses).astype(float)
    mean_price = cost.sum() / plants.mwh.sum() if plants.mwh.any() else 0.0
    for at, (name, mwh) in zip(column[len(units) :], others.items(), strict=True):
        fuel_mwh[:, at] += mwh
        cost += mean_price * mwh
        findings.assume(
            f"Power from {name} ({mwh.sum():,.1f} MWh) is blended in at the plants' mean price, "
            f"{mean_price:,.2f}."
        )
    return fuels, fuel_mwh, cost


def _quotes(
    request: TariffRequest, grid: Grid, lines: Lines, siting: Siting, findings: Findings
) -> _Part:
    if request.mw is None:
        return {}, {}
    best, complete = siting.best(request.mw, request.target, request.alternatives)
    if not complete:
        findings.warn(
            f"Only the {MAX_TRIED:,} most promising buses were quoted, so better alternatives "
            "may exist. Quote any other with --bus."
        )
    tables = {"alternatives": make.alternatives_table(grid, siting, best)}
    if request.bus is None:
        return tables, {}
    quote = siting.quote(grid.buses.id.tolist().index(request.bus), request.mw)
    tables["quote"] = make.quote_table(grid, siting, quote)
    if check := siting.check(quote):
        tables["quote_flows"] = make.quote_flows_table(lines, check)
    return tables, {
        "quote_mw": quote.mw,
        "quote_price": siting.sign * quote.price + 0.0 if quote.purchases else None,
        "quote_verdict": siting.verdict(quote, request.mw, request.target),
    }


OPERATIONS: dict[str, steps.Operation] = {"tariff": tariff}
