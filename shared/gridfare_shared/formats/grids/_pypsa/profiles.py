"""Snapshots as periods, and time series as profiles."""

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels, Vector
from gridfare_shared.formats._tabular.times import iso_periods
from gridfare_shared.formats.grids._pypsa.network import Component, Varying
from gridfare_shared.table import Table


class Profiles:
    """Collects a profile, named `<kind>-<attribute>:<name>`, for each series that varies."""

    def __init__(self, snapshots: Component):
        self._snapshots = snapshots
        self._columns: dict[str, Vector] = {}
        old = snapshots.number("weightings", 1)
        hours = snapshots.number("objective", 1) if "objective" in snapshots.static else old
        self.hours: Vector = hours if len(snapshots) else np.ones(1)
        self.step_h = float(np.median(self.hours))
        """What one snapshot stands for, where PyPSA counts in snapshots."""

    def split(
        self, of: Component, name: str, varying: Varying, *, per_unit: bool = False
    ) -> tuple[Vector, Labels]:
        """A value and a profile whose product is the attribute. The value is its peak, or 1."""
        value, profile = varying.static.copy(), np.full(len(of), "", dtype=object)
        for at, series in zip(varying.at, np.nan_to_num(varying.values).T, strict=True):
            if (series == series[0]).all():
                value[at] = series[0]
                continue
            fits = per_unit and series.min() >= 0 and series.max() <= 1
            value[at] = 1.0 if fits else series[np.abs(series).argmax()]
            profile[at] = f"{of.kind}-{name}:{of.ids[at]}"
            self._columns[profile[at]] = series / value[at]
        return value, profile

    def follow(self, of: Component, name: str, default: float = 0.0) -> tuple[Vector, Labels]:
        return self.split(of, name, of.varying(name, default))

    def constant(self) -> str:
        """The name of a profile that is always 1."""
        self._columns["constant"] = np.ones(len(self.hours))
        return "constant"

    def table(self) -> Table:
        snapshots = self._snapshots
        if not len(snapshots):
            return Table(snapshots.file, pd.DataFrame({"period": ["now"]}, index=[0]))
        ids = snapshots.text("snapshot") if "snapshot" in snapshots.static else snapshots.ids
        periods = iso_periods(snapshots.table({"snapshot": ids}), "snapshot", snapshots.findings)
        return snapshots.table({"period": periods, "hours": self.hours} | self._columns)
