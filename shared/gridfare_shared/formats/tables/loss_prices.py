"""A table of what each owner of branches charges for a MWh of losses."""

import numpy as np

from gridfare_shared.arrays import Labels, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.table import Column, Schema

KIND = "loss prices"

_PRICE = Column("loss_price", "number", required=True)
_SCHEMA = Schema(KIND, (Column("owner", required=True), _PRICE), ("owner",))


def recognises(file: File) -> bool:
    return has_columns(file, "owner", "loss_price")


def check(file: File, findings: Findings) -> dict[str, int]:
    table = read_table(file, _SCHEMA, findings)
    if not len(table) and not findings.errors:
        findings.error("It lists no owners.", file=file.name, remedy="Add a row for each.")
    return {"owners": len(table)}


def read_loss_prices(file: File, owners: Labels, findings: Findings) -> Vector:
    """The price of each of these owners; NaN where the file gives none."""
    table = read_table(file, _SCHEMA, findings)
    price = np.full(len(owners) + 1, np.nan)
    price[table.positions(findings, "owner", owners, "the branches' owners")] = table.values(_PRICE)
    findings.raise_errors()
    return price[:-1]
