"""A solved grid, whichever model solved it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.schedule import Schedule, Units, link_from_mw, link_to_mw
from gridfare_shared.arrays import Matrix, Positions
from gridfare_shared.grid.admittance import Phasors
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True, eq=False)
class State:
    """One row a period. Powers are MW + j·Mvar, into the bus or into the branch."""

    vm_pu: Matrix
    va_deg: Matrix
    unit_mva: Phasors
    load_mva: Phasors
    shunt_mva: Phasors
    from_mva: Phasors
    to_mva: Phasors
    iterations: Positions

    def injected_mva(self, grid: Grid, units: Units) -> Phasors:
        """Periods by buses: the sum of everything at the bus."""
        at_units = at_buses(grid, self.unit_mva, units.bus)
        return at_units + at_buses(grid, self.load_mva, grid.loads.bus) + self.shunt_mva

    def sent_mva(self, grid: Grid) -> Phasors:
        """Periods by buses: the power entering the bus's branches."""
        at_starts = at_buses(grid, self.from_mva, grid.branches.from_bus)
        return at_starts + at_buses(grid, self.to_mva, grid.branches.to_bus)


def at_buses(grid: Grid, values: Phasors, bus: Positions) -> Phasors:
    """`Grid.at_buses` for complex values."""
    return np.asarray(grid.at_buses(values, bus), dtype=complex)  # type: ignore[arg-type]


def settle_links(
    solve: Callable[[Schedule], State],
    grid: Grid,
    units: Units,
    islands: Islands,
    schedule: Schedule,
) -> State:
    """Solve. Where a link balances an island, pass that on to its far end and solve again."""
    state = solve(schedule)
    balances = np.isin(np.arange(len(units.bus)), islands.unit)
    starts, ends = units.from_ends, units.to_ends
    for _ in range(islands.link_depth):
        solved, mw = state.unit_mva.real, schedule.unit_mw.copy()
        mw[:, starts] = np.where(
            balances[ends], -link_from_mw(grid.links, -solved[:, ends]), mw[:, starts]
        )
        mw[:, ends] = np.where(
            balances[starts], -link_to_mw(grid.links, -solved[:, starts]), mw[:, ends]
        )
        state = solve(replace(schedule, unit_mw=mw))
    return state
