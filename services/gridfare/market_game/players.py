"""Units into players. Whoever is no player is the fringe, which clears at its own prices."""

from dataclasses import dataclass

import numpy as np

from gridfare.market_game.clustering import OUTLIER
from gridfare.market_game.market import Bands, Market, technical_bands
from gridfare_shared.arrays import Labels, Matrix, Positions


@dataclass(frozen=True)
class Players:
    name: Labels
    of_unit: Positions
    """Each unit's player; `len(name)` for the fringe."""
    bands: Bands
    """On the side that is played, held by players and the fringe."""
    firm: Positions
    """Each unit's player or, in the fringe, a number of its own or of its owner's."""


def cluster_names(label: Positions) -> Labels:
    return np.array(["" if k == OUTLIER else f"Cluster {k + 1}" for k in label], dtype=object)


def owners(market: Market) -> Labels:
    """A unit with no owner is its own."""
    return np.where(market.owner == "", market.unit + " (no owner)", market.owner)


def by_name(market: Market, side: str, names: Labels, count: int | None) -> Players:
    """Units of one name pool their bands. The `count` names with most MW on the side play."""
    name, firm = np.unique(names, return_inverse=True)
    bands = market.bands[side]
    offered_mw = np.bincount(firm[bands.holder], bands.mw, len(name))
    playing = np.sort(np.argsort(-offered_mw, kind="stable")[:count])
    player = np.full(len(name), len(playing))
    player[playing] = np.arange(len(playing))
    of_unit = player[firm]
    pooled = Bands.of(of_unit[bands.holder], bands.price, bands.mw)
    return Players(name[playing], of_unit, pooled, firm)


def by_cluster(market: Market, side: str, label: Positions) -> Players:
    """A cluster pools its bands or, in the technical layout, sums its MW and averages prices."""
    count, outlier = int(label.max()) + 1, label == OUTLIER
    of_unit = np.where(outlier, count, label)
    firm = np.where(outlier, count + np.arange(len(label)), label)
    holder, bands = of_unit, market.bands[side]
    if market.technical is not None:
        merged = [_merged(market.technical[label == k]) for k in range(count)]
        bands = technical_bands(np.vstack([*merged, market.technical[outlier]]))[side]
        holder = np.minimum(np.arange(count + outlier.sum()), count)
    pooled = Bands.of(holder[bands.holder], bands.price, bands.mw)
    return Players(cluster_names(np.arange(count)), of_unit, pooled, firm)


def _merged(technical: Matrix) -> Matrix:
    """One row for all. A level that no unit prices takes the price of the side's other level."""
    prices = technical[:, 3:]
    given = np.isfinite(prices).sum(axis=0)
    mean = np.nansum(prices, axis=0) / np.where(given > 0, given, np.nan)
    mean = np.where(given > 0, mean, mean[[1, 0, 3, 2]])
    return np.append(technical[:, :3].sum(axis=0), mean)[np.newaxis]
