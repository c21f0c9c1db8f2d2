"""A table of bus and zone, such as the one that `zones` writes."""

import numpy as np

from gridfare_shared.arrays import Labels
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.table import Column, Schema

KIND = "zones"

_SCHEMA = Schema(
    KIND, (Column("bus", required=True), Column("zone"), Column("silhouette", "number")), ("bus",)
)


def recognises(file: File) -> bool:
    return has_columns(file, "bus", "zone")


def check(file: File, findings: Findings) -> dict[str, int]:
    table = read_table(file, _SCHEMA, findings)
    return {"buses": len(table), "zones": len(set(table.values(Column("zone"))) - {""})}


def read_zones(file: File, buses: Labels, findings: Findings) -> Labels:
    """The zone of each of these buses; "" where the file gives none."""
    table = read_table(file, _SCHEMA, findings)
    zone = np.full(len(buses) + 1, "", dtype=object)
    zone[table.positions(findings, "bus", buses, "the grid")] = table.values(Column("zone"))
    return zone[:-1]
