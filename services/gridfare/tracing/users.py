"""The users of a grid, and the flows that they cause."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from gridfare_shared.arrays import Labels, Matrix, Positions, Vector
from gridfare_shared.grid.model import Grid

Side = Literal["generator", "load"]
SIDES: tuple[Side, Side] = ("generator", "load")

NOISE_MW = 1e-6
"""A solved flow smaller than this is rounding, and has no direction."""


@dataclass(frozen=True)
class Users:
    """Whatever injects or draws power. Its sign in each period decides which side it is on.

    The first `paying` rows are the grid's elements. After them comes one row a bus, of kind
    `losses`, for what the branches themselves draw there. It is traced and never charged.
    """

    kind: Labels
    id: Labels
    bus: Positions
    owner: Labels
    fuel: Labels
    label: Labels
    """The id, with the bus too for the end of a link."""
    paying: int

    def __len__(self) -> int:
        return len(self.id)

    def names(self, side: Side) -> Labels:
        """A generator or load on its own side keeps its id. The rest are `<kind>:<id>`."""
        return np.where(self.kind == side, self.label, self.kind + ":" + self.label)


def users_of(grid: Grid) -> Users:
    """Generators, loads, shunts, storage, the from and to ends of links, and then losses."""
    buses, units, loads, storage, links = (
        grid.buses,
        grid.generators,
        grid.loads,
        grid.storage,
        grid.links,
    )
    shunts = shunt_buses(grid)
    groups: list[tuple[str, Labels, Positions, Labels | str, Labels | str]] = [
        ("generator", units.id, units.bus, units.owner, units.fuel),
        ("load", loads.id, loads.bus, loads.owner, ""),
        ("shunt", buses.id[shunts], shunts, "", ""),
        ("storage", storage.id, storage.bus, storage.owner, storage.fuel),
        ("link", links.id, links.from_bus, links.owner, ""),
        ("link", links.id, links.to_bus, links.owner, ""),
        ("losses", buses.id, np.arange(len(buses)), "", ""),
    ]
    kind, id, owner, fuel = (
        np.concatenate([np.full(len(group[1]), group[at], dtype=object) for group in groups])
        for at in (0, 1, 3, 4)
    )
    bus = np.concatenate([group[2] for group in groups]).astype(np.int64)
    label = id.copy()
    label[kind == "link"] += "@" + buses.id[bus[kind == "link"]]
    return Users(kind, id, bus, owner, fuel, label, len(id) - len(buses))


def shunt_buses(grid: Grid) -> Positions:
    return np.flatnonzero((grid.buses.shunt_mw != 0) | (grid.buses.shunt_mvar != 0))


@dataclass(frozen=True)
class Power:
    """Real or reactive power, one row a period."""

    injected: Matrix
    """By paying user, positive into its bus."""
    from_end: Matrix
    """By branch, positive into the branch."""
    to_end: Matrix

    @property
    def mean(self) -> Matrix:
        """The flow in the middle of each branch, positive from its from end."""
        return (self.from_end - self.to_end) / 2

    @property
    def loss(self) -> Matrix:
        return self.from_end + self.to_end

    def during(self, periods: slice) -> Self:
        return type(self)(self.injected[periods], self.from_end[periods], self.to_end[periods])

    def on(self, side: Side) -> Matrix:
        """What each user gives, or takes, as a positive number."""
        return np.maximum(self.injected if side == "generator" else -self.injected, 0)

    def netted(self, grid: Grid, users: Users) -> Self:
        """Only each bus's net injection, shared in proportion among the users of that sign."""
        bus = users.bus[: users.paying]
        given, taken = (grid.at_buses(self.on(side), bus)[:, bus] for side in SIDES)
        own, other = np.where(self.injected > 0, [given, taken], [taken, given])
        return replace(self, injected=self.injected * ratio(np.maximum(own - other, 0), own))


def ratio(part: Vector, whole: Vector) -> Vector:
    """part ÷ whole, and 0 where the whole is 0."""
    out = np.zeros(np.broadcast_shapes(np.shape(part), np.shape(whole)))
    return np.divide(part, whole, out=out, where=whole != 0)
