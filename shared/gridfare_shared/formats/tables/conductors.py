"""A table of what a km of line costs a year, by conductor."""

from gridfare_shared.arrays import Labels, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tables._names import read_named
from gridfare_shared.formats.tabular import has_columns
from gridfare_shared.table import Column, Schema

KIND = "conductors"

_COST = Column("annual_cost_per_km", "number", required=True, low=0)
_SCHEMA = Schema(KIND, (Column("conductor", required=True), _COST, Column("note")), ("conductor",))


def recognises(file: File) -> bool:
    """A grid's table of branches has a conductor column too."""
    return has_columns(file, "conductor") and not any(
        has_columns(file, name) for name in ("branch", "from_bus")
    )


def check(file: File, findings: Findings) -> dict[str, int]:
    return {"conductors": len(read_named(file, _SCHEMA, findings).table)}


def read_conductors(file: File, conductor: Labels, findings: Findings) -> Vector:
    """The cost a km a year of each of these conductors; NaN where the table has none."""
    rows = read_named(file, _SCHEMA, findings)
    findings.raise_errors()
    return rows.look_up(conductor, _COST)
