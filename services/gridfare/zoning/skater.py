"""SKATER: prune the shortest spanning tree of the neighbours, one best cut at a time."""

import warnings

import numpy as np
from scipy.spatial.distance import cdist

from gridfare.zoning.areas import BUSES, Areas
from gridfare.zoning.graph import adjacency
from gridfare.zoning.trees import cut, spanning_forest
from gridfare_shared.arrays import Matrix, Positions

SPOPT_WORK = 3000
"""Areas × cuts. spopt scores the whole map for each edge and cut, so its time is quadratic."""
_SPOPT_AREAS = 600


def skater(areas: Areas, count: int, floor: float) -> Positions | None:
    """`count` zones, or None if the tree has too few cuts that keep the floor.

    spopt does it where it can. It has no weights and no floor but a count, and is slow on large
    maps: there `prune` makes the same cuts from running sums.
    """
    plain = (areas.tally[:, BUSES] == 1).all() and (not floor or (areas.size == 1).all())
    small = len(areas) <= _SPOPT_AREAS and len(areas) * (count - 1) <= SPOPT_WORK
    zone = (by_spopt if plain and small and count > 1 else prune)(areas, count, floor)
    sizes = np.bincount(zone, areas.size)
    return zone if len(sizes) == count and sizes.min() >= floor else None


def prune(areas: Areas, count: int, floor: float) -> Positions:
    return cut(areas, spanning_forest(areas.edges, areas.gaps, np.zeros(len(areas))), count, floor)


def by_spopt(areas: Areas, count: int, floor: float) -> Positions:
    from libpysal.weights import WSP
    from spopt.region.skater import SpanningForest

    def dissimilarity(points: Matrix, centre: Matrix | None) -> Matrix:
        if centre is None:  # spopt would take neighbours with equal prices for strangers.
            return np.asarray(cdist(points, points, "sqeuclidean") + 1e-300)
        return np.asarray(cdist(points, centre, "sqeuclidean"))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of islands and too few cuts, which the caller reports.
        neighbours = WSP(adjacency(len(areas), areas.edges)).to_W(silence_warnings=True)
        forest = SpanningForest(dissimilarity=dissimilarity)
        forest.fit(count, neighbours, data=areas.points, quorum=floor, islands="ignore")
    return np.asarray(forest.current_labels_, dtype=np.int64)
