"""Prices by period and bus: long, with a column a bus, or with a column a period."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels, Matrix, Positions, Vector
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, parse_table, read_table
from gridfare_shared.table import Column, Schema, Table, locate

KIND = "prices"

_TIMES = ("time", "timestamp", "datetime", "snapshot", "hour")
_PERIOD = Column("period", "period", aliases=_TIMES)
_BUS = Column("bus", required=True, aliases=("node",))
_PRICE = Column("price", "number", aliases=("lmp", "price_per_mwh"))
_HOURS = Column("hours", "number", default=1, low=1e-6)
_PARTS = (
    Column("energy", "number", aliases=("energy_price",)),
    Column("congestion", "number", aliases=("congestion_price",)),
    Column("loss", "number", aliases=("losses", "loss_price")),
)
"""Not used, but known, so that the tables of `prices` and of market operators read as they are."""

_OTHER_KINDS = ("unit", "generator", "load", "branch", "contract", "zone", "mw", "up_mw", "down_mw")
_LARGEST_MULTIPLIER = 5.0
_HEAD_BYTES = 2**20
_MOST_CELLS = 200_000_000
_SUGGESTIONS = 25
_FORMS = "Give columns period, bus and price; or period and a column a bus."


@dataclass(frozen=True)
class Prices:
    periods: Labels
    hours: Vector | None
    """None where the file gives none."""
    price: Matrix
    """Periods by buses. NaN where the file gives none."""


def recognises(file: File) -> bool:
    """`period` and a column a bus looks like profiles, unless the values are not multipliers."""
    if _has(file, _BUS) and _has(file, _PRICE):
        return not any(has_columns(file, name) for name in ("generator", "unit", "mw"))
    unnamed_index = file.data.startswith((b",", b"\xef\xbb\xbf,"))
    if not (_has(file, _BUS) or _has(file, _PERIOD) or unnamed_index):
        return False
    if any(has_columns(file, name) for name in _OTHER_KINDS):
        return False
    whole = len(file.data) <= _HEAD_BYTES or file.data.startswith(b"PK")
    head = file if whole else File(file.name, file.data[: file.data.rfind(b"\n", 0, _HEAD_BYTES)])
    try:
        table = parse_table(head, _wide_schema(file), Findings())
    except InputError:
        return False
    names = _value_columns(table)
    if _BUS.name in table:
        return bool(names) and all(map(_is_period, names))
    values = np.abs(table.frame[names].to_numpy(dtype=float))
    values = values[np.isfinite(values)]
    if len(names) < 2 or not len(values):
        return False
    return not has_columns(file, "period") or bool(np.median(values) > _LARGEST_MULTIPLIER)


def check(file: File, findings: Findings) -> dict[str, int]:
    periods, buses = read_prices(file, None, findings).price.shape
    return {"periods": periods, "buses": buses}


def read_prices(file: File, buses: Labels | None, findings: Findings) -> Prices:
    """The prices of these buses, or of the file's own. Raises `InputError` with every fault."""
    if _has(file, _BUS) and _has(file, _PRICE):
        prices = _long(file, buses, findings)
    else:
        prices = _wide(file, buses, findings)
    if not findings.errors and np.isnan(prices.price).all():
        findings.error("It holds no price.", file=file.name, remedy=_FORMS)
    findings.raise_errors()
    return prices


def _long(file: File, buses: Labels | None, findings: Findings) -> Prices:
    columns = (_PERIOD, _BUS, _PRICE, *_PARTS, *_hours_column(file))
    table = read_table(file, Schema(KIND, columns, ("period", "bus")), findings)
    periods, period = _periods(table, findings)
    size, bus = _bus_rows(table, buses, findings)
    if len(periods) * size > _MOST_CELLS:
        message = f"It has {len(periods):,} periods for {size:,} buses, which is too many."
        findings.error(message, file=file.name, remedy="Keep fewer periods.")
    hours = None
    if _HOURS.name in table:
        given = table.values(_HOURS)
        hours = given[np.unique(period, return_index=True)[1]]
        message = "{value} differs from the hours in this period's first row."
        table.refuse(findings, given != hours[period], "hours", message, "Give one value a period.")
    findings.raise_errors()
    price = np.full((len(periods), size), np.nan)
    price[period, bus] = table.values(_PRICE)
    return Prices(periods, hours, price)


def _wide(file: File, buses: Labels | None, findings: Findings) -> Prices:
    table = read_table(file, _wide_schema(file), findings)
    names = _value_columns(table)
    values = table.frame[names].to_numpy(dtype=float)
    huge = np.abs(values) > 1e15
    for at in np.flatnonzero(huge.any(axis=0)):
        table.refuse(findings, huge[:, at], names[at], "{value} is too large.", "Give a price.")
    labels = np.array(names, dtype=object)
    hours = table.values(_HOURS) if _HOURS.name in table else None
    if _BUS.name in table:
        for name in (name for name in names if not _is_period(name)):
            message = "This column is neither price nor a period."
            findings.error(message, file=file.name, column=name[:200], remedy=_FORMS)
        periods, values = labels, values.T
        size, bus = _bus_rows(table, buses, findings)
    else:
        periods = np.arange(len(table)).astype(str).astype(object)
        if _PERIOD.name in table:
            periods = _periods(table, findings)[0]
        size, bus = _bus_columns(table, labels, labels if buses is None else buses, findings)
    findings.raise_errors()
    price = np.full((len(periods), size), np.nan)
    price[:, bus] = values
    return Prices(periods, hours, price)


def _wide_schema(file: File) -> Schema:
    if _has(file, _BUS):
        return Schema(KIND, (_BUS,), ("bus",), wide=True)
    return Schema(KIND, (_PERIOD, *_hours_column(file)), ("period",), wide=True)


def _hours_column(file: File) -> tuple[Column, ...]:
    """Without the column, the length of a period comes from the grid."""
    return (_HOURS,) if _has(file, _HOURS) else ()


def _periods(table: Table, findings: Findings) -> tuple[Labels, Positions]:
    """The periods in the order that they first stand in, and the period of each row."""
    labels = table.values(_PERIOD)
    if _PERIOD.name in table:
        table.refuse(findings, labels == "", "period", "This cell is empty.", "Give it a value.")
    else:
        labels[:] = "0"
    period, periods = pd.factorize(labels)
    return np.asarray(periods, dtype=object), np.asarray(period, dtype=np.int64)


def _bus_rows(table: Table, buses: Labels | None, findings: Findings) -> tuple[int, Positions]:
    if buses is None:
        buses = np.asarray(pd.unique(table.values(_BUS)), dtype=object)
    return len(buses), table.positions(findings, "bus", buses, "the grid")


def _bus_columns(
    table: Table, names: Labels, buses: Labels, findings: Findings
) -> tuple[int, Positions]:
    found = locate(names, buses)
    for done, name in enumerate(names[found < 0]):
        guess = did_you_mean(name, buses) if done < _SUGGESTIONS else None
        message = "This column is not a bus of the grid."
        findings.error(message, file=table.file, column=name[:200], remedy=guess or _FORMS)
    return len(buses), found


def _value_columns(table: Table) -> list[str]:
    return [str(name) for name in table.frame.columns if name not in ("period", "bus", "hours")]


def _is_period(name: str) -> bool:
    return bool(re.search(r"\d", name))


def _has(file: File, column: Column) -> bool:
    return any(has_columns(file, name) for name in (column.name, *column.aliases))
