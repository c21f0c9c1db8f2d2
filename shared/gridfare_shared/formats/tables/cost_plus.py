"""A table of what plants cost to build and run, by fuel."""

from dataclasses import dataclass

from gridfare_shared.arrays import Labels, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tables._names import read_named
from gridfare_shared.formats.tabular import has_columns
from gridfare_shared.table import Column, Schema

KIND = "cost-plus"

_NUMBERS = (
    Column("investment_per_kw", "number", required=True, low=0),
    Column("lifetime_years", "number", required=True, low=1, high=200),
    Column("fixed_per_kw_year", "number", required=True, low=0),
    Column("variable_per_mwh", "number", required=True),
    Column("capacity_factor", "number", low=0.001, high=1),
)
_SCHEMA = Schema(KIND, (Column("fuel", required=True), *_NUMBERS, Column("note")), ("fuel",))


@dataclass(frozen=True)
class FuelCosts:
    """One entry a plant; NaN where the table does not have its fuel."""

    investment_per_kw: Vector
    lifetime_years: Vector
    fixed_per_kw_year: Vector
    variable_per_mwh: Vector
    capacity_factor: Vector


def recognises(file: File) -> bool:
    own = ("investment_per_kw", "fixed_per_kw_year")
    return any(has_columns(file, "fuel", name) for name in own)


def check(file: File, findings: Findings) -> dict[str, int]:
    return {"fuels": len(read_named(file, _SCHEMA, findings).table)}


def read_cost_plus(file: File, fuel: Labels, findings: Findings) -> FuelCosts:
    """The costs of plants that burn these fuels."""
    rows = read_named(file, _SCHEMA, findings)
    findings.raise_errors()
    return FuelCosts(**{column.name: rows.look_up(fuel, column) for column in _NUMBERS})
