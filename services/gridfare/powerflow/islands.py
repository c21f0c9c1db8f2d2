"""Which islands have a supply, which unit is each one's reference, and who takes up the slack."""

from dataclasses import dataclass

import numpy as np

from gridfare.powerflow.schedule import NOTHING_MW, Schedule, Units, capacity_mw
from gridfare_shared.arrays import Mask, Matrix, Positions, Vector
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import first_of_each

SHORT_MW = 1e-3


@dataclass(frozen=True, eq=False)
class Islands:
    """The parts of a grid that branches hold together."""

    of_bus: Positions
    unit: Positions
    """By island: the unit at its reference bus that balances it, or -1 where it is dead."""
    reference: Positions
    """By island: its reference bus. Any bus stands in for a dead island."""
    link_depth: int
    """The most links between any island and a generator."""

    @property
    def live(self) -> Mask:
        """By island."""
        return self.unit >= 0

    @property
    def energised(self) -> Mask:
        """By bus."""
        return self.live[self.of_bus]

    def reference_rad(self, grid: Grid) -> Vector:
        """By bus: the stored angle of its island's reference."""
        return np.radians(np.nan_to_num(grid.buses.va_deg[self.reference]))[self.of_bus]

    def total(self, values: Matrix, bus: Positions | slice = slice(None)) -> Matrix:
        """Sum periods-by-elements values into periods by islands."""
        periods, size = len(values), len(self.unit)
        cells = np.arange(periods)[:, np.newaxis] * size + self.of_bus[bus]
        sums = np.bincount(cells.ravel(), values.ravel(), periods * size)
        return sums.reshape(periods, size).astype(float)


def find_islands(grid: Grid, units: Units, of_bus: Positions) -> Islands:
    """An island is balanced by a generator, or else a link from a live island, or else storage.

    The generator is the first at the first marked bus that has one (one that holds a voltage
    comes first), or else the largest at the bus with the most capacity.
    """
    plants = grid.generators
    rated, marked = units.rated_mw[units.generators], grid.buses.reference[plants.bus]
    unsized = np.isnan(plants.max_mw)
    able = np.flatnonzero(marked | unsized | (rated > 0) | (plants.p_mw > 0))
    at_bus = np.bincount(plants.bus, rated, len(grid.buses))[plants.bus]
    keys = (
        np.where(marked, np.isnan(plants.v_pu), -rated),
        plants.bus,
        np.where(marked, 0, -at_bus),
        ~marked,
    )
    island, unit = of_bus[units.bus], np.full(int(of_bus.max()) + 1, -1)

    def offer(candidates: Positions) -> bool:
        free = candidates[unit[island[candidates]] < 0]
        first = free[first_of_each(island[free])]
        unit[island[first]] = first
        return bool(len(first))

    offer(able[np.lexsort([key[able] for key in keys])])
    each = np.arange(len(island))
    ends = np.concatenate([each[units.from_ends], each[units.to_ends]])
    far, largest = np.roll(ends, len(grid.links)), np.argsort(-units.rated_mw[ends], kind="stable")
    ends, far, depth = ends[largest], far[largest], 0
    while offer(ends[unit[island[far]] >= 0]):
        depth += 1
    offer(each[units.storage][np.argsort(-grid.storage.max_mw, kind="stable")])
    reference = first_of_each(of_bus)
    reference[unit >= 0] = units.bus[unit[unit >= 0]]
    return Islands(of_bus, unit, reference, depth)


def slack_shares(units: Units, islands: Islands, capacity: Matrix | None, periods: int) -> Matrix:
    """Periods by units: each one's share of its island's imbalance.

    Given `capacity`, generators share by it, and any that are unlimited share it all equally.
    Otherwise, and where an island has no capacity, the reference unit takes it.
    """
    shares = np.zeros((periods, len(units.bus)))
    shares[:, islands.unit[islands.live]] = 1
    if capacity is None:
        return shares
    island = islands.of_bus[units.bus]
    weight = np.where(units.kind == "generator", capacity, 0)
    unlimited = np.isinf(weight)
    weight = np.where(islands.total(unlimited, units.bus)[:, island] > 0, unlimited, weight)
    total = islands.total(weight, units.bus)[:, island]
    return np.divide(weight, total, out=shares, where=total > 0)


def cut_off_mw(grid: Grid, units: Units, islands: Islands, schedule: Schedule) -> Matrix:
    """Periods by buses: demand that nothing can supply (negative: output with nowhere to go).

    That is all of it in a dead island. Where storage is the only supply, it is what the set points
    leave over. In an island that a link feeds, or that is neither the largest nor marked with a
    reference, it is what exceeds the capacity. Buses share an island's shortage by their demand.
    """
    net = schedule.net_mw(grid, units)
    cut = np.where(islands.energised, 0.0, -net)
    kind = np.append(units.kind, "")[islands.unit]
    adrift = (kind == "generator") & ~grid.buses.reference[islands.reference]
    adrift[np.bincount(islands.of_bus).argmax()] = False
    adrift |= kind == "link"
    if adrift.any() or (kind == "storage").any():
        moves = (units.kind == "generator") | np.isin(np.arange(len(units.bus)), islands.unit)
        spare = np.where(moves, np.maximum(capacity_mw(grid, units) - schedule.unit_mw, 0), 0)
        spare[:, np.flatnonzero(np.isnan(grid.generators.max_mw) & ~grid.has_offers())] = np.inf
        lack = islands.total(grid.buses.shunt_mw - net)
        beyond = np.maximum(lack - islands.total(spare, units.bus), 0)
        short = np.where(kind == "storage", lack, np.where(adrift, beyond, 0))
        short = np.where(np.abs(short) > SHORT_MW, short, 0)[:, islands.of_bus]
        weight = np.maximum(np.sign(short) * (grid.buses.shunt_mw - net), 0)
        total = islands.total(weight)[:, islands.of_bus]
        cut += short * np.divide(weight, total, out=np.zeros_like(weight), where=total > 0)
    return np.where(np.abs(cut) > NOTHING_MW, cut, 0.0)
