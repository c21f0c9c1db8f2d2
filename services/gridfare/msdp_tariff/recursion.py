"""The staged recursion: the cheapest way to bring one MWh to every bus."""

from dataclasses import dataclass

import numpy as np

from gridfare_shared.arrays import Mask, Matrix, Positions, Vector

_TIE = 1e-12
"""A longer route must be cheaper by more than this share, so that rounding never lengthens one."""


@dataclass(frozen=True)
class Arcs:
    """One-way steps. A price p at `tail` becomes gain · p + toll at `head`."""

    tail: Positions
    head: Positions
    gain: Vector
    toll: Vector


@dataclass(frozen=True)
class Stages:
    """Stages by buses, from stage 0. The rows stop at the last stage that changes anything."""

    price: Matrix
    """Infinite at a bus that is not reached."""
    origin: Positions
    """The bus at which the route starts."""
    arc: Positions
    """The last arc of a route that is new at this stage, or −1."""

    def route(self, arcs: Arcs, bus: int) -> list[int]:
        """The arcs of the last stage's route, from `bus` back to its origin."""
        taken = []
        for arrivals in self.arc[::-1]:
            if (arc := int(arrivals[bus])) >= 0:
                taken.append(arc)
                bus = int(arcs.tail[arc])
        return taken


def recurse(start: Vector, arcs: Arcs, usable: Mask, stages: int) -> Stages:
    """G₀ = start, and G_k(i) = min(G_{k−1}(i), min over arcs j→i of gain · G_{k−1}(j) + toll).

    A stage looks only at arcs whose tail got cheaper in the stage before. No route visits a bus
    twice, which a negative price would otherwise do, as losses make it more negative.
    """
    buses = len(start)
    prices, origins, arrivals = [start], [np.arange(buses)], [np.full(buses, -1)]
    changed, falls = np.isfinite(start), False
    for _ in range(stages):
        before = prices[-1]
        arc = np.flatnonzero(usable & changed[arcs.tail])
        offer = arcs.gain[arc] * before[arcs.tail[arc]] + arcs.toll[arc]
        falls = falls or bool((offer < before[arcs.tail[arc]]).any())
        better = offer + _TIE * np.abs(offer) < before[arcs.head[arc]]
        if falls:
            better[better] = ~_revisits(arcs, arc[better], arrivals)
        arc, offer = arc[better], offer[better]
        if not len(arc):
            break
        arrival = least_of_each(arcs.head[arc], offer, buses)
        changed = arrival >= 0
        best = arrival[changed]
        price, origin = before.copy(), origins[-1].copy()
        price[changed], arrival[changed] = offer[best], arc[best]
        origin[changed] = origins[-1][arcs.tail[arc[best]]]
        prices.append(price)
        origins.append(origin)
        arrivals.append(arrival)
    return Stages(np.array(prices), np.array(origins), np.array(arrivals))


def least_of_each(group: Positions, value: Vector, groups: int) -> Positions:
    """The position of each group's least finite value (the first of equals), or −1."""
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, np.where(np.isnan(value), np.inf, value))
    winners = np.flatnonzero((value == least[group]) & np.isfinite(value))
    first = np.full(groups, len(value))
    np.minimum.at(first, group[winners], winners)
    return np.where(first < len(value), first, -1)


def cheapest_at(bus: Positions, price: Vector, buses: int) -> tuple[Positions, Vector]:
    """G₀: which of these sources is cheapest at each bus (or −1), and its price (or infinity)."""
    source = least_of_each(bus, price, buses)
    return source, np.append(price, np.inf)[source]


def _revisits(arcs: Arcs, arc: Positions, arrivals: list[Positions]) -> Mask:
    """Whether each arc leads to a bus that the route to its tail has already passed."""
    at, head = arcs.tail[arc], arcs.head[arc]
    seen = at == head
    for arrival in reversed(arrivals):
        at = np.where(arrival[at] >= 0, arcs.tail[arrival[at]], at)
        seen |= at == head
    return np.asarray(seen)
