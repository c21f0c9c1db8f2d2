"""A table of transfer limits between zones."""

import numpy as np

from gridfare_shared.arrays import Labels, Matrix
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.table import Column, Schema

KIND = "borders"

_LIMIT = Column("limit_mw", "number", required=True, low=0, infinite=True)
_SCHEMA = Schema(
    KIND,
    (Column("from_zone", required=True), Column("to_zone", required=True), _LIMIT),
    ("from_zone", "to_zone"),
)


def recognises(file: File) -> bool:
    return has_columns(file, "from_zone", "to_zone")


def check(file: File, findings: Findings) -> dict[str, int]:
    return {"borders": len(read_table(file, _SCHEMA, findings))}


def read_borders(file: File, zones: Labels, findings: Findings) -> Matrix:
    """MW from each zone to each. A row holds both ways, unless its reverse has a row too."""
    table = read_table(file, _SCHEMA, findings)
    sender, receiver = (table.positions(findings, c, zones, "the zones") for c in _SCHEMA.key)
    same = (sender == receiver) & (sender >= 0)
    table.refuse(findings, same, "to_zone", 'Both sides are "{value}".', "Correct one side.")
    findings.raise_errors()
    limit_mw = np.zeros((len(zones), len(zones)))
    limit_mw[receiver, sender] = table.values(_LIMIT)
    limit_mw[sender, receiver] = table.values(_LIMIT)
    return limit_mw
