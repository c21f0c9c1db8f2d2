"""Which files, sheets or keys are the tables of a native grid."""

from collections.abc import Mapping

from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.formats._tabular.cells import plain
from gridfare_shared.grid.elements import SCHEMAS

_SYNONYMS = {"lines": "branches", "nodes": "buses", "periods": "profiles", "bus": "buses"}


def table_name(given: str) -> str | None:
    """The table that a name stands for, in any letter case."""
    name = plain(given.lower().removesuffix(".csv"))
    return name if name in SCHEMAS else None


def choose_tables(names: Mapping[str, str], noun: str, findings: Findings) -> dict[str, str]:
    """The place of each table, from the name at each place. Any other place gets a finding."""
    chosen: dict[str, str] = {}
    absent = sorted(SCHEMAS.keys() - {table_name(given) for given in names.values()})
    for place, given in names.items():
        name = table_name(given)
        if name in chosen:
            message = f"The {name} are in {chosen[name]} too."
            findings.error(message, file=place, remedy="Keep one of them.")
        elif name:
            chosen[name] = place
        elif guess := _meant(plain(given), absent):
            findings.error("This is not a table of a grid.", file=place, remedy=guess)
        else:
            findings.warn(f"This {noun} is not part of a grid, and is not used.", file=place)
    return chosen


def _meant(name: str, absent: list[str]) -> str | None:
    """A table that the grid lacks and this name is close to: leaving it out would mislead."""
    return did_you_mean(_SYNONYMS.get(name, name), absent)
