"""A table before it is typed: its header, and every cell as trimmed text."""

import datetime
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridfare_shared.arrays import Matrix, Positions
from gridfare_shared.findings import Findings

HEADER_ROWS = 30
"""The header is looked for among this many rows that are not empty."""
MAX_CELLS = 20_000_000
"""In a workbook or a JSON file, where a few bytes can stand for a vast table."""

Row = tuple[int, Sequence[Any]]
"""A row's number in its file, and its cells."""

_NOT_LETTERS = re.compile(r"[\W_]+")


@dataclass(frozen=True)
class Cells:
    file: str
    header: list[str]
    lines: Positions
    texts: Any
    """One Arrow array, column after column."""
    separator: str = ""
    numbers: Matrix | None = None
    """Columns by rows: the cells that the file stores as numbers, with NaN for the others."""

    def column(self, at: int) -> Any:
        return self.texts.slice(at * len(self.lines), len(self.lines))

    def columns(self, chosen: Sequence[int]) -> Any:
        return pa.concat_arrays([self.texts.slice(0, 0), *map(self.column, chosen)])


def make_cells(
    file: str,
    header: Sequence[Any],
    lines: Positions,
    texts: Any,
    separator: str = "",
    numbers: Matrix | None = None,
) -> Cells:
    """Cells from an Arrow array in column order: trimmed, and without empty rows."""
    texts = pc.utf8_trim_whitespace(texts)
    lengths = pc.binary_length(texts).to_numpy()
    filled = lengths.reshape(len(header), len(lines)).any(axis=0)
    if not filled.all():
        texts, lines = texts.filter(np.tile(filled, len(header))), lines[filled]
        numbers = None if numbers is None else numbers[:, filled]
    names = [unicodedata.normalize("NFC", as_text(cell)).strip() for cell in header]
    return Cells(file, names, lines, texts, separator, numbers)


def cells_of_values(file: str, header: Sequence[Any], rows: Sequence[Row]) -> Cells:
    """Cells from rows of the header's width that hold numbers, flags and times as such."""
    flat = [cell for column in zip(*(row for _, row in rows), strict=True) for cell in column]
    numbers = np.array([cell if type(cell) is float else np.nan for cell in flat])
    return make_cells(
        file,
        header,
        np.array([line for line, _ in rows], dtype=np.int64),
        pa.array([as_text(cell) for cell in flat], pa.large_string()),
        numbers=numbers.reshape(len(header), len(rows)),
    )


def no_cells(file: str) -> Cells:
    return cells_of_values(file, [], [])


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):  # A sheet's times are fractions of a day, and drift.
        late = cell.microsecond >= 500_000 and cell.year < datetime.MAXYEAR
        return (cell + datetime.timedelta(seconds=late)).isoformat(timespec="seconds")
    return "" if cell is None else str(cell)


def plain(header: Any) -> str:
    """A column's name without its case, spacing and punctuation: `Limit (MW)` is `limitmw`."""
    text = as_text(header)[:200]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("İ", "i").replace("ı", "i")
    return _NOT_LETTERS.sub("", text.lower())


def find_header(rows: Sequence[Row], known: Collection[str]) -> tuple[int, tuple[int, int]]:
    """The first row with the most known names, then the most cells; and those two counts.

    Where no row has a known name, it is the first row with more than one cell. Where no names
    are known at all, it is the first row.
    """
    if not known:
        return 0, (0, len(rows[0][1]))
    scores = [
        (sum(name in known for name in {plain(cell) for cell in row}), _filled(row))
        for _, row in rows[:HEADER_ROWS]
    ]
    at = scores.index(max(scores))
    if not scores[at][0]:
        at = next((k for k, (_, filled) in enumerate(scores) if filled > 1), 0)
    return at, scores[at]


def warn_of_rows_above(file: str, rows: Sequence[Row], header: int, findings: Findings) -> None:
    """A title is passed over in silence. A row as full as the header may have been data."""
    for line, row in rows[:header]:
        if _filled(row) >= max(_filled(rows[header][1]), 2):
            message = f"This row stands above the header in row {rows[header][0]}, and is not used."
            findings.warn(message, file=file, row=line)


def _filled(row: Sequence[Any]) -> int:
    return sum(bool(cell.strip()) if isinstance(cell, str) else True for cell in row)
