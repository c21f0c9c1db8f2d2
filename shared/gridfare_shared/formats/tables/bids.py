"""A table of bids for regulation: technical parameters with two price levels, or price bands."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Positions
from gridfare_shared.findings import Findings, some
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.table import Column, Schema, Table

KIND = "bids"

_Rows: TypeAlias = dict[str, Any]
"""An array for each column."""

_ROUNDING_MW = 1e-6
_WHO = (Column("period", "period"), Column("unit", required=True), Column("owner"))
_PRICES = ("offer_price_1", "offer_price_2", "bid_price_1", "bid_price_2")
_TECHNICAL = Schema(
    KIND,
    (
        *_WHO,
        Column("available_mw", "number", required=True, low=0),
        Column("schedule_mw", "number", required=True, low=0),
        Column("min_stable_mw", "number", required=True, low=0),
        *(Column(name, "number") for name in _PRICES),
    ),
    ("period", "unit"),
)
_BANDS = Schema(
    KIND,
    (
        *_WHO,
        Column("available_mw", "number", low=0),
        Column("side", required=True),
        Column("price", "number", required=True),
        Column("mw", "number", required=True, low=0),
    ),
)


@dataclass(frozen=True)
class Bids:
    """What a file of bids holds, in an order that does not depend on the order of its rows."""

    periods: list[str]
    """Empty where the file names none. The frames' `period` is then ""."""
    units: pd.DataFrame
    """period, unit, owner, available_mw; in the technical layout, its other columns too."""
    bands: pd.DataFrame | None
    """period, unit, side, price, mw; None in the technical layout."""


def recognises(file: File) -> bool:
    if has_columns(file, "unit"):
        return _is_technical(file) or has_columns(file, "side") or has_columns(file, "price", "mw")
    return has_columns(file, "offer_price_1") or has_columns(file, "side", "price", "mw")


def check(file: File, findings: Findings) -> dict[str, int]:
    bids = read_bids(file, findings)
    counts = {"units": bids.units["unit"].nunique(), "periods": max(len(bids.periods), 1)}
    return counts if bids.bands is None else counts | {"bands": len(bids.bands)}


def read_bids(file: File, findings: Findings) -> Bids:
    """Either layout. Raises `InputError` with every finding."""
    schema = _TECHNICAL if _is_technical(file) else _BANDS
    table = read_table(file, schema, findings)
    if not len(table):
        findings.error("It has no bids.", file=file.name, remedy="Add a row for each unit.")
        findings.raise_errors()
    rows = {column.name: table.values(column) for column in schema.columns}
    named = rows["period"] != ""
    if named.any():
        remedy = "Give every row a period, or none."
        table.refuse(findings, ~named, "period", "This cell is empty.", remedy)
    bands = None
    if schema is _TECHNICAL:
        _check_technical(table, rows, findings)
        order = np.argsort(_unit_keys(rows))
        units = {name: cells[order] for name, cells in rows.items()}
    else:
        units, bands = _read_bands(table, rows, findings)
    findings.raise_errors()
    if not (units["available_mw"] > 0).any():
        findings.error("No unit has any capacity.", file=file.name, remedy="Check the MW.")
        findings.raise_errors()
    _warn_of_spellings(table, rows, findings)
    periods = in_order(pd.unique(rows["period"][named]))
    return Bids(periods, pd.DataFrame(units), None if bands is None else pd.DataFrame(bands))


def in_order(periods: Iterable[str]) -> list[str]:
    """Numbers and times in their own order, `h2` before `h10`, and mere names as they came."""
    names = list(periods)
    for key in (float, datetime.fromisoformat):
        try:
            return sorted(sorted(names), key=key)
        except (ValueError, TypeError):
            continue
    if len({re.sub(r"[0-9]+", "0", name) for name in names}) > 1:
        return names
    return sorted(names, key=lambda n: ([d.zfill(20) for d in re.findall(r"[0-9]+", n)], n))


def _is_technical(file: File) -> bool:
    if has_columns(file, "side", "price", "mw"):
        return False
    return any(has_columns(file, name) for name in ("schedule_mw", *_PRICES))


