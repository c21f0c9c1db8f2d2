"""A PyPSA network as stored: components with static attributes and time series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels, Mask, Matrix, Positions, Vector
from gridfare_shared.findings import Findings, some
from gridfare_shared.table import Table, locate

COMPONENTS = (
    "snapshots",
    "buses",
    "lines",
    "transformers",
    "generators",
    "loads",
    "storage_units",
    "links",
    "shunt_impedances",
    "stores",
    "processes",
    "global_constraints",
    "line_types",
    "transformer_types",
    "investment_periods",
    "scenarios",
)
TEXTS = frozenset(
    {"name", "snapshot", "timestep", "period", "bus", "type", "carrier", "control", "model"}
    | {"owner", "zone", "country", *(f"bus{port}" for port in range(10))}
)
FLAGS = frozenset(
    {"active", "committable", "cyclic_state_of_charge", "p_nom_extendable", "s_nom_extendable"}
)
"""These are read as 1 and 0. Any attribute that is neither text nor a flag is a number."""

RESULTS = frozenset(
    {"p", "q", "v_mag_pu", "v_ang", "marginal_price", "status", "start_up", "shut_down", "e"}
    | {"p_dispatch", "p_store", "state_of_charge", "spill", "loss"}
    | {f"{kind}{port}" for kind in "pq" for port in range(10)}
)


def is_result(attribute: str) -> bool:
    """Whether a time series is one that PyPSA computes."""
    return attribute in RESULTS or attribute.startswith("mu_")


@dataclass(frozen=True)
class Series:
    """One attribute over time, for the components that `ids` names."""

    file: str
    ids: Labels
    values: Matrix


@dataclass(frozen=True)
class Varying:
    """An attribute of every component: `static`, except that those `at` follow `values`."""

    static: Vector
    at: Positions
    values: Matrix

    def reduced(self, how: Any) -> Vector:
        """One number a component, by a NumPy reduction over time."""
        out = self.static.copy()
        out[self.at] = how(self.values, axis=0)
        return out


@dataclass
class Component:
    """All components of one kind. An attribute that is absent or empty has PyPSA's default."""

    kind: str
    file: str
    findings: Findings
    ids: Labels = field(default_factory=lambda: np.empty(0, dtype=object))
    lines: Positions = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    static: Mapping[str, Any] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    """What is left here after reading was not used."""
    faults: dict[str, Findings] = field(default_factory=dict)
    """What is wrong with each attribute as a number. It is reported if the number is used."""

    def __len__(self) -> int:
        return len(self.ids)

    def text(self, name: str) -> Labels:
        return np.array(self.static.get(name, [""] * len(self)), dtype=object)

    def number(self, name: str, default: float = 0.0) -> Vector:
        if faults := self.faults.pop(name, None):
            self.findings.errors.extend(faults.errors)
            self.findings.warnings.extend(faults.warnings)
        values = np.asarray(self.static.get(name, np.full(len(self), np.nan)), dtype=float)
        return np.where(np.isnan(values), default, values)

    def flag(self, name: str, default: bool = False) -> Mask:
        return np.asarray(self.number(name, default) != 0)

    def varying(self, name: str, default: float = 0.0) -> Varying:
        static, series = self.number(name, default), self.series.pop(name, None)
        if series is None:
            return Varying(static, np.empty(0, dtype=np.int64), np.empty((1, 0)))
        at = locate(series.ids, self.ids)
        if (twice := pd.Index(series.ids).duplicated()).any():
            message = f"There is more than one series for {some(series.ids[twice])}."
            self.findings.error(message, file=series.file, remedy="Keep one.")
        if (at < 0).any():
            self.findings.warn(
                f"{some(series.ids[at < 0])} is not among the {self.kind}, and is not used.",
                file=series.file,
            )
        values, at = series.values[:, at >= 0], at[at >= 0]
        gaps = np.isnan(values).any(axis=0)
        if gaps.any() and not np.isnan(default):
            self.findings.error(
                f"The series of {some(self.ids[at[gaps]])} has empty cells.",
                file=series.file,
                remedy="Give a value for every snapshot.",
            )
        return Varying(static, at, values)

    def steady(self, name: str, default: float = 0.0, *, least: bool = False) -> Vector:
        """An attribute that cannot vary here. Where it does, its mean or its least stands in."""
        varying = self.varying(name, default)
        low, high = varying.reduced(np.fmin.reduce), varying.reduced(np.fmax.reduce)
        self.warn(
            low < high,
            f"{name} varies over time, which is not modelled",
            f"Its {'lowest' if least else 'mean'} value is used.",
        )
        return low if least else np.where(low < high, varying.reduced(np.mean), low)

    def capacity(self, name: str) -> Vector:
        """`p_nom` or `s_nom`. Gridfare does not invest, so an extendable one is held fixed."""
        extendable, solved = self.flag(f"{name}_extendable"), f"{name}_opt" in self.static
        held = f"{name}_opt" if solved else name
        self.warn(extendable, "Extendable capacity is not modelled", f"It is held at {held}.")
        return np.where(extendable, self.number(held), self.number(name))

    def unmodelled(self, **defaults: float) -> None:
        """Warn of each attribute that is ever anything but its default."""
        for name, default in defaults.items():
            varying = self.varying(name, np.nan)
            ends = np.array([varying.reduced(np.fmin.reduce), varying.reduced(np.fmax.reduce)])
            differs = ((ends != default) & ~np.isnan(ends)).any(axis=0)
            self.warn(differs, f"{name} is not modelled", "It is left out.")

    def warn(self, which: Mask, message: str, outcome: str) -> None:
        which = which & self.flag("active", True)
        if which.any():
            names = some(self.ids[which])
            self.findings.warn(f"{message} ({self.kind} {names}). {outcome}", file=self.file)

    def refuse(self, which: Mask, name: str, message: str, remedy: str) -> None:
        """An error for each of `which`. `{value}` stands for its attribute `name`."""
        if which.any():
            cells = self.text(name) if name in TEXTS else self.number(name, np.nan)
            self.table({name: cells}).refuse(self.findings, which, name, message, remedy)

    def table(self, columns: Mapping[str, Any]) -> Table:
        return Table(self.file, pd.DataFrame(columns, index=self.lines))


Network = dict[str, Component]
"""Every kind in `COMPONENTS`, though it may have no members."""
