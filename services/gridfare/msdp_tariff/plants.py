"""What each plant's energy costs: over the horizon, and for one MW more or less at the peak."""

from dataclasses import dataclass

import numpy as np

from gridfare.msdp_tariff.operation import NOISE_MW, Operation
from gridfare_shared.arrays import Mask, Matrix, Positions, Vector
from gridfare_shared.grid.asset_cost import HOURS_A_YEAR
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True)
class Blocks:
    """Power on offer. A block's price starts at `price` and rises by `slope` for each MW taken."""

    plant: Positions
    bus: Positions
    mw: Vector
    price: Vector
    slope: Vector


@dataclass(frozen=True)
class Plants:
    """By generator."""

    price: Vector
    """NaN for a unit that cannot produce."""
    by_cost_plus: Mask
    mwh: Vector
    cost: Vector
    spare: Blocks
    """What a new load could take at the peak."""
    running: Blocks
    """What a new plant could displace at the peak. Prices are negated, so the least is best."""


def cost_plus_price(
    investment_per_kw: Vector,
    lifetime_years: Vector,
    fixed_per_kw_year: Vector,
    variable_per_mwh: Vector,
    capacity_factor: Vector,
    discount_rate: float,
    margin: float,
) -> Vector:
    """((annuity + fixed) ÷ (8760 · capacity factor) + variable) · (1 + margin), a MWh.

    annuity = investment · i ÷ (1 − (1 + i)^−lifetime), or investment ÷ lifetime where i = 0.
    """
    years = lifetime_years
    if discount_rate:
        years = -np.expm1(-lifetime_years * np.log1p(discount_rate)) / discount_rate
    per_mw_year = 1000 * (investment_per_kw / years + fixed_per_kw_year)
    cost = per_mw_year / (HOURS_A_YEAR * capacity_factor) + variable_per_mwh
    return np.asarray(cost * (1 + margin))


def fleet_capacity_factor(grid: Grid, output_mw: Matrix) -> Vector:
    """For each plant: mean output ÷ capacity of all the plants of its fuel, or NaN if that is 0."""
    units = grid.generators
    rated_mw = np.where(np.isnan(units.max_mw), grid.available_mw().max(axis=0), units.max_mw)
    mean_mw = np.average(np.maximum(output_mw, 0), axis=0, weights=grid.periods.hours)
    fleet = np.unique(units.fuel, return_inverse=True)[1]
    made, rated = np.bincount(fleet, mean_mw), np.bincount(fleet, np.maximum(rated_mw, 0))
    runs = (made > NOISE_MW) & (rated > 0) & np.isfinite(rated)
    return np.asarray(np.divide(made, rated, out=np.full(len(made), np.nan), where=runs)[fleet])


def price_plants(grid: Grid, operation: Operation, cost_plus: Vector) -> Plants:
    """price = variable cost ÷ generation; for an idle plant, the price of its first MW.

    `cost_plus` replaces the whole cost curve wherever it is not NaN. A cost an hour is in `cost`
    and not in the price, which it would swamp for a plant that hardly runs.
    """
    units, hours, size = grid.generators, grid.periods.hours, len(grid.generators)
    replaced = ~np.isnan(cost_plus)
    stepped = grid.has_offers() & ~replaced
    plant, start, end, listed = _steps(grid, stepped)
    step_price = np.where(
        replaced[plant], cost_plus[plant], grid.scaled(listed, units.cost_profile[plant])
    )
    square = np.where(replaced, 0.0, units.cost_per_mw2h)
    output_mw = np.maximum(operation.output_mw, 0)
    in_step_mw = np.clip(output_mw[:, plant], start, end) - start
    variable = np.bincount(plant, hours @ (in_step_mw * step_price), size)
    variable += square * (hours @ output_mw**2)
    mwh = hours @ output_mw

    first = np.flatnonzero(start == 0)
    price = np.full(size, np.nan)
    price[plant[first]] = np.average(step_price[:, first], axis=0, weights=hours)
    np.divide(variable, mwh, out=price, where=mwh > NOISE_MW * hours.sum())
    available_mw = grid.available_mw()
    price[~(available_mw > 0).any(axis=0) & ~(output_mw > NOISE_MW).any(axis=0)] = np.nan
    cost = variable + np.where(replaced, 0.0, units.cost_per_h) * hours.sum()

    level = ~stepped & (square == 0)
    margin_price = np.where(level[plant], price[plant], step_price[operation.peak])
    now_mw, slope = output_mw[operation.peak], 2 * square[plant]

    def blocks(low_mw: Vector, high_mw: Vector, sign: int) -> Blocks:
        low, high = np.clip(low_mw[plant], start, end), np.clip(high_mw[plant], start, end)
        keep = np.flatnonzero((high - low > NOISE_MW) & ~np.isnan(price[plant]))
        at_first = sign * (margin_price + slope * (low if sign > 0 else high))
        whose = plant[keep]
        return Blocks(whose, units.bus[whose], (high - low)[keep], at_first[keep], slope[keep])

    spare = blocks(now_mw, available_mw[operation.peak], 1)
    running = blocks(grid.minimum_mw()[operation.peak], now_mw, -1)
    return Plants(price, replaced, mwh, cost, spare, running)


def _steps(grid: Grid, stepped: Mask) -> tuple[Positions, Vector, Vector, Vector]:
    """Plant, start MW, end MW and price of each step above 0 MW. A plant's last has no end."""
    units, offers = grid.generators, grid.offers
    offers = offers.take(stepped[offers.generator] & (offers.mw > 0))
    offers = offers.take(np.argsort(offers.generator, kind="stable"))
    owner = offers.generator
    below = np.cumsum(offers.mw) - offers.mw
    start = below - below[np.searchsorted(owner, owner)] + np.minimum(units.min_mw, 0)[owner]
    end = np.where(np.diff(owner, append=-1) != 0, np.inf, np.roll(start, -1))
    above, plain = end > 0, np.flatnonzero(~stepped)
    return (
        np.append(plain, owner[above]),
        np.append(np.zeros(len(plain)), np.maximum(start[above], 0)),
        np.append(np.full(len(plain), np.inf), end[above]),
        np.append(np.nan_to_num(units.cost_per_mwh[plain]), offers.price[above]),
    )
