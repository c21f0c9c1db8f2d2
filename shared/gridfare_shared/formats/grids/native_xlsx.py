"""The native grid as a workbook, with a sheet a table."""

from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular.columns import known_names, typed_table
from gridfare_shared.formats._tabular.workbook import is_workbook, sheets
from gridfare_shared.formats.files import Bundle
from gridfare_shared.formats.grids._native import choose_tables, table_name
from gridfare_shared.formats.tabular import has_columns
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.table import Table

FORMAT = "native .xlsx"


def recognises(bundle: Bundle) -> bool:
    if bundle.only is None or not is_workbook(bundle.only):
        return False
    try:
        names = {table_name(sheet.name) for sheet in sheets(bundle.only)}
    except InputError:
        return True  # So that `read` says what is wrong with it.
    return bool(names & {"buses", "branches"}) and not has_columns(bundle.only, "pypsa_version")


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    filled = {sheet.place: sheet for sheet in sheets(bundle.files[0]) if sheet.rows}
    chosen = choose_tables(
        {place: sheet.name for place, sheet in filled.items()}, "sheet", findings
    )
    tables = {name: Table.empty(f"{bundle.files[0].name} ({name})") for name in SCHEMAS}
    for name, place in chosen.items():
        cells = filled[place].cells(known_names(SCHEMAS[name]), findings)
        tables[name] = typed_table(cells, SCHEMAS[name], findings)
    return tables