def _check_technical(table: Table, rows: _Rows, findings: Findings) -> None:
    """No unit is above its capacity, and each level that holds MW has a price."""
    available, schedule, stable = (
        rows[name] for name in ("available_mw", "schedule_mw", "min_stable_mw")
    )
    # A unit that is out of service keeps its minimum stable output on paper.
    stable = np.where(available == 0, 0.0, stable)
    for name, mw in (("schedule_mw", schedule), ("min_stable_mw", stable)):
        above = (mw > available + _ROUNDING_MW) & (available >= 0)
        table.refuse(
            findings, above, name, "{value} is above available_mw.", "Correct one of them."
        )
    levels = (
        stable - schedule,
        available - np.maximum(schedule, stable),
        np.minimum(schedule, stable),
        schedule - stable,
    )
    reported = {(f.row, f.column) for f in findings.errors if f.file == table.file}
    for name, mw in zip(_PRICES, levels, strict=True):
        unpriced = (mw > _ROUNDING_MW) & np.isnan(rows[name])
        if name in table:
            unpriced &= ~table.frame.index.isin([row for row, c in reported if c == name])
            message = "This cell is empty, and the unit has MW at this level."
            table.refuse(findings, unpriced, name, message, "Give it a price.")
        elif unpriced.any():
            findings.error(
                "This column is missing.", file=table.file, column=name, remedy="Add it."
            )


def _read_bands(table: Table, rows: _Rows, findings: Findings) -> tuple[_Rows, _Rows]:
    """The units and their bands. A unit's owner and capacity may stand on any of its rows."""
    side = np.array([text.lower() for text in rows["side"]], dtype=object)
    up, down = side == "up", side == "down"
    remedy = "Write up for an offer to produce more, or down for a bid to produce less."
    table.refuse(
        findings, ~(up | down | (side == "")), "side", '"{value}" is not up or down.', remedy
    )
    _, first, unit = np.unique(_unit_keys(rows), return_index=True, return_inverse=True)
    units = {name: rows[name][first] for name in ("period", "unit", "owner", "available_mw")}
    given = {"owner": rows["owner"] != "", "available_mw": ~np.isnan(rows["available_mw"])}
    for name, has in given.items():
        stated, at = np.unique(unit[has], return_index=True)
        units[name][stated] = rows[name][has][at]
        differs = has & (rows[name] != units[name][unit]) & (rows["unit"] != "")
        message = '"{value}" differs from an earlier row of this unit.'
        table.refuse(findings, differs, name, message, f"Give a unit one {name} in a period.")
    findings.raise_errors()

    order = np.lexsort((rows["mw"], rows["price"], up, unit))
    order = order[rows["mw"][order] > 0]
    up_mw, down_mw = (
        np.bincount(unit[order], (rows["mw"] * own)[order], len(first)) for own in (up, down)
    )
    available = np.where(np.isnan(units["available_mw"]), up_mw + down_mw, units["available_mw"])
    if (over := np.maximum(up_mw, down_mw) > available + _ROUNDING_MW).any():
        findings.warn(
            f"The bands of {some(pd.unique(units['unit'][over]))} add up to more than "
            "available_mw. They clear in full, and their sum stands as the capacity.",
            file=table.file,
            remedy="Cut the bands to what the unit can deliver.",
        )
    units["available_mw"] = np.where(over, np.maximum(up_mw, down_mw), available)
    bands = {name: rows[name][order] for name in ("period", "unit", "price", "mw")}
    return units, bands | {"side": side[order]}


def _unit_keys(rows: _Rows) -> Positions:
    """A number for each row that sorts as its period and unit do."""
    period, unit = (pd.factorize(rows[name], sort=True)[0] for name in ("period", "unit"))
    return np.asarray(period * len(unit) + unit, dtype=np.int64)


def _warn_of_spellings(table: Table, rows: _Rows, findings: Findings) -> None:
    """One firm under two spellings would hide its market power."""
    for column in ("unit", "owner"):
        seen: dict[str, str] = {}
        for name in sorted(set(rows[column])):
            if (other := seen.setdefault(" ".join(name.casefold().split()), name)) != name:
                findings.warn(
                    f'"{name}" and "{other}" differ only in case or spacing, and count as two.',
                    file=table.file,
                    column=column,
                    remedy="Spell them alike if they are one.",
                )
