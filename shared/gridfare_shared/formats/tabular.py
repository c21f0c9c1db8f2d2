"""The one reader of every table that users bring, as CSV or as a sheet of a workbook.

docs/file-format.md lists the ways of saving that it copes with.
"""

import codecs
import re
from collections.abc import Collection
from weakref import WeakKeyDictionary

from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings, some
from gridfare_shared.formats._tabular.cells import (
    HEADER_ROWS,
    Cells,
    Row,
    find_header,
    no_cells,
    plain,
)
from gridfare_shared.formats._tabular.columns import known_names, typed_table
from gridfare_shared.formats._tabular.delimited import HEAD, first_rows, split
from gridfare_shared.formats._tabular.text import decode, glimpse
from gridfare_shared.formats._tabular.workbook import is_workbook, sheets
from gridfare_shared.formats.files import File
from gridfare_shared.table import Schema, Table, check_table

_GUARDED = re.compile(r"""(?:^|(?<=[,"]))'(?=[-=+@])""", re.MULTILINE)
"""The apostrophe that `output.csv_bytes` puts before a would-be formula, for a spreadsheet."""

_headers: WeakKeyDictionary[File, list[set[str]]] = WeakKeyDictionary()


def read_table(file: File, schema: Schema, findings: Findings) -> Table:
    """The columns of `schema` that the file has, typed and checked. Faults go to `findings`."""
    table = parse_table(file, schema, findings)
    check_table(table, schema, findings)
    return table


def parse_table(file: File, schema: Schema, findings: Findings) -> Table:
    """As `read_table`, without the checks of `check_table`."""
    return typed_table(read_cells(file, known_names(schema), findings), schema, findings)


def has_columns(file: File, *names: str) -> bool:
    """Whether the file is a table whose header has all these columns."""
    wanted = {plain(name) for name in names}
    return any(wanted <= header for header in possible_headers(file))


def possible_headers(file: File) -> list[set[str]]:
    """The plain names in each of the first rows, however the file may be split."""
    if (headers := _headers.get(file)) is None:
        headers = [{plain(cell) for cell in row} - {""} for _, row in _first_rows(file)]
        _headers[file] = headers
    return headers


def _first_rows(file: File) -> list[Row]:
    if is_workbook(file):
        try:
            return [row for sheet in sheets(file) for row in sheet.rows[:HEADER_ROWS]]
        except InputError:
            return []
    text = glimpse(file.data, HEAD)
    if re.match(r'\s*(\{|\[\s*[{\["])', text):
        return []
    return [row for rows in first_rows(text).values() for row in rows]


def read_cells(file: File, known: Collection[str], findings: Findings) -> Cells:
    """The untyped table whose header has the most of these plain names."""
    if not is_workbook(file):
        text = decode(file.name, file.data, findings)
        if file.data.startswith(codecs.BOM_UTF8) and "'" in text:
            text = _GUARDED.sub("", text)
        return split(file.name, text.lstrip("\ufeff"), known, findings)
    filled = [sheet for sheet in sheets(file) if sheet.rows]
    if not filled:
        return no_cells(file.name)
    best = max(filled, key=lambda sheet: find_header(sheet.rows, known)[1][0])
    if others := [sheet.name for sheet in filled if sheet is not best]:
        findings.warn(f'Sheet "{best.name}" is read, and not {some(others)}.', file=file.name)
    return best.cells(known, findings)
