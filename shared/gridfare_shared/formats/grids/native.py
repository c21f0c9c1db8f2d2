"""The native grid: a folder or zip of CSV files, one a table."""

from pathlib import PurePosixPath

from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.grids._native import choose_tables, table_name
from gridfare_shared.formats.tabular import has_columns, parse_table
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.table import Table

FORMAT = "native CSV"

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_OF_PYPSA = {"network.csv", "snapshots.csv", "lines.csv"}


def recognises(bundle: Bundle) -> bool:
    tables = {table_name(_stem(file)): file for file in bundle.files if _is_table(file)}
    if bundle.only or not tables.keys() & {"buses", "branches"}:
        return False
    if "branches" in tables or has_columns(tables["buses"], "bus"):
        return True
    names = {file.name.lower() for file in bundle.files}
    return not (names & _OF_PYPSA or has_columns(tables["buses"], "name"))


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    files = {}
    for file in bundle.files:
        if file.name.lower().endswith(".csv") or (_is_table(file) and table_name(_stem(file))):
            files[file.name] = file
    names = {place: _stem(file) for place, file in files.items()}
    chosen = choose_tables(names, "file", findings)
    for file in bundle.files:
        if (name := table_name(_stem(file))) and name not in chosen:
            remedy = f"Save it as {name}.csv."
            findings.error(
                "A table is not read from this kind of file.", file=file.name, remedy=remedy
            )
    tables = {}
    for name, place in chosen.items():
        if not files[place].data.strip():
            findings.error("It is empty.", file=place, remedy="Fill it in, or remove it.")
        tables[name] = parse_table(files[place], SCHEMAS[name], findings)
    return tables


def _is_table(file: File) -> bool:
    return file.name.lower().endswith(_TABLE_SUFFIXES)


def _stem(file: File) -> str:
    return PurePosixPath(file.name).stem
