"""The one reader of every table that users bring."""

import csv
import io
import re

import numpy as np
import pandas as pd

from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.formats.files import File
from gridfare_shared.table import Column, Schema, Table, check_table

_FLAGS = {"true": 1.0, "1": 1.0, "yes": 1.0, "false": 0.0, "0": 0.0, "no": 0.0, "": np.nan}


def read_table(file: File, schema: Schema, findings: Findings) -> Table:
    """The columns of `schema` that the file has, typed and checked. Faults go to `findings`."""
    table = parse_table(file, schema, findings)
    check_table(table, schema, findings)
    return table


def has_columns(file: File, *names: str) -> bool:
    """Whether the file is a table whose header has all these columns."""
    try:
        header = next(csv.reader(io.StringIO(file.data[:65536].decode("utf-8-sig", "replace"))), [])
    except csv.Error:
        return False
    return set(names) <= {_plain(cell) for cell in header}


def parse_table(file: File, schema: Schema, findings: Findings) -> Table:
    """As `read_table`, without the checks of `check_table`."""
    try:
        reader = csv.reader(io.StringIO(file.data.decode("utf-8-sig"), newline=""))
        rows = dict((reader.line_num, row) for row in reader if "".join(row).strip())  # noqa: C402
    except (UnicodeDecodeError, csv.Error) as error:
        findings.error(f"It is not a CSV file in UTF-8: {error}.", file=file.name)
        return Table(file.name, pd.DataFrame())
    if not rows:
        return Table(file.name, pd.DataFrame())
    header = rows.pop(min(rows))
    for line in [line for line, row in rows.items() if len(row) != len(header)]:
        message = f"It has {len(rows.pop(line))} cells, and the header has {len(header)}."
        findings.error(message, file=file.name, row=line, remedy="Check its commas.")
    known = {name: column for column in schema.columns for name in (column.name, *column.aliases)}
    absent = set(known) - {_plain(name) for name in header}
    columns = {}
    for at, name in enumerate(header):
        column = known.get(_plain(name)) or (
            Column(name.strip(), "number") if schema.wide else None
        )
        if column is None and (guess := did_you_mean(name, sorted(absent))):
            findings.error("This column is unknown.", file=file.name, column=name, remedy=guess)
        elif column is None:
            findings.warn("This column is not used.", file=file.name, column=name)
        elif column.name in columns:
            findings.error("This column stands twice.", file=file.name, column=name)
        else:
            cells = pd.Series([row[at].strip() for row in rows.values()], list(rows), dtype=object)
            columns[column.name] = _typed(file.name, cells, column, findings)
    return Table(file.name, pd.DataFrame(columns, index=list(rows)))


def _plain(header: str) -> str:
    return re.sub(r"[\s-]+", "_", header.strip().lower())


def _typed(file: str, cells: "pd.Series[str]", column: Column, findings: Findings) -> pd.Series:
    if column.kind in ("text", "period"):
        return cells
    flag = column.kind == "flag"
    values = cells.str.lower().map(_FLAGS) if flag else cells.map(_number)
    wrong = (values.isna() & (cells != "")).to_numpy()
    message = '"{value}" is not ' + ("true or false." if flag else "a number.")
    text = Table(file, cells.to_frame(column.name))
    text.refuse(findings, wrong, column.name, message, "Correct it, or leave the cell empty.")
    return values.astype(float)


def _number(cell: str) -> float:
    try:
        return np.nan if "_" in cell else float(cell)
    except ValueError:
        return np.nan
