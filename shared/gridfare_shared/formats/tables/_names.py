"""Tables keyed by a name such as a fuel, in which case, spaces and underscores do not count."""

import re
from dataclasses import dataclass

import numpy as np

from gridfare_shared.arrays import Labels, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import read_table
from gridfare_shared.table import Column, Schema, Table, locate


@dataclass(frozen=True)
class Named:
    table: Table
    keys: Labels

    def look_up(self, names: Labels, column: Column) -> Vector:
        """The column's value for each name; NaN for a name that has no row."""
        return np.append(self.table.values(column), np.nan)[locate(_folded(names), self.keys)]


def read_named(file: File, schema: Schema, findings: Findings) -> Named:
    """A table whose first column is the name. Two spellings of one name are a fault."""
    table, key = read_table(file, schema, findings), schema.columns[0]
    if not len(table) and not findings.errors:
        findings.error("It has no rows.", file=file.name, remedy=f"Add one for each {key.name}.")
    names = table.values(key)
    keys = _folded(names)
    respelt = names[locate(keys, keys)] != names
    message = '"{value}" is in an earlier row too, spelt differently.'
    table.refuse(findings, respelt, key.name, message, "Keep one of the rows.")
    return Named(table, keys)


def _folded(names: Labels) -> Labels:
    folded = {name: re.sub(r"[\s_]+", "", name.casefold()) or name for name in set(names)}
    return np.array([folded[name] for name in names], dtype=object)
