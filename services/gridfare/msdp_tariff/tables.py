"""The result tables of `tariff`. docs/tariff.md describes each."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridfare.msdp_tariff.blend import Blend
from gridfare.msdp_tariff.operation import NOISE_MW
from gridfare.msdp_tariff.plants import Plants
from gridfare.msdp_tariff.recursion import Arcs, Stages
from gridfare.msdp_tariff.revenue import Tariffs
from gridfare.msdp_tariff.siting import Check, Quote, Siting
from gridfare.msdp_tariff.transport import Lines
from gridfare_shared.arrays import Labels, Positions, Vector
from gridfare_shared.grid.model import Grid

_STEP = " > "
_LEAST_SHARE = 1e-9
_SOMETIMES = {
    "tariffs": "bus cheapest_price blended_price tariff deviation_pct production transport losses "
    "residual flat_tariff demand_mwh payment flat_payment",
    "mix": "bus fuel share mwh",
    "quote": "generator mw price route fuel generator_mw",
    "quote_flows": "branch before_mw after_mw limit_mw overload_mw",
    "alternatives": "rank bus price",
}
_KINDS = dict.fromkeys(("bus", "fuel", "generator", "route", "branch"), "O") | {"rank": "int64"}


def empty_tables() -> dict[str, pd.DataFrame]:
    """The tables that not every run fills."""
    return {name: _typed(name, *[[]] * len(text.split())) for name, text in _SOMETIMES.items()}


def stages_table(
    grid: Grid, lines: Lines, plant_at: Positions, stages: Stages, count: int
) -> pd.DataFrame:
    """One row a bus and stage. A bus that is not reached has no price, source or route."""
    row = np.minimum(np.arange(count + 1), len(stages.price) - 1)
    plant = plant_at[stages.origin[row].T.ravel()]
    return pd.DataFrame(
        {
            "bus": np.repeat(grid.buses.id, count + 1),
            "stage": np.tile(np.arange(count + 1), len(grid.buses)),
            "price": finite(stages.price[row].T.ravel()),
            "source": _named(grid.generators.id, plant),
            "route": _routes(grid.buses.id, lines.arcs, stages)[row].T.ravel(),
            "fuel": _named(grid.generators.fuel, plant),
        }
    )


def plants_table(grid: Grid, plants: Plants) -> pd.DataFrame:
    units, spare = grid.generators, plants.spare
    return pd.DataFrame(
        {
            "generator": units.id,
            "bus": grid.buses.id[units.bus],
            "fuel": units.fuel,
            "price": plants.price,
            "priced_by": np.where(plants.by_cost_plus, "cost-plus", "offer").astype(object),
            "mwh": plants.mwh,
            "cost": plants.cost,
            "spare_mw": finite(np.bincount(spare.plant, spare.mw, len(units))),
        }
    )


def transport_table(grid: Grid, lines: Lines) -> pd.DataFrame:
    forward, back = ~lines.open.reshape(2, -1)
    sizes = [len(grid.branches), len(grid.links)]
    return pd.DataFrame(
        {
            "branch": lines.id,
            "kind": np.repeat(np.array(["branch", "link"], dtype=object), sizes),
            "from_bus": grid.buses.id[lines.from_bus],
            "to_bus": grid.buses.id[lines.to_bus],
            "transport_per_mwh": lines.price,
            "loss_fraction": lines.loss,
            "cost": lines.cost,
            "mean_flow_mw": lines.mean_mw,
            "peak_flow_mw": lines.peak_mw + 0.0,
            "limit_mw": finite(lines.limit_mw),
            "closed": np.array(["", "forward", "back", "both"], dtype=object)[forward + 2 * back],
        }
    )


def tariffs_table(
    grid: Grid, cheapest: Vector, blended: Blend, tariffs: Tariffs, demand_mwh: Vector
) -> pd.DataFrame:
    everywhere = np.ones(len(demand_mwh))
    return _typed(
        "tariffs",
        grid.buses.id,
        cheapest,
        blended.price,
        tariffs.tariff,
        tariffs.deviation_pct,
        blended.production,
        blended.transport,
        blended.price - blended.production - blended.transport,
        tariffs.residual * everywhere,
        tariffs.flat * everywhere,
        demand_mwh,
        np.where(demand_mwh > 0, tariffs.tariff * demand_mwh, 0.0),
        tariffs.flat * demand_mwh,
    )


def mix_table(grid: Grid, blended: Blend, fuels: Labels, demand_mwh: Vector) -> pd.DataFrame:
    bus, fuel = np.nonzero(blended.mix > _LEAST_SHARE)
    share = blended.mix[bus, fuel]
    return _typed("mix", grid.buses.id[bus], fuels[fuel], share, share * demand_mwh[bus])


def sites_table(grid: Grid, siting: Siting) -> pd.DataFrame:
    """Every bus that can take one more MW, the best first."""
    stages, supply = siting.first_stages, siting.supply
    price = stages.price[-1]
    bus = np.argsort(price, kind="stable")[: np.isfinite(price).sum()]
    plant = supply.blocks.plant[siting.first_block[stages.origin[-1, bus]]]
    return pd.DataFrame(
        {
            "connect": np.full(len(bus), siting.kind, dtype=object),
            "rank": np.arange(1, len(bus) + 1),
            "bus": grid.buses.id[bus],
            "price": siting.sign * price[bus] + 0.0,
            "generator": grid.generators.id[plant],
            "route": _routes(grid.buses.id, supply.arcs, stages, siting.sign < 0)[-1, bus],
        }
    )


def quote_table(grid: Grid, siting: Siting, quote: Quote) -> pd.DataFrame:
    units, rows = grid.generators, quote.purchases
    plant = [row.plant for row in rows]
    passed = [[*siting.supply.arcs.tail[list(row.arcs)], quote.bus] for row in rows]
    return _typed(
        "quote",
        units.id[plant],
        [row.mw for row in rows],
        [siting.sign * row.price + 0.0 for row in rows],
        [_STEP.join(grid.buses.id[buses[:: siting.sign]]) for buses in passed],
        units.fuel[plant],
        [row.plant_mw for row in rows],
    )


def quote_flows_table(lines: Lines, check: Check) -> pd.DataFrame:
    """The branches whose flow changes, the worst overload first."""
    moved = np.flatnonzero(np.abs(check.change_mw) > NOISE_MW)
    at = moved[np.argsort(-check.overload_mw[moved], kind="stable")]
    before_mw, limit_mw = lines.peak_mw[at], finite(lines.limit_mw[at])
    after_mw = before_mw + check.change_mw[at]
    return _typed("quote_flows", lines.id[at], before_mw, after_mw, limit_mw, check.overload_mw[at])


def alternatives_table(grid: Grid, siting: Siting, quotes: list[Quote]) -> pd.DataFrame:
    return _typed(
        "alternatives",
        np.arange(1, len(quotes) + 1),
        grid.buses.id[[quote.bus for quote in quotes]],
        [siting.sign * quote.price + 0.0 for quote in quotes],
    )


def finite(values: NDArray[Any]) -> Vector:
    """NaN in place of infinity, so that the cell is empty."""
    return np.where(np.isfinite(values), values, np.nan)


def _typed(name: str, *columns: Any) -> pd.DataFrame:
    pairs = zip(_SOMETIMES[name].split(), columns, strict=True)
    return pd.DataFrame({key: np.asarray(cells, _KINDS.get(key, "d")) for key, cells in pairs})


def _named(names: Labels, at: Positions) -> Labels:
    return np.append(names, np.array([""], dtype=object))[at]


def _routes(ids: Labels, arcs: Arcs, stages: Stages, backwards: bool = False) -> Labels:
    """Stages by buses: `5 > 6 > 9 > 10`, in the direction of the power."""
    routes = np.tile(np.where(np.isfinite(stages.price[0]), ids, ""), (len(stages.price), 1))
    for stage, arrival in enumerate(stages.arc[1:], 1):
        routes[stage] = routes[stage - 1]
        bus = np.flatnonzero(arrival >= 0)
        before = routes[stage - 1, arcs.tail[arrival[bus]]]
        routes[stage, bus] = ids[bus] + _STEP + before if backwards else before + _STEP + ids[bus]
    return routes
