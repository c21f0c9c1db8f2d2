"""What a section is made of. Text here is plain: the template escapes it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from gridfare.report.units import BY_KIND, FRACTION, MISSING, brief, heading, number, unit_of

Spec: TypeAlias = dict[str, Any]
"""Part of a Plotly figure. Any text in it that came from the user has been through `plain`."""

MOST_ROWS = 12


@dataclass(frozen=True)
class Shared:
    """An array that several traces use. The page holds it once."""

    values: Any


@dataclass(frozen=True)
class Frame:
    """The traces at one stop of a slider."""

    label: str
    data: list[Spec]


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"

    title: str
    caption: str
    data: list[Spec]
    layout: Spec
    height: int = 340
    aspect: float | None = None
    """Height ÷ width of a map, which then takes the place of `height`."""
    frames: Sequence[Frame] = ()
    """Drawn over `data`, one at a time."""
    start: int = 0


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"

    title: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    marked: Collection[tuple[int, int]] = ()
    """The row and column of each cell that is starred."""


@dataclass(frozen=True)
class Choice:
    """Runs of blocks, of which the reader sees one at a time."""

    kind: ClassVar[str] = "choice"

    label: str
    options: Mapping[str, Sequence["Block"]]
    start: int = 0
    caption: str = ""


Block: TypeAlias = Chart | Table | Choice


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    unit: str


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    question: str
    findings: Sequence[str]
    tiles: Sequence[Tile] = ()
    blocks: Sequence[Block] = field(default_factory=list)
    problem: str = ""
    """Why there is no result, in a word or two."""


def tiles(summary: Mapping[str, Any], labels: Mapping[str, str]) -> list[Tile]:
    """The figures of a summary, by key, where it has them."""
    known = {key: label for key, label in labels.items() if summary.get(key) is not None}
    return [Tile(label, *brief(summary[key], unit_of(key))) for key, label in known.items()]


def table(
    title: str,
    caption: str,
    frame: pd.DataFrame,
    columns: str = "",
    *,
    most: int = MOST_ROWS,
    quantity: str = "mw",
    names: Mapping[str, str] | None = None,
) -> list[Block]:
    """The first rows of a frame, or nothing if it has none. `names` replace column headings."""
    if frame.empty:
        return []
    if len(frame) > most:
        caption += f" The first {most} of {len(frame):,} rows are shown."
    heads, cells = [], []
    for name in columns.split() or frame.columns:
        values, unit = frame[name].iloc[:most], unit_of(name, quantity)
        if values.isna().all():
            continue
        numeric = values.dtype.kind in "fiu"
        if unit == FRACTION:
            values, unit = 100 * values, "%"
        heads.append(Column((names or {}).get(name, heading(name)), unit * numeric, numeric))
        cells.append(_cells(values, unit))
    return [Table(title, caption, heads, list(zip(*cells, strict=True)))]


def choice(label: str, options: Mapping[str, Sequence[Block]]) -> list[Block]:
    """A `Choice` of the options that have anything to show, if there are several."""
    filled = {name: blocks for name, blocks in options.items() if blocks}
    return [Choice(label, filled)] if len(filled) > 1 else list(next(iter(filled.values()), []))


def _cells(values: "pd.Series[Any]", unit: str) -> list[str]:
    if values.dtype.kind == "b":
        return ["yes" if value else "no" for value in values]
    if values.dtype.kind not in "fiu":
        return [MISSING if pd.isna(value) or value == "" else str(value) for value in values]
    sizes = np.abs(values.to_numpy(dtype=float))
    sizes = sizes[np.isfinite(sizes)]
    largest = sizes.max(initial=0)
    decimals = 1 if unit in ("%", "MW", "MWh") and largest >= 10 else 3 if largest < 2 else 2
    if unit == BY_KIND:  # Voltages in pu may be among them.
        decimals = 3
    elif not 0 < largest < 10_000 or (unit in ("", "h") and (sizes % 1 == 0).all()):
        decimals = 0
    return [number(value, decimals) for value in values]
