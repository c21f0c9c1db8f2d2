"""Screens for market power, and for units that keep bidding alike."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from gridfare.market_game.clustering import OUTLIER
from gridfare.market_game.market import MET, SIGN
from gridfare_shared.arrays import Mask, Matrix, Positions, Vector

PAIR_CELLS = 1_000_000
"""Pairs of units compared at a time."""


def hhi(mw: Vector) -> float:
    """Σ (percentage share)², from 0 to 10,000."""
    return float(((100 * mw / mw.sum()) ** 2).sum()) if mw.sum() > 0 else np.nan


def residual_supply(own_mw: Vector, total_mw: float, requirement_mw: float) -> tuple[Vector, Mask]:
    """RSI = what all the others offer ÷ the requirement. A supplier under 1 is pivotal."""
    index = np.maximum(total_mw - own_mw, 0.0) / requirement_mw
    return index, (index < MET) & (own_mw > 0)


def markup_pct(price: Vector, unscaled: float, side: str) -> Vector:
    """100 · sign · (price − unscaled) ÷ |unscaled|: positive in the players' favour."""
    return 100 * SIGN[side] * (price - unscaled) / (abs(unscaled) or np.nan) + 0.0


@dataclass(frozen=True)
class Snapshot:
    """One period's units, as positions among the units of all periods, in rising order."""

    unit: Positions
    cluster: Positions
    owner: Positions
    """-1 where there is none."""
    areas: Matrix


def steadiness(snapshots: list[Snapshot], units: int) -> Vector:
    """For each unit, the mean of |C ∩ C′| ÷ |C ∪ C′| over its clusters in successive periods.

    Only units that bid in both periods count. An outlier is a cluster of its own.
    """
    total, steps = np.zeros(units), np.zeros(units)
    for before, after in pairwise(snapshots):
        both, i, j = np.intersect1d(before.unit, after.unit, return_indices=True)
        old, new = (
            np.where(c == OUTLIER, units + both, c) for c in (before.cluster[i], after.cluster[j])
        )
        shared = _company(old * 2 * units + new)
        total[both] += shared / (_company(old) + _company(new) - shared)
        steps[both] += 1
    return total / np.where(steps > 0, steps, np.nan)


def _company(label: Positions) -> Positions:
    _, at, sizes = np.unique(label, return_inverse=True, return_counts=True)
    return sizes[at]


def alike_pairs(
    snapshots: list[Snapshot], units: int, share: float, most: int, check_time: Callable[[], None]
) -> tuple[Matrix, int]:
    """Units of different owners with 2 · Σ|a − b| ÷ Σ(|a| + |b|) ≤ share whenever both bid.

    That must be in two periods or more. Gives the `most` strongest as rows of unit, other unit,
    periods and largest difference; and how many there are in all.
    """
    kept, found = np.empty((0, 4)), 0
    size = max(PAIR_CELLS // units, 1)
    for start in range(0, units, size):
        worst, periods = np.zeros((2, min(size, units - start), units))
        for now in snapshots:
            check_time()
            bidding = np.flatnonzero(now.owner >= 0)
            rows = bidding[(now.unit[bidding] >= start) & (now.unit[bidding] < start + size)]
            mass = np.abs(now.areas).sum(axis=1)
            mean = np.maximum((mass[rows, np.newaxis] + mass[bidding]) / 2, 1e-300)
            difference = cdist(now.areas[rows], now.areas[bidding], "cityblock") / mean
            cells = np.ix_(now.unit[rows] - start, now.unit[bidding])
            worst[cells] = np.maximum(worst[cells], difference)
            periods[cells] += now.owner[rows, np.newaxis] != now.owner[bidding]
        i, j = np.nonzero(np.triu((periods >= 2) & (worst <= share + 1e-12), start + 1))
        found += len(i)
        kept = np.vstack([kept, np.column_stack([i + start, j, periods[i, j], worst[i, j]])])
        kept = kept[np.lexsort((kept[:, 3], -kept[:, 2]))[:most]]
    return kept, found
