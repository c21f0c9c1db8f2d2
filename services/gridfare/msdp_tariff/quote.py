"""Fills an order for power at one bus, along the cheapest routes that have room."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfare.msdp_tariff.plants import Blocks
from gridfare.msdp_tariff.recursion import Arcs, Stages, cheapest_at, recurse
from gridfare_shared.arrays import Positions, Sparse, Vector

_SLICES = 20
"""A block whose price rises is taken in at most 1/20 of the order at a time."""
_EMPTY_MW = 1e-9

Permit = Callable[[int, tuple[int, ...], float], float]
"""Told a plant, a route and the MW about to be taken, it says how many may be."""


@dataclass(frozen=True)
class Purchase:
    """Power from one plant along one route."""

    plant: int
    arcs: tuple[int, ...]
    """From the plant to the bus of the order."""
    mw: float
    """At the bus of the order."""
    plant_mw: float
    price: float


class Supply:
    """Blocks of power, and arcs with their headroom. An order looks only at what is in reach."""

    def __init__(self, blocks: Blocks, arcs: Arcs, headroom_mw: Vector, buses: int, stages: int):
        self.blocks, self.arcs = blocks, arcs
        self._headroom_mw, self._buses, self._stages = headroom_mw, buses, stages
        self._arcs_into = _members(arcs.head, np.flatnonzero(headroom_mw > 0), buses)
        self._blocks_at = _members(blocks.bus, np.arange(len(blocks.bus)), buses)

    def first_mw(self) -> tuple[Positions, Stages]:
        """The best block at each bus, and the recursion on them: no order averages less."""
        block, start = cheapest_at(self.blocks.bus, self.blocks.price, self._buses)
        return block, recurse(start, self.arcs, self._headroom_mw > 0, self._stages)

    def fill(self, bus: int, mw: float, permit: Permit) -> list[Purchase]:
        """Take the cheapest route as far as its block and its arcs allow, and repeat.

        Less than `mw` comes back if the routes run out. A block that `permit` cuts short is left.
        """
        near, arc = self._within_reach(bus)
        block, here = self._blocks_at[near].indices, int(np.searchsorted(near, bus))
        ends = (np.searchsorted(near, end[arc]) for end in (self.arcs.tail, self.arcs.head))
        arcs = Arcs(next(ends), next(ends), self.arcs.gain[arc], self.arcs.toll[arc])
        at, slope = np.searchsorted(near, self.blocks.bus[block]), self.blocks.slope[block]
        room_mw, left_mw = self._headroom_mw[arc], self.blocks.mw[block]
        price = self.blocks.price[block]

        bought: dict[tuple[int, tuple[int, ...]], Vector] = {}
        wanted_mw = mw
        while wanted_mw > _EMPTY_MW * mw:
            best, start = cheapest_at(at, np.where(left_mw > _EMPTY_MW, price, np.inf), len(near))
            stages = recurse(start, arcs, room_mw > _EMPTY_MW, self._stages)
            if np.isinf(stages.price[-1, here]):
                break
            route, source = stages.route(arcs, here), best[stages.origin[-1, here]]
            # MW at each bus of the route for one MW of the order. An arc is judged at the end
            # where it carries more.
            scale = np.cumprod(np.append(1.0, arcs.gain[route]))
            on_arc = np.maximum(scale[:-1], scale[1:])
            asked_mw = min(
                wanted_mw,
                mw / _SLICES if slope[source] > 0 else np.inf,
                left_mw[source] / scale[-1],
                np.min(room_mw[route] / on_arc, initial=np.inf),
            )
            key = int(self.blocks.plant[block[source]]), tuple(arc[route[::-1]].tolist())
            if (take_mw := permit(*key, asked_mw)) < asked_mw:
                left_mw[source] = 0.0
            if not take_mw:
                continue
            plant_mw = take_mw * scale[-1]
            rise = slope[source] * plant_mw
            paid = take_mw * (stages.price[-1, here] + scale[-1] * rise / 2)
            bought[key] = bought.get(key, 0) + np.array([take_mw, plant_mw, paid])
            wanted_mw -= take_mw
            room_mw[route] -= take_mw * on_arc
            left_mw[source] -= plant_mw
            price[source] += rise
        return [Purchase(*key, sums[0], sums[1], sums[2] / sums[0]) for key, sums in bought.items()]

    def _within_reach(self, bus: int) -> tuple[Positions, Positions]:
        """The buses, in order, and the arcs that a route to this bus could use."""
        near = edge = np.array([bus])
        found = [np.empty(0, dtype=np.int64)]
        for _ in range(self._stages):
            found.append(self._arcs_into[edge].indices)
            edge = np.setdiff1d(self.arcs.tail[found[-1]], near)
            if not len(edge):
                break
            near = np.union1d(near, edge)
        return near, np.sort(np.concatenate(found))


def _members(bus: Positions, kept: Positions, buses: int) -> Sparse:
    """Buses by elements, so that the rows of some buses list their elements."""
    return sparse.csr_array((np.ones(len(kept)), (bus[kept], kept)), shape=(buses, len(bus)))
