"""The rules that keep a page small however many periods and buses there are."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels, Positions, Vector

MOST_POINTS = 750
"""On one curve."""
MOST_FRAMES = 168
"""On one slider."""
_FRAME_VALUES = 250_000
"""Buses × periods on one slider."""


def evenly(size: int, most: int) -> Positions:
    """At most `most` positions, evenly spaced from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.int64)


def slider_periods(periods: int, buses: int, needed: int) -> Positions:
    """Every period, or an even sample and the `needed` one."""
    most = min(MOST_FRAMES, _FRAME_VALUES // max(buses, 1))
    if periods <= most:
        return np.arange(periods)
    stride = ceil(periods / (most - 1))
    # A stride that shares no factor with 24 visits every hour of the day.
    stride += next(more for more in range(6) if np.gcd(stride + more, 24) == 1)
    return np.union1d(np.arange(0, periods, stride), [needed])


@dataclass(frozen=True)
class Runs:
    """Periods in runs of equal length, so that a curve has no more than `MOST_POINTS`."""

    periods: Labels
    hours: Vector

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Runs":
        """From a table with a row a period."""
        hours = frame["hours"].to_numpy() if "hours" in frame else np.ones(len(frame))
        return cls(frame["period"].to_numpy(), hours)

    @cached_property
    def length(self) -> int:
        """Whole days, as a curve of parts of days would only swing between night and noon."""
        if len(self.periods) <= MOST_POINTS:
            return 1
        day = int(np.clip(round(24 / np.median(self.hours)), 1, len(self.periods) // 24))
        return day * ceil(len(self.periods) / MOST_POINTS / day)

    @property
    def labels(self) -> Labels:
        return self.periods[:: self.length]

    @property
    def note(self) -> str:
        told = f" Each point stands for {self.length} periods: their mean, or their extreme for a"
        return f"{told} highest or lowest value." if self.length > 1 else ""

    def mean(self, values: Any) -> Vector:
        """By hours, over the periods that have a value."""
        values = np.asarray(values, dtype=float)
        hours = self._each(np.add, np.isfinite(values) * self.hours)
        summed = self._each(np.add, np.nan_to_num(values) * self.hours)
        return summed / np.where(hours > 0, hours, np.nan)

    def highest(self, values: Any) -> Vector:
        return self._each(np.fmax, values)

    def lowest(self, values: Any) -> Vector:
        return self._each(np.fmin, values)

    def _each(self, join: np.ufunc, values: Any) -> Vector:
        starts = np.arange(0, len(self.periods), self.length)
        return np.asarray(join.reduceat(np.asarray(values, dtype=float), starts))
