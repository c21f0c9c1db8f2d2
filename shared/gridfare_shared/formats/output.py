"""Writes tables as CSV, and grids in the native format."""

from pathlib import Path

import pandas as pd

from gridfare_shared.errors import InputError
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.grid.build import grid_frames
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.grid.model import Grid

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
    frames = grid_frames(grid)
    return Bundle(name, tuple(File(f"{table}.csv", csv_bytes(frames[table])) for table in frames))


def write_grid(grid: Grid, out: Path) -> None:
    """Write a folder, or a zip if `out` ends in .zip. Another grid is never overwritten."""
    bundle = native_bundle(grid, out.name)
    try:
        if out.is_file() or any((out / f"{table}.csv").exists() for table in SCHEMAS):
            raise InputError(f"{out} already holds data. Remove it, or name a new place.")
        if out.suffix.lower() == ".zip":
            out.parent.mkdir(parents=True, exist_ok=True)
            out.write_bytes(bundle.packed().data)
            return
        out.mkdir(parents=True, exist_ok=True)
        for file in bundle.files:
            (out / file.name).write_bytes(file.data)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
