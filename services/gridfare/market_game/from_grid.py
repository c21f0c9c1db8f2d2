"""Bids from a grid: each unit offers spare capacity and bids its schedule, at marginal cost."""

from dataclasses import dataclass

import numpy as np

from gridfare.market_game.market import Bands, Market
from gridfare_shared.arrays import Positions, Vector
from gridfare_shared.errors import NoSolutionError
from gridfare_shared.findings import Findings, some
from gridfare_shared.grid.model import Grid

SLICES = 10
"""Bands that stand for a rising marginal cost, on each side."""


@dataclass(frozen=True)
class _Steps:
    """Stretches of the units' output, in which marginal cost = price + slope · output."""

    unit: Positions
    start_mw: Vector
    end_mw: Vector
    price: Vector
    slope: Vector

    def reached(self, output_mw: Vector) -> Vector:
        """Where each unit's output stands within each of its steps."""
        return np.clip(output_mw[self.unit], self.start_mw, self.end_mw)


def grid_market(grid: Grid, findings: Findings) -> Market:
    """The bids of a grid of one period."""
    units, demand_mw = grid.generators, float(grid.demand_mw().sum())
    least_mw, most_mw = grid.minimum_mw()[0], grid.available_mw()[0]
    if (endless := np.isinf(least_mw) | np.isinf(most_mw)).any():
        findings.assume(f"With no limit, the capacity of {some(units.id[endless])} is the demand.")
        least_mw = np.where(np.isinf(least_mw), np.minimum(-abs(demand_mw), most_mw), least_mw)
        most_mw = np.where(np.isinf(most_mw), np.maximum(abs(demand_mw), least_mw), most_mw)
    slack_mw = 1e-9 * abs(demand_mw)
    if not least_mw.sum() - slack_mw <= demand_mw <= most_mw.sum() + slack_mw:
        raise NoSolutionError(
            "infeasible",
            f"In period {grid.periods.id[0]}, demand is {demand_mw:,.1f} MW, and the generators "
            f"can make from {least_mw.sum():,.1f} to {most_mw.sum():,.1f} MW.\n"
            "There is no schedule to bid from. Correct the loads or the generators' limits.",
        )
    floor_mw = np.minimum(least_mw, 0.0)
    steps = _steps(grid, floor_mw, most_mw)
    at_mw = _dispatch(steps, steps.reached(least_mw), demand_mw - least_mw.sum())

    kept = np.flatnonzero(most_mw > floor_mw)
    kept = kept[np.argsort(units.id[kept])]
    position = np.zeros(len(units), dtype=np.int64)
    position[kept] = np.arange(len(kept))
    bands = {
        "up": _bands(steps, position, at_mw, steps.end_mw),
        "down": _bands(steps, position, steps.start_mw, at_mw),
    }
    return Market(units.id[kept], units.owner[kept], (most_mw - floor_mw)[kept], bands)


def _steps(grid: Grid, floor_mw: Vector, most_mw: Vector) -> _Steps:
    units = grid.generators
    offers = grid.offers.take(np.argsort(grid.offers.generator, kind="stable"))
    stacked = np.cumsum(offers.mw)
    before = (stacked - offers.mw)[np.searchsorted(offers.generator, offers.generator)]
    top = stacked - before + np.minimum(units.min_mw, 0)[offers.generator]
    plain = np.flatnonzero(~grid.has_offers())
    unit = np.append(plain, offers.generator)
    start, end = (
        np.clip(mw, floor_mw[unit], most_mw[unit])
        for mw in (np.append(floor_mw[plain], top - offers.mw), np.append(most_mw[plain], top))
    )
    price = np.append(np.nan_to_num(units.cost_per_mwh[plain]), offers.price)
    price = grid.scaled(price, units.cost_profile[unit])[0]
    return _Steps(unit, start, end, price, 2 * units.cost_per_mw2h[unit])


def _dispatch(steps: _Steps, least_mw: Vector, extra_mw: float) -> Vector:
    """Where each step stands when one price buys `extra_mw` more than the least. Ties share."""

    def supply(price: float) -> Vector:
        flat = np.where(price >= steps.price, np.inf, -np.inf)
        wanted = np.divide(price - steps.price, steps.slope, out=flat, where=steps.slope > 0)
        return np.asarray(np.clip(wanted, least_mw, steps.end_mw))

    low = float((steps.price + steps.slope * steps.start_mw).min()) - 1
    high = float((steps.price + steps.slope * steps.end_mw).max()) + 1
    for _ in range(100):
        middle = (low + high) / 2
        enough = (supply(middle) - least_mw).sum() >= extra_mw
        low, high = (low, middle) if enough else (middle, high)
    below, marginal = supply(low), supply(high) - supply(low)
    share = (extra_mw - (below - least_mw).sum()) / (marginal.sum() or 1.0)
    return np.asarray(below + np.clip(share, 0, 1) * marginal)


def _bands(steps: _Steps, position: Positions, from_mw: Vector, to_mw: Vector) -> Bands:
    """Each step's stretch as one band, or as slices at their mean cost where the cost rises."""
    parts = np.where(steps.slope > 0, SLICES, 1)
    step = np.repeat(np.arange(len(parts)), parts)
    mw = ((to_mw - from_mw) / parts)[step]
    middle_mw = from_mw[step] + mw * (np.arange(len(step)) - np.searchsorted(step, step) + 0.5)
    price = steps.price[step] + steps.slope[step] * middle_mw
    return Bands.of(position[steps.unit[step]], price, mw)
