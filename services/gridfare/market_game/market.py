"""One period's bids, and how they clear in merit order."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridfare_shared.arrays import Labels, Matrix, Positions, Vector

SIGN = {"up": 1, "down": -1}
"""Bands are taken in rising order of sign · price: the cheapest offer, or the dearest bid."""
MET = 1 - 1e-11
"""The share of a requirement that counts as all of it, so that rounding never lifts the price."""
DUST_MW = 1e-9


@dataclass(frozen=True)
class Bands:
    """Blocks of MW at a price, on one side. Each belongs to a unit or a player, by position."""

    holder: Positions
    price: Vector
    mw: Vector

    @classmethod
    def of(cls, holder: Positions, price: Vector, mw: Vector) -> Self:
        """Without empty bands, and in one order however they came: by holder, then price."""
        kept = np.flatnonzero((mw > DUST_MW) & ~np.isnan(price))
        order = kept[np.lexsort((mw[kept], price[kept], holder[kept]))]
        return cls(holder[order], price[order], mw[order])

    def by_holder(self, values: Vector, holders: int) -> Vector:
        return np.bincount(self.holder, values, holders).astype(float)


@dataclass(frozen=True)
class Market:
    """The units that have capacity, in order of id."""

    unit: Labels
    owner: Labels
    available_mw: Vector
    bands: dict[str, Bands]
    """By side."""
    technical: Matrix | None = None
    """In that layout, a row a unit: A, S, M, the two offer prices and the two bid prices."""


def technical_bands(technical: Matrix) -> dict[str, Bands]:
    """From available capacity A, schedule S and minimum stable output M.

    Offers are max(M − S, 0) and A − max(S, M). Bids are min(S, M) and max(S − M, 0).
    """
    available, schedule, stable = technical[:, :3].T
    holder = np.tile(np.arange(len(technical)), 2)
    up = np.append(stable - schedule, available - np.maximum(schedule, stable))
    down = np.append(np.minimum(schedule, stable), schedule - stable)
    return {
        "up": Bands.of(holder, technical[:, 3:5].T.ravel(), up),
        "down": Bands.of(holder, technical[:, 5:7].T.ravel(), down),
    }


def merit(price: Matrix, side: str) -> Matrix:
    """sign · price, rounded so that 1.1 × 100 ties with 110."""
    return np.round(SIGN[side] * price, 9)


def clear(bands: Bands, side: str, requirement_mw: float) -> tuple[float, Vector]:
    """The last accepted price, and each band's accepted MW. Equal prices share in proportion.

    Short of supply, everything is accepted. With no supply, the price is NaN.
    """
    if not len(bands.mw):
        return np.nan, bands.mw
    levels, level = np.unique(merit(bands.price, side), return_inverse=True)
    at_mw = np.bincount(level, bands.mw)
    reached_mw = np.cumsum(at_mw)
    volume_mw = min(requirement_mw, reached_mw[-1])
    last = int(np.searchsorted(reached_mw, MET * volume_mw))
    share = min((volume_mw - at_mw[:last].sum()) / at_mw[last], 1.0)
    accepted_mw = bands.mw * np.where(level == last, share, level < last)
    return float(SIGN[side] * levels[last]) + 0.0, accepted_mw
