"""The native grid as one JSON object, with a list of rows, or an object of columns, a table."""

import json
import re
from collections import Counter
from typing import Any

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular.cells import MAX_CELLS, Cells, cells_of_values
from gridfare_shared.formats._tabular.columns import typed_table
from gridfare_shared.formats._tabular.text import decode, glimpse
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.grids._native import choose_tables
from gridfare_shared.grid.elements import SCHEMAS
from gridfare_shared.table import Table

FORMAT = "native JSON"
VERSION = 1

_MARK = re.compile(r'"(buses|branches)"\s*:\s*[\[{]', re.IGNORECASE)
_OTHERS = re.compile(r'"(pandapowerNet|FeatureCollection)"')
_SHAPE = 'Write a table as [{"bus": "A"}, {"bus": "B"}] or as {"bus": ["A", "B"]}.'


def recognises(bundle: Bundle) -> bool:
    if bundle.only is None or not glimpse(bundle.only.data, 4096).lstrip().startswith("{"):
        return False
    text = glimpse(bundle.only.data, len(bundle.only.data))
    return not _OTHERS.search(text) and bool(_MARK.search(text))


def read(bundle: Bundle, findings: Findings) -> dict[str, Table]:
    file = bundle.files[0]
    document = _parse(file, findings)
    if (version := document.pop("version", VERSION)) not in (VERSION, str(VERSION)):
        message = f"Its version is {str(version)[:20]}, and this Gridfare reads version {VERSION}."
        raise InputError(Finding(file=file.name, message=message, remedy="Upgrade Gridfare."))
    keys = {f"{file.name} ({key[:200]})": key for key in document}
    tables = {name: Table.empty(f"{file.name} ({name})") for name in SCHEMAS}
    for name, place in choose_tables(keys, "key", findings).items():
        if cells := _cells(place, document[keys[place]], findings):
            tables[name] = typed_table(cells, SCHEMAS[name], findings)
    return tables


def _parse(file: File, findings: Findings) -> dict[str, Any]:
    text, row = decode(file.name, file.data, findings), None
    try:
        document: dict[str, Any] = json.loads(
            text, object_pairs_hook=_object, parse_constant=_named
        )
        if "\\ud" in text or "\\uD" in text:
            json.dumps(document, ensure_ascii=False).encode()
        return document
    except json.JSONDecodeError as error:
        message, row = f"It is not valid JSON: {error.msg.lower()}.", error.lineno
    except RecursionError:
        message = "It is nested too deeply."
    except UnicodeEncodeError:
        message = "It holds half of a \\u surrogate pair."
    except ValueError as error:
        message = f"It cannot be read: {error}."
    raise InputError(Finding(file=file.name, row=row, message=message, remedy="Correct it."))


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {key[:200]!r} stands twice in one object")
    return members


def _named(constant: str) -> float:
    if constant == "NaN":
        raise ValueError("NaN is not JSON, so write null for an empty cell")
    return float(constant)


def _cells(place: str, table: Any, findings: Findings) -> Cells | None:
    """Rows are numbered from 1."""
    rows: list[Any]
    if isinstance(table, list) and all(isinstance(row, dict) for row in table):
        header = list(dict.fromkeys(key for row in table for key in row))
        if len(header) * len(table) > MAX_CELLS:
            findings.error(f"It has more than {MAX_CELLS:,} cells.", file=place, remedy="Use CSV.")
            return None
        rows = [[row.get(key) for key in header] for row in table]
    elif isinstance(table, dict) and all(isinstance(column, list) for column in table.values()):
        if len({len(column) for column in table.values()}) > 1:
            findings.error("Its columns differ in length.", file=place, remedy=_SHAPE)
            return None
        header, rows = list(table), [list(row) for row in zip(*table.values(), strict=True)]
    else:
        findings.error("This is not a table.", file=place, remedy=_SHAPE)
        return None
    for line, row in enumerate(rows, 1):
        for at in [at for at, cell in enumerate(row) if isinstance(cell, list | dict)]:
            message = "This cell holds a list or an object."
            findings.error(message, file=place, row=line, column=header[at], remedy=_SHAPE)
            row[at] = None
    return cells_of_values(place, header, list(enumerate(rows, 1)))
