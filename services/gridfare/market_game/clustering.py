"""Who bids alike: areas under each unit's curves, and Ward's clusters of them."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from gridfare.market_game.market import Bands, Market
from gridfare_shared.arrays import Matrix, Positions, Vector

CURVES = ("down", "up")
OUTLIER = -1


@dataclass(frozen=True)
class Tree:
    """A dendrogram: SciPy's linkage matrix, whose leaves are these units."""

    units: Positions
    merges: Matrix


@dataclass(frozen=True)
class Clusters:
    label: Positions
    """Each unit's cluster, from 0 for the one with most capacity, or OUTLIER."""
    trees: list[Tree]
    """Of all units and then, where there are outliers, of the rest."""


def curve_areas(market: Market, segments: int) -> Matrix:
    """Units by 2 · segments: the areas under the bid curve, then under the offer curve.

    A curve is price ÷ the period's highest against MW ÷ the unit's capacity, from the cheapest
    band, and is 0 beyond its last band. Segment k is the stretch from k/n to (k + 1)/n.
    """
    prices = np.concatenate([market.bands[side].price for side in CURVES])
    highest = prices.max(initial=0.0) or -prices.min(initial=0.0) or 1.0
    areas = [_areas(market.bands[side], market.available_mw, segments) for side in CURVES]
    return np.asarray(np.hstack(areas) / highest)


def _areas(bands: Bands, available_mw: Vector, segments: int) -> Matrix:
    width = bands.mw / available_mw[bands.holder]
    start = np.zeros(len(width))
    # Summed within each unit, so that units with the same bands get exactly the same areas.
    rank = np.arange(len(width)) - np.searchsorted(bands.holder, bands.holder)
    for step in range(1, rank.max(initial=0) + 1):
        at = np.flatnonzero(rank == step)
        start[at] = start[at - 1] + width[at - 1]
    edges = np.linspace(0, 1, segments + 1)
    inside = np.diff(np.clip(edges, start[:, np.newaxis], (start + width)[:, np.newaxis]))
    areas = np.zeros((len(available_mw), segments))
    np.add.at(areas, bands.holder, inside * bands.price[:, np.newaxis])
    return areas


def cluster(areas: Matrix, available_mw: Vector, count: int, outlier_share: float) -> Clusters:
    """Up to `count` clusters. Those under the share of capacity are set aside, once.

    With no more units than `count`, each is a cluster, and none is an outlier.
    """
    units = np.arange(len(areas))
    found, tree = _ward(areas, units, count)
    trees = [tree]
    small = (np.bincount(found, available_mw) < outlier_share * available_mw.sum())[found]
    if len(units) > count and small.any() and not small.all():
        units = units[~small]
        found, tree = _ward(areas, units, count)
        trees.append(tree)
    first_unit = np.unique(found, return_index=True)[1]
    order = np.lexsort((first_unit, -np.bincount(found, available_mw[units])))
    label = np.full(len(areas), OUTLIER)
    label[units] = np.argsort(order)[found]
    return Clusters(label, trees)


def _ward(areas: Matrix, units: Positions, count: int) -> tuple[Positions, Tree]:
    # Curves that differ by rounding alone are the same curve, and are never split.
    points = np.round(areas[units], 14)
    merges = linkage(points, "ward") if len(units) > 1 else np.empty((0, 4))
    if len(units) <= count:
        return np.arange(len(units)), Tree(units, merges)
    found = np.unique(fcluster(merges, count, "maxclust"), return_inverse=True)[1]
    return found, Tree(units, merges)


def nearest_cluster(areas: Matrix, label: Positions) -> tuple[Positions, Vector]:
    """For each outlier, the cluster whose mean curve is closest, and the distance to it."""
    outliers = areas[label == OUTLIER]
    means = (areas[label == k].mean(axis=0) for k in range(label.max() + 1))
    distance = np.array([np.linalg.norm(outliers - mean, axis=1) for mean in means])
    return distance.argmin(axis=0), distance.min(axis=0)
