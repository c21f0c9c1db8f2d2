"""Each consumer's merit order, before and after offers are corrected for transit losses."""

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Matrix, Positions
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import islands

_PRICE_DECIMALS = 9
"""Prices that agree this far are equal, and keep the order of the grid's generators."""


def offer_steps(grid: Grid) -> pd.DataFrame:
    """Generator (a position), step, mw and price, as means over the periods by their hours.

    A generator with no offers is one step. A step's price is its mean marginal cost.
    """
    units, hours = grid.generators, grid.periods.hours
    offers = grid.offers.take(np.argsort(grid.offers.generator, kind="stable"))
    first = np.searchsorted(offers.generator, offers.generator)
    stacked = np.cumsum(offers.mw) - offers.mw
    start = stacked - stacked[first] + np.minimum(units.min_mw, 0)[offers.generator]
    plain = np.flatnonzero(~grid.has_offers() & ~np.isnan(units.cost_per_mwh))
    unit = np.append(plain, offers.generator)
    start, width = np.append(0.0 * plain, start), np.append(np.full(len(plain), np.inf), offers.mw)
    mw = np.clip(grid.available_mw()[:, unit], start, start + width) - start
    price = grid.scaled(
        np.append(units.cost_per_mwh[plain], offers.price), units.cost_profile[unit]
    )
    price += units.cost_per_mw2h[unit] * (2 * start + np.where(np.isfinite(mw), mw, 0))
    steps = pd.DataFrame(
        {
            "generator": unit,
            "step": np.append(0 * plain, np.arange(len(offers)) - first) + 1,
            "mw": np.average(mw, axis=0, weights=hours) if len(unit) else np.zeros(0),
            "price": np.average(price, axis=0, weights=hours) if len(unit) else np.zeros(0),
        }
    )
    return steps[steps["mw"] != 0].sort_values(["generator", "step"], ignore_index=True)


def merit_order(grid: Grid, consumers: Positions, cost: Matrix) -> pd.DataFrame:
    """`cost` is consumers by generators: the cost of the losses of 1 MW, summed over hours."""
    steps, units, loads = offer_steps(grid), grid.generators, grid.loads
    island = islands(len(grid.buses), grid.branches.from_bus, grid.branches.to_bus)
    unit = steps["generator"].to_numpy()
    row, step = np.nonzero(island[loads.bus[consumers], np.newaxis] == island[units.bus[unit]])
    price, mw = (steps[column].to_numpy()[step] for column in ("price", "mw"))
    corrected = price + cost[row, unit[step]] / grid.periods.hours.sum()
    before, after = (np.lexsort((p.round(_PRICE_DECIMALS), row)) for p in (price, corrected))
    place = np.arange(len(row)) - np.searchsorted(row, row) + 1
    columns = {
        "load": loads.id[consumers[row]],
        "generator": units.id[unit[step]],
        "step": steps["step"].to_numpy()[step],
        "mw": mw,
        "price": price,
        "corrected_price": corrected,
        "rank": place[np.argsort(before)],
        "corrected_rank": place[np.argsort(after)],
    }
    return pd.DataFrame({name: values[after] for name, values in columns.items()}, copy=False)
