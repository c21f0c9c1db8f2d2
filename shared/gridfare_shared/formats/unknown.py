"""Says what a file that no reader recognises was probably meant to be."""

from collections.abc import Sequence
from difflib import get_close_matches
from types import ModuleType

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.findings import Findings, some
from gridfare_shared.formats._tabular.cells import plain
from gridfare_shared.formats._tabular.columns import known_names
from gridfare_shared.formats._tabular.workbook import is_workbook, sheets
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.tabular import possible_headers, read_table
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.table import Schema

_WIDEST = 60


def unrecognised(
    bundle: Bundle, readers: Sequence[ModuleType], kinds: Sequence[ModuleType]
) -> list[Finding]:
    def fault(message: str, remedy: str) -> Finding:
        return Finding(file=bundle.name, message=message, remedy=remedy)

    formats = f"Grids are read from: {', '.join(reader.FORMAT for reader in readers)}."
    if not any(file.data.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe") for file in bundle.files):
        return [fault("It is empty.", formats)]
    if (file := bundle.only) is None:
        names = some(file.name for file in bundle.files)
        message = f"It holds no buses.csv, so it is not a grid. It holds {names}."
        return [fault(message, "Name one of its files, or a folder that holds a grid.")]
    if _is_other_spreadsheet(file):
        message = "It is an .xls, .xlsb or .ods workbook, or has a password, and is not read."
        return [fault(message, "Save it as .xlsx without a password, or as CSV.")]
    book = f" Its sheets are {some(s.name for s in sheets(file))}." if is_workbook(file) else ""
    sides = [s for kind in kinds for s in vars(kind).values() if isinstance(s, Schema)]
    headers = [header for header in possible_headers(file) if 0 < len(header) <= _WIDEST][:200]
    schema = max([*sides, *SCHEMAS.values()], key=lambda schema: _likeness(schema, headers))
    if _likeness(schema, headers) < 1.5:
        known = f"Other files are known by their columns: {', '.join(k.KIND for k in kinds)}."
        return [fault(f"Its format is not recognised.{book}", f"{formats} {known}")]
    if not any(schema is side for side in sides):
        message = f"It looks like the {schema.name} of a grid, which are not read alone.{book}"
        remedy = "Give the folder or zip with buses.csv and the rest, or name a sheet buses."
        return [fault(message, remedy)]
    findings = Findings()
    read_table(file, schema, findings)
    columns = ", ".join(column.name for column in schema.columns)
    message = f"It looks like a table of {schema.name}, but lacks a column that shows it."
    return [fault(message, f"Its columns can be: {columns}."), *findings.errors]


def _is_other_spreadsheet(file: File) -> bool:
    zipped = file.data.startswith(b"PK") and (
        b"opendocument.spreadsheet" in file.data[:200] or b"xl/workbook.bin" in file.data
    )
    return zipped or file.data.startswith(b"\xd0\xcf\x11\xe0")


def _likeness(schema: Schema, headers: list[set[str]]) -> float:
    """A point for each name of the schema, less for a near one, and a fine for a missing one."""
    known = known_names(schema)
    required = {plain(column.name) for column in schema.columns if column.required}
    best = 0.0
    for header in headers:
        exact = header & known.keys()
        if exact:
            close = (get_close_matches(name, known, 1, 0.7) for name in header - exact)
            near = {name for names in close for name in names} - exact
            best = max(best, len(exact) + 0.8 * len(near) - 0.4 * len(required - exact - near))
    return best
