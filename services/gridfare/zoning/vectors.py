"""Each bus as the vector of its prices, and how well a zoning fits those vectors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sklearn import config_context
from sklearn.metrics import silhouette_samples
from sklearn.utils.extmath import randomized_svd

from gridfare.zoning.areas import squares
from gridfare.zoning.graph import group_sums, renumber
from gridfare_shared.arrays import Mask, Matrix, Positions, Vector

SAME_PRICE = 1e-5
"""Prices within this share of the typical price are one price: solvers are no more exact."""
_COMPONENTS = 48
_NEGLIGIBLE = 1e-7
_CHUNK_MB = 64


@dataclass(frozen=True, eq=False)
class PriceVectors:
    price: Matrix
    """Periods by buses, with NaN where there is none. Every period has at least one price."""
    hours: Vector

    @cached_property
    def priced(self) -> Mask:
        return np.asarray(~np.isnan(self.price).all(axis=0))

    @cached_property
    def filled(self) -> Matrix:
        """Periods by priced buses. A gap takes the period's mean plus the bus's usual offset."""
        price = self.price[:, self.priced]
        known = ~np.isnan(price)
        if known.all():
            return price
        complete = known.all(axis=0)
        level = np.nanmean(price[:, complete] if complete.any() else price, axis=1, keepdims=True)
        offset = self.hours @ np.nan_to_num(price - level) / (self.hours @ known)
        return np.asarray(np.where(known, price, level + offset))

    @cached_property
    def mean_price(self) -> Vector:
        """By bus, weighted by hours."""
        mean = np.full(len(self.priced), np.nan)
        mean[self.priced] = self.hours @ self.filled / self.hours.sum()
        return mean

    @cached_property
    def exact(self) -> Matrix:
        """Priced buses by periods: √hours · (price − the period's mean)."""
        centred = self.filled - self.filled.mean(axis=1, keepdims=True)
        return np.ascontiguousarray(centred.T * np.sqrt(self.hours))

    @cached_property
    def total(self) -> float:
        """The WCSS of a single zone."""
        return float(squares(self.exact).sum())

    @cached_property
    def one_price(self) -> bool:
        """Whether all buses have the same price in every period."""
        return bool(np.ptp(self.filled, axis=1).max() <= self._resolution)

    @cached_property
    def points(self) -> Matrix:
        """What the methods work on: `exact` on its main axes, with a total spread of about 1.

        Buses whose prices differ only by a solver's rounding become one point.
        """
        if self.one_price:
            return np.zeros((len(self.exact), 1))
        typical = np.median(self.filled, axis=1, keepdims=True)
        steps = np.round((self.filled - typical) / self._resolution).T
        _, first, same = np.unique(steps + 0.0, axis=0, return_index=True, return_inverse=True)
        _, strength, axes = randomized_svd(
            self.exact, min(_COMPONENTS, *self.exact.shape), random_state=0
        )
        axes = axes[strength**2 > _NEGLIGIBLE * self.total]
        return np.asarray((self.exact[first] @ axes.T / np.sqrt(self.total))[same.ravel()])

    def wcss(self, zone: Positions) -> Vector:
        """Σ hours · (price − the zone's mean price)² by zone. `zone` is by priced bus."""
        buses = np.bincount(zone)
        means = group_sums(zone, self.exact, len(buses)) / buses[:, np.newaxis]
        return np.asarray(np.bincount(zone, squares(self.exact - means[zone])), dtype=float)

    def explained(self, wcss: float) -> float:
        """1 − WCSS ÷ total. With one price everywhere, nothing is left to explain."""
        return 1.0 if self.one_price else max(0.0, round(1 - wcss / self.total, 12))

    @property
    def _resolution(self) -> float:
        magnitude = np.abs(self.filled)
        return SAME_PRICE * max(float(np.median(magnitude)), 1e-3 * float(magnitude.max()), 1e-3)


def silhouettes(points: Matrix, zone: Positions) -> Vector:
    """(b − a) ÷ max(a, b): a is the mean distance in a point's zone, b in the nearest other.

    It is 0 for a point that is alone in its zone, and NaN where there is one zone.
    """
    zones = int(renumber(zone).max()) + 1
    if zones in (1, len(zone)):
        return np.full(len(zone), np.nan if zones == 1 else 0.0)
    with config_context(working_memory=_CHUNK_MB):
        return np.asarray(silhouette_samples(points, zone))
