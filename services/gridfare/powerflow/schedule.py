"""What every unit and load is set to do, before the slack is taken up."""

from dataclasses import dataclass

import numpy as np

from gridfare_shared.arrays import Labels, Matrix, Positions, Vector
from gridfare_shared.grid.elements import Links
from gridfare_shared.grid.model import Grid

NOTHING_MW = 1e-6
"""Less than this is a solver's rounding."""


@dataclass(frozen=True, eq=False)
class Units:
    """Whatever injects power on command: generators, storage, links' from ends, their to ends."""

    kind: Labels
    id: Labels
    bus: Positions
    rated_mw: Vector
    """The most that it can inject. A generator with no capacity is rated at its set point."""
    v_pu: Vector
    q_mvar: Vector
    min_mvar: Vector
    max_mvar: Vector
    generators: slice
    storage: slice
    from_ends: slice
    to_ends: slice

    @classmethod
    def of(cls, grid: Grid) -> "Units":
        plants, storage, links = grid.generators, grid.storage, grid.links
        sizes = [len(plants), len(storage), len(links), len(links)]
        cuts = np.cumsum([0, *sizes]).tolist()
        offered = np.bincount(grid.offers.generator, grid.offers.mw, len(plants))
        stand_in = np.where(grid.has_offers(), offered, np.nan_to_num(plants.p_mw))
        rated = np.maximum(np.where(np.isnan(plants.max_mw), stand_in, plants.max_mw), 0)
        back = link_min_mw(links)
        idle, join = np.zeros(len(storage)), np.concatenate
        return cls(
            np.repeat(np.array(["generator", "storage", "link", "link"], dtype=object), sizes),
            join([plants.id, storage.id, links.id, links.id]),
            join([plants.bus, storage.bus, links.from_bus, links.to_bus]),
            join([rated, storage.max_mw, np.maximum(-back, 0), np.maximum(links.max_mw, 0)]),
            join([plants.v_pu, idle + np.nan, links.from_v_pu, links.to_v_pu]),
            join([plants.q_mvar, np.zeros(cuts[-1] - len(plants))]),
            join([plants.min_mvar, idle - np.inf, links.from_min_mvar, links.to_min_mvar]),
            join([plants.max_mvar, idle + np.inf, links.from_max_mvar, links.to_max_mvar]),
            *(slice(cuts[k], cuts[k + 1]) for k in range(4)),
        )


@dataclass(frozen=True, eq=False)
class Schedule:
    """Periods by units, positive into the bus; and periods by loads, positive when consumed."""

    unit_mw: Matrix
    load_mw: Matrix
    load_mvar: Matrix

    def net_mw(self, grid: Grid, units: Units) -> Matrix:
        """Periods by buses, without shunts."""
        return grid.at_buses(self.unit_mw, units.bus) - grid.at_buses(self.load_mw, grid.loads.bus)


def case_schedule(grid: Grid) -> Schedule:
    """The grid's own set points. A generator that has none produces nothing."""
    sent = grid.scaled(grid.links.p_mw, grid.links.p_profile)
    stored = grid.scaled(grid.storage.p_mw, grid.storage.p_profile)
    parts = [np.nan_to_num(grid.set_point_mw()), stored, -sent, -link_to_mw(grid.links, sent)]
    return Schedule(np.hstack(parts), grid.load_mw(), grid.load_mvar())


def shed_schedule(grid: Grid, unit_mw: Matrix, shed_mw: Matrix) -> Schedule:
    """A bus's shedding is shared by its positive loads, which keep their power factors."""
    mw, bus = grid.load_mw(), grid.loads.bus
    wanted = grid.at_buses(np.maximum(mw, 0), bus)
    lost = np.divide(shed_mw, wanted, out=np.zeros_like(wanted), where=wanted > 0)
    served = np.where(mw > 0, 1 - np.minimum(lost[:, bus], 1), 1)
    return Schedule(unit_mw, mw * served, grid.load_mvar() * served)


def link_min_mw(links: Links) -> Vector:
    return np.where(np.isnan(links.min_mw), -links.max_mw, links.min_mw)


def link_to_mw(links: Links, from_mw: Matrix) -> Matrix:
    """Power entering at the to end. The loss fraction is of what is sent, whichever end sends."""
    arrives = 1 - links.loss_fraction
    return links.loss_mw - np.where(from_mw >= 0, from_mw * arrives, from_mw / arrives)


def link_from_mw(links: Links, to_mw: Matrix) -> Matrix:
    """The inverse of `link_to_mw`."""
    arrives, net = 1 - links.loss_fraction, links.loss_mw - to_mw
    return np.where(net >= 0, net / arrives, net * arrives)


def capacity_mw(grid: Grid, units: Units) -> Matrix:
    """Periods by units: what each could produce."""
    out = np.tile(units.rated_mw, (len(grid.periods), 1))
    available = np.maximum(grid.available_mw(), 0)
    out[:, units.generators] = np.where(np.isnan(available), out[:, units.generators], available)
    return out
