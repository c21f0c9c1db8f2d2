"""Which units are on: the rules, and what a schedule means for the dispatch that follows."""

from dataclasses import dataclass

import numpy as np

from gridfare.opf_lmp.formulation import Operating
from gridfare_shared.arrays import Mask, Matrix
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True)
class Schedule:
    on: Mask
    """Periods by generators. A unit with nothing to decide is always on."""
    bound: float
    """No schedule costs less, counting variable costs and `fixed_cost`."""


def switchable(grid: Grid) -> Mask:
    """Units for which being off differs from producing nothing."""
    units = grid.generators
    stakes = [units.min_mw, units.min_stable_mw, units.start_cost, units.stop_cost]
    stakes += [units.min_up_h, units.min_down_h]
    matters = (np.max(stakes, axis=0) > 0) | (units.cost_per_h != 0)
    return np.asarray(matters & ~units.must_run & (units.min_mw >= 0))


def stable_mw(grid: Grid) -> Matrix:
    """Least output while on. A unit that has less available than this cannot be on."""
    units = grid.generators
    stable = np.where(units.min_stable_mw > 0, units.min_stable_mw, -np.inf)
    return np.maximum(grid.scaled(units.min_mw, units.min_profile), stable)


def was_on(grid: Grid, on: Mask) -> Mask:
    """The state in the period before each."""
    return np.vstack([(grid.generators.initial_h > 0) | ~switchable(grid), on[:-1]])


def fixed_cost(grid: Grid, on: Mask) -> Matrix:
    """Money for running, starting and stopping, periods by generators."""
    units, before = grid.generators, was_on(grid, on)
    running = on * units.cost_per_h * grid.periods.hours[:, np.newaxis]
    return np.asarray(
        running + (on & ~before) * units.start_cost + (before & ~on) * units.stop_cost
    )


def relaxed(grid: Grid, operating: Operating) -> Operating:
    """Ranges that hold whether a unit is on or off. The integer model adds the rest."""
    free = switchable(grid)
    minimum = np.where(free, 0.0, np.minimum(stable_mw(grid), operating.available_mw))
    return Operating(minimum, operating.available_mw, operating.ramps & ~free, operating.before_mw)


def committed(grid: Grid, operating: Operating, on: Mask) -> Operating:
    """Ranges once the schedule is fixed. Starting and stopping are not limited by ramps."""
    minimum = np.minimum(stable_mw(grid), operating.available_mw)
    return Operating(
        np.where(on, minimum, 0.0),
        np.where(on, operating.available_mw, 0.0),
        on & was_on(grid, on),
        operating.before_mw,
    )
