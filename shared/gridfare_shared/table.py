"""A typed table that remembers where each row came from, and the schema that describes it."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels, Mask, Positions
from gridfare_shared.findings import Findings, did_you_mean

_SUGGESTIONS = 25


@dataclass(frozen=True)
class Column:
    """One column. An empty cell is NaN or "" in a `Table`; `default` is applied after that.

    Kinds: `text` and `period` hold strings (times are put in ISO 8601 for `period`), `number`
    holds floats, and `flag` holds 1.0, 0.0 or NaN.
    """

    name: str
    kind: Literal["text", "period", "number", "flag"] = "text"
    required: bool = False
    default: float = math.nan
    low: float = -math.inf
    high: float = math.inf
    infinite: bool = False
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Schema:
    """The columns of a table. Those in `key` must be unique together.

    With `wide`, every other column is kept, as numbers, under its header as written.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    wide: bool = False


@dataclass(frozen=True)
class Table:
    """The columns that a file gave. The frame's index is each row's line in the file."""

    file: str
    frame: pd.DataFrame

    @classmethod
    def empty(cls, file: str) -> "Table":
        return cls(file, pd.DataFrame())

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: str) -> bool:
        return name in self.frame.columns

    def values(self, column: Column) -> Any:
        """A column as an array, with its default wherever it or a cell is missing."""
        if column.kind in ("text", "period"):
            if column.name not in self:
                return np.full(len(self), "", dtype=object)
            return self.frame[column.name].to_numpy(dtype=object)
        numbers = np.full(len(self), np.nan)
        if column.name in self:
            numbers = self.frame[column.name].to_numpy(dtype=float)
        numbers = np.where(np.isnan(numbers), column.default, numbers)
        return numbers == 1 if column.kind == "flag" else numbers

    def refuse(
        self, findings: Findings, wrong: Mask, column: str, message: str, remedy: str | None = None
    ) -> None:
        """Record an error for each `wrong` row. `{value}` in the message stands for its cell."""
        rows = np.flatnonzero(wrong)
        for done, at in enumerate(rows):
            if findings.full:
                findings.skip(len(rows) - done)
                return
            place = self.place(int(at), column)
            findings.error(message.replace("{value}", place["value"]), remedy=remedy, **place)

    def place(self, at: int, column: str) -> dict[str, Any]:
        """File, row, column and value of a cell, for a finding."""
        cell: Any = self.frame[column].iloc[at] if column in self else ""
        value = cell[:200] if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:.12g}"
        row = int(self.frame.index[at])
        return {
            "file": self.file,
            "row": row if row > 0 else None,
            "column": column,
            "value": value,
        }

    def positions(self, findings: Findings, column: str, ids: Labels, where: str) -> Positions:
        """Where each id of a column is in `ids`: -1 if it is empty, an error if it is unknown."""
        if column not in self:
            return np.full(len(self), -1)
        labels = self.frame[column].to_numpy(dtype=object)
        found = locate(labels, ids)
        for done, at in enumerate(np.flatnonzero((found < 0) & (labels != ""))):
            if findings.full:
                findings.skip(1)
                continue
            place = self.place(int(at), column)
            guess = did_you_mean(labels[at], ids) if done < _SUGGESTIONS else None
            remedy = guess or f"Correct it, or add it to {where}."
            findings.error(f'"{place["value"]}" is not in {where}.', remedy=remedy, **place)
        return found


def locate(labels: Labels, ids: Labels) -> Positions:
    """The position in `ids` of each label, or -1. A repeated id counts where it first stands."""
    index = pd.Index(ids, dtype=object)
    if index.is_unique:
        return np.asarray(index.get_indexer(pd.Index(labels, dtype=object)), dtype=np.int64)
    first = np.flatnonzero(~index.duplicated())
    return np.append(first, -1)[locate(labels, ids[first])]


def check_table(table: Table, schema: Schema, findings: Findings) -> None:
    """Record empty required cells, numbers out of range, and repeated keys."""
    reported = {(f.row, f.column) for f in findings.errors if f.file == table.file}
    for column in schema.columns:
        name = column.name
        if name not in table:
            if column.required and len(table) and not any(c == name for _, c in reported):
                findings.error(
                    "This column is missing.", file=table.file, column=name, remedy="Add it."
                )
            continue
        text = column.kind in ("text", "period")
        cells: Any = table.frame[name].to_numpy(dtype=object if text else float)
        # Once the list is full, a cell that was refused cannot be told from an empty one.
        if column.required and (text or not findings.full):
            empty = cells == "" if text else np.isnan(cells)
            empty &= ~table.frame.index.isin([row for row, c in reported if c == name])
            table.refuse(findings, empty, name, "This cell is empty.", "Give it a value.")
        if column.kind == "number":
            _check_range(table, column, findings)
    key = [name for name in schema.key if name in table]
    if key and schema.key[-1] in table:
        _check_unique(table, key, findings)


def _check_range(table: Table, column: Column, findings: Findings) -> None:
    cells = table.frame[column.name].to_numpy(dtype=float)
    huge = np.abs(cells) > 1e15
    if column.infinite:
        huge &= np.isfinite(cells)
    table.refuse(findings, huge, column.name, "{value} is too large.", "Give a real value.")
    for wrong, word, bound in (
        (cells < column.low, "least", column.low),
        (cells > column.high, "most", column.high),
    ):
        remedy = f"It must be at {word} {bound:g}."
        table.refuse(findings, wrong & ~huge, column.name, "{value} is out of range.", remedy)


def _check_unique(table: Table, key: list[str], findings: Findings) -> None:
    frame = table.frame
    repeated = frame.duplicated(key).to_numpy() & (frame[key[-1]] != "").to_numpy()
    if not repeated.any():
        return
    groups = frame.groupby(key, sort=False, dropna=False).ngroup().to_numpy()
    first = frame.index[np.unique(groups, return_index=True)[1]]
    for at in np.flatnonzero(repeated):
        if findings.full:
            findings.skip(1)
            continue
        place = table.place(int(at), key[-1])
        findings.error(
            f'"{place["value"]}" is a duplicate: it is already in row {first[groups[at]]}.',
            remedy=f"Give each row its own {' and '.join(key)}.",
            **place,
        )
