"""Improves connected zones by moving border buses and whole pieces between them.

A sweep spans each zone with a random tree whose leaves are the areas that would rather be
elsewhere. Any subtree can leave without splitting its zone, and can join any zone that it
touches, so one pass of running sums prices a move for every subtree at once.
"""

import numpy as np

from gridfare.zoning.areas import BUSES, PRICES, SIZE, Areas, between, shortfall, squares
from gridfare.zoning.graph import renumber, simple_edges
from gridfare.zoning.trees import Forest, running_sums, spanning_forest
from gridfare_shared.arrays import Matrix, Positions, Vector

_NOISE = 1e-12
"""Gains below this are rounding. Prices are scaled so that their total spread is 1."""
_MOST_RIVALS = 64
_UNAFFORDABLE = 1e12


def improve(
    areas: Areas, zone: Positions, floor: float, sweeps: int, rng: np.random.Generator
) -> Positions:
    """The best zoning met in at most so many sweeps.

    A zone may dip below the floor, for a fine that grows while it stays there. That repairs a
    start that misses the floor, and lets zones that stand at the floor trade areas.
    """
    totals = areas.totals(zone)
    fine = np.full(len(totals), rng.uniform(0.3, 3) / areas.size.sum())
    best, best_merit, idle = zone, areas.merit(zone, floor), 0
    for _ in range(sweeps):
        zone = _sweep(areas, zone, totals, floor, fine, rng)
        missed = shortfall(totals, floor)
        fine = np.minimum(fine * np.where(missed > 0, 1.5, 0.9), _UNAFFORDABLE)
        merit = (-float(missed.sum()), float(between(totals).sum()))
        idle += 1
        if merit > (best_merit[0], best_merit[1] + _NOISE):
            best, best_merit, idle = zone, merit, 0
        if idle >= (max(sweeps // 3, 10) if floor else 4):
            break
    return best


def settle(
    areas: Areas, zone: Positions, floor: float, sweeps: int, rng: np.random.Generator
) -> Positions:
    """As `improve`, with no move that takes a zone below the floor."""
    totals = areas.totals(zone)
    fine = np.full(len(totals), _UNAFFORDABLE / areas.size.sum())
    for _ in range(sweeps):
        zone = _sweep(areas, zone, totals, floor, fine, rng)
    return zone


def merge(areas: Areas, zone: Positions, count: int) -> Positions:
    """`count` zones, by joining in turn the two neighbours whose union raises WCSS least."""
    totals = areas.totals(zone)
    pairs = simple_edges(*zone[areas.edges].T)
    into = np.arange(len(totals))
    for _ in range(len(totals) - count):
        first, second = totals[pairs[:, 0]], totals[pairs[:, 1]]
        kept, gone = pairs[np.argmin(between(first) + between(second) - between(first + second))]
        totals[kept] += totals[gone]
        into[into == gone] = kept
        pairs[pairs == gone] = kept
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return renumber(into[zone])


def zone_forest(areas: Areas, zone: Positions, totals: Matrix, rng: np.random.Generator) -> Forest:
    """A random tree in each zone, grown from the areas that fit it best."""
    means = totals[:, PRICES] / totals[:, [BUSES]]
    rivals = rng.permutation(len(means))[: rng.integers(2, _MOST_RIVALS)]
    nearness = 2 * areas.points @ means[rivals].T - squares(means[rivals])
    nearness[zone[:, np.newaxis] == rivals] = -np.inf
    own = 2 * np.einsum("ij,ij->i", areas.points, means[zone]) - squares(means)[zone]
    restless = np.empty(len(zone))
    restless[np.argsort(nearness.max(axis=1) - own, kind="stable")] = np.linspace(0, 1, len(zone))
    restless += rng.random(len(zone)) * 10 ** rng.uniform(-2, 0.3)
    inside = areas.edges[zone[areas.edges[:, 0]] == zone[areas.edges[:, 1]]]
    return spanning_forest(inside, restless[inside[:, 0]] + restless[inside[:, 1]], restless)


def _sweep(
    areas: Areas,
    zone: Positions,
    totals: Matrix,
    floor: float,
    fine: Vector,
    rng: np.random.Generator,
) -> Positions:
    """Make the gainful moves of one forest that do not clash. `totals` is kept up to date."""
    forest = zone_forest(areas, zone, totals, rng)
    start, anchor = _offers(areas, zone, forest, rng)
    stop, placed = forest.end[start], zone[forest.order]
    source, target = placed[start], placed[anchor]
    sums = running_sums(areas.tally[forest.order])
    moved = sums[stop] - sums[start]

    def worth(tally: Matrix, zones: Positions) -> Vector:
        return between(tally) - fine[zones] * shortfall(tally, floor)

    def change(at: int, by: Vector) -> float:
        old, new = totals[at], totals[at] + by
        spread = new[PRICES] @ new[PRICES] / new[BUSES] - old[PRICES] @ old[PRICES] / old[BUSES]
        return float(spread - fine[at] * (max(floor - new[SIZE], 0) - max(floor - old[SIZE], 0)))

    now = worth(totals, np.arange(len(totals)))
    gain = worth(totals[source] - moved, source) - now[source]
    gain += worth(totals[target] + moved, target) - now[target]
    ranked = np.flatnonzero(gain > _NOISE)
    held, gone = bytearray(len(zone)), bytearray(len(zone))
    for at in ranked[np.argsort(-gain[ranked], kind="stable")].tolist():
        first, last, piece = start[at], stop[at], moved[at]
        if gone[anchor[at]] or held.find(1, first, last) >= 0:
            continue
        if change(source[at], -piece) + change(target[at], piece) > _NOISE:
            totals[source[at]] -= piece
            totals[target[at]] += piece
            placed[first:last] = target[at]
            held[first:last] = gone[first:last] = b"\1" * (last - first)
            held[anchor[at]] = 1
    result = np.empty_like(zone)
    result[forest.order] = placed
    return result


def _offers(
    areas: Areas, zone: Positions, forest: Forest, rng: np.random.Generator
) -> tuple[Positions, Positions]:
    """The place of each subtree that touches another zone, and a place that it touches there."""
    place = np.empty_like(forest.order)
    place[forest.order] = np.arange(len(place))
    border = place[areas.edges[zone[areas.edges[:, 0]] != zone[areas.edges[:, 1]]]]
    border = np.concatenate([border, border[:, ::-1]])
    border = border[np.argsort(border[:, 0], kind="stable")]
    before = np.searchsorted(border[:, 0], np.arange(len(place) + 1))
    touches = before[forest.end] - before[:-1]
    touches[forest.roots] = 0
    start = np.flatnonzero(touches)
    start = np.concatenate([start, start[touches[start] > 1]])
    return start, border[before[start] + rng.integers(touches[start]), 1]
