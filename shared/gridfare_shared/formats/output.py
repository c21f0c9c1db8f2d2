"""Writes tables as CSV, and grids in the native format."""

import io
import json
from collections.abc import Iterator, Mapping
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd

from gridfare_shared.errors import InputError
from gridfare_shared.formats._tabular.cells import MAX_CELLS
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.grids.native_json import VERSION
from gridfare_shared.grid.build import grid_frames
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.grid.model import Grid

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_WRITTEN = (".csv", ".xls", ".ods", ".m", ".mat", ".raw", ".nc")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


def csv_bytes(frame: pd.DataFrame, *, spreadsheet: bool = False, header: bool = True) -> bytes:
    """UTF-8 CSV with ids exactly as given, and numbers that read back to the same float.

    For a `spreadsheet` it has a byte-order mark, and an apostrophe stands before any text that
    would otherwise be run as a formula.
    """
    columns = {}
    for name, values in frame.items():
        if values.dtype == bool:
            columns[name] = values.map({True: "true", False: "false"})
        else:
            columns[name] = (
                values.map(_as_text) if spreadsheet and values.dtype == object else values
            )
    out = pd.DataFrame(columns).rename(columns=_as_text if spreadsheet else str)
    text = out.to_csv(index=False, header=header, lineterminator="\n")
    return text.encode("utf-8-sig" if spreadsheet and header else "utf-8")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def native_bundle(grid: Grid, name: str) -> Bundle:
    """The grid as native CSV files, which read back to the same grid."""
    frames = _frames(grid)
    return Bundle(name, tuple(File(f"{table}.csv", csv_bytes(frames[table])) for table in frames))


def write_grid(grid: Grid, out: Path) -> None:
    """Write a .zip, .xlsx or .json file, or else a folder. Another grid is never overwritten."""
    suffix = out.suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise InputError(f"{out} cannot be written. Name a folder, or a .zip, .xlsx or .json file.")
    try:
        if out.is_file() or any((out / f"{table}.csv").exists() for table in SCHEMAS):
            raise InputError(f"{out} already holds data. Remove it, or name a new place.")
        if suffix == ".zip":
            files = {out: native_bundle(grid, out.name).packed().data}
        elif suffix in (".xlsx", ".json"):
            files = {out: (_workbook if suffix == ".xlsx" else _json)(_frames(grid))}
        else:
            files = {out / file.name: file.data for file in native_bundle(grid, out.name).files}
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None


def _frames(grid: Grid) -> dict[str, pd.DataFrame]:
    """Without `hours`, times draw a warning; without branches, the buses are a lone table."""
    frames = grid_frames(grid)
    if "hours" not in frames["profiles"]:
        frames["profiles"].insert(1, "hours", grid.periods.hours)
    frames.setdefault("branches", pd.DataFrame(columns=["branch", "from_bus", "to_bus"]))
    return frames


def _rows(frame: pd.DataFrame) -> Iterator[list[Any]]:
    """None for an empty cell, and text for infinity, which neither format has."""
    for row in frame.to_numpy(dtype=object).tolist():
        yield [None if c != c or c == "" else str(c) if c in (inf, -inf) else c for c in row]


def _json(frames: Mapping[str, pd.DataFrame]) -> bytes:
    """One row a line, so that two versions of a grid can be compared."""
    parts = [f'"version": {VERSION}']
    for name, frame in frames.items():
        header = list(frame.columns)
        rows = [dict(zip(header, row, strict=True)) for row in _rows(frame)]
        rows[1:] = [
            {key: cell for key, cell in row.items() if cell is not None} for row in rows[1:]
        ]
        lines = ",".join(f"\n  {json.dumps(row, ensure_ascii=False)}" for row in rows)
        parts.append(f'"{name}": [{lines}\n]')
    return ("{\n" + ",\n".join(parts) + "\n}\n").encode()


class _Exact(float):
    """XlsxWriter formats 16 digits, and a float needs up to 17 to read back the same."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def _workbook(frames: Mapping[str, pd.DataFrame]) -> bytes:
    """Text is always stored as text, so an id such as =1+1 is never a formula."""
    import xlsxwriter

    cells = sum((len(frame) + 1) * frame.shape[1] for frame in frames.values())
    for name, frame in frames.items():
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS or cells > MAX_CELLS:
            raise InputError(f"The {name} do not fit in a workbook. Write a folder or a .zip.")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, frame in frames.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            sheet.set_column(0, max(frame.shape[1] - 1, 0), 14)
            for line, row in enumerate([list(frame.columns), *_rows(frame)]):
                for at, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(line, at, cell)
                    elif isinstance(cell, bool):
                        sheet.write_boolean(line, at, cell)
                    elif cell is not None:
                        sheet.write_number(line, at, _Exact(cell))
    return buffer.getvalue()
