"""The native grid: a folder or zip of CSV files, one a table."""

from pathlib import PurePosixPath

from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.tabular import has_columns, parse_table
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.table import Table

FORMAT = "native CSV"


def recognises(bundle: Bundle) -> bool:
    tables = {_table_name(file): file for file in bundle.files}
    if "buses" in tables and has_columns(tables["buses"], "name") and "branches" not in tables:
        return has_columns(tables["buses"], "bus")
    return bundle.only is None and bool(tables.keys() & {"buses", "branches"})


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    tables = {}
    absent = sorted(SCHEMAS.keys() - {_table_name(file) for file in bundle.files})
    for file in bundle.files:
        name = _table_name(file)
        if name in SCHEMAS:
            tables[name] = parse_table(file, SCHEMAS[name], findings)
        elif name and (guess := did_you_mean(name, absent)):
            findings.error("This is not a table of a grid.", file=file.name, remedy=guess)
        elif name:
            findings.warn("This file is not part of a grid, and is not used.", file=file.name)
    return tables


def _table_name(file: File) -> str | None:
    path = PurePosixPath(file.name.lower())
    return path.stem.strip() if path.suffix == ".csv" else None
