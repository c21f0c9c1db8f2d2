"""A table of generators' costs and limits, by generator or by fuel, laid over a grid."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from gridfare_shared.arrays import Labels, Mask, Positions
from gridfare_shared.findings import Findings, count, did_you_mean, some
from gridfare_shared.formats._tabular.cells import plain
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.grid.elements import Generators, Offers
from gridfare_shared.grid.model import Grid
from gridfare_shared.table import Column, Schema, Table, locate

KIND = "costs"

_CURVE = ("cost_per_mwh", "cost_per_mw2h", "cost_per_h")
_LIMITS = ("min_mw", "max_mw", "min_stable_mw", "ramp_up_mw_per_h", "ramp_down_mw_per_h")
_VALUES = (*_CURVE, *_LIMITS, "start_cost", "stop_cost", "min_up_h", "min_down_h")
_ALIASES = {"cost_per_mwh": ("marginal_cost", "cost")}
_GENERATOR, _FUEL = Column("generator"), Column("fuel", aliases=("carrier",))
_MW, _PRICE = Column("mw", "number", low=0), Column("price", "number")
_SCHEMA = Schema(
    KIND,
    (
        _GENERATOR,
        _FUEL,
        *(
            replace(Generators.column(field), default=np.nan, aliases=_ALIASES.get(field.name, ()))
            for field in fields(Generators)
            if field.name in _VALUES
        ),
        _MW,
        _PRICE,
    ),
)
_COLUMNS = {column.name: column for column in _SCHEMA.columns}


def recognises(file: File) -> bool:
    keys, values = ("generator", "fuel", "carrier"), (*_VALUES, "marginal_cost", "cost", "price")
    ours = any(has_columns(file, key, value) for key in keys for value in values)
    return ours and not any(has_columns(file, name) for name in ("contract", "period", "storage"))


def check(file: File, findings: Findings) -> dict[str, int]:
    table = _read(file, findings)
    generators, fuels = table.values(_GENERATOR), table.values(_FUEL)
    counts = {
        "generators": len(set(generators) - {""}),
        "fuels": len(set(fuels[generators == ""])),
        "offers": int(_is_step(table).sum()),
    }
    return {name: number for name, number in counts.items() if number}


def apply_costs(grid: Grid, file: File, findings: Findings) -> Grid:
    """A generator's own row comes before its fuel's, and an empty cell changes nothing.

    A new cost_per_mwh, or new steps, replace the generator's whole cost curve.
    """
    before = len(findings.errors)
    if not recognises(file):
        remedy = "It needs a generator or a fuel column, and cost_per_mwh."
        findings.error("This is not a table of costs.", file=file.name, remedy=remedy)
        return grid
    table, units = _read(file, findings), grid.generators
    named = table.positions(findings, "generator", units.id, "the grid's generators")
    fuel = units.fuel.copy()
    labelled = (named >= 0) & (table.values(_FUEL) != "")
    fuel[named[labelled]] = table.values(_FUEL)[labelled]
    of_fuel = _fuel_rows(table, fuel, findings)
    if len(findings.errors) > before:
        return grid

    steps = _is_step(table)
    stepped = np.isin(np.arange(len(units)), named[steps])
    given = {}
    for name in _VALUES:
        cells = table.values(_COLUMNS[name])
        given[name] = np.append(cells, np.nan)[of_fuel]
        if name in _CURVE[:2]:
            given[name][stepped] = np.nan
        own = (named >= 0) & ~np.isnan(cells)
        given[name][named[own]] = cells[own]
    priced = stepped | ~np.isnan(given["cost_per_mwh"])
    old: dict[str, Any] = {name: getattr(units, name) for name in _VALUES}
    old |= {name: np.where(priced, 0.0, old[name]) for name in _CURVE}
    # Steps that are dropped may have been all that gave a generator its capacity.
    offered = np.bincount(grid.offers.generator, grid.offers.mw, len(units))
    unsized = priced & ~stepped & grid.has_offers() & np.isnan(units.max_mw)
    old["max_mw"] = np.where(unsized, offered + np.minimum(units.min_mw, 0), units.max_mw)
    new = {name: np.where(np.isnan(given[name]), old[name], given[name]) for name in _VALUES}
    units = replace(units, fuel=fuel, cost_profile=np.where(priced, -1, units.cost_profile), **new)
    _check_limits(units, file, findings)
    kept = grid.offers.take(~priced[grid.offers.generator])
    offers = Offers(
        np.append(kept.generator, named[steps]),
        np.append(kept.mw, table.values(_MW)[steps]),
        np.append(kept.price, table.values(_PRICE)[steps]),
    )
    grid = replace(grid, generators=units, offers=offers)
    _say_what_changed(grid, priced, file, findings)
    return grid


def _read(file: File, findings: Findings) -> Table:
    table = read_table(file, _SCHEMA, findings)
    if not len(table) and not findings.errors:
        findings.error("It has no rows.", file=file.name, remedy="Add one a generator or a fuel.")
    reported = table.frame.index.isin([f.row for f in findings.errors if f.file == table.file])
    generator, fuel, steps = table.values(_GENERATOR), table.values(_FUEL), _is_step(table)
    key = "generator" if "generator" in table else "fuel"
    nameless = (generator == "") & (fuel == "")
    table.refuse(findings, nameless, key, "This cell is empty.", "Name a generator or a fuel.")
    remedy = "A step has a generator, mw and price. For one price, use cost_per_mwh."
    for column in (_GENERATOR, _MW, _PRICE):
        cells = table.values(column)
        empty = (cells == "" if column is _GENERATOR else np.isnan(cells)) & ~nameless & ~reported
        table.refuse(findings, steps & empty, column.name, "This step lacks it.", remedy)

    whose = np.where(generator != "", "generator " + generator, "fuel " + _folded(fuel))
    for name in (name for name in _VALUES if name in table):
        cells = table.values(_COLUMNS[name])
        rows = np.flatnonzero(~np.isnan(cells) & ~nameless)
        first = rows[locate(whose[rows], whose[rows])]
        again = np.zeros(len(table), dtype=bool)
        again[rows] = (first != rows) & ~(steps[rows] & (cells[first] == cells[rows]))
        message = "This is a duplicate: an earlier row gives it for the same generator or fuel."
        table.refuse(findings, again, name, message, "Keep one of them.")
    both = ~np.isnan(table.values(_COLUMNS["cost_per_mwh"])) & (locate(whose, whose[steps]) >= 0)
    table.refuse(findings, both, "cost_per_mwh", "It has steps too.", "Give one or the other.")
    return table


def _is_step(table: Table) -> Mask:
    return np.asarray(~np.isnan(table.values(_MW)) | ~np.isnan(table.values(_PRICE)))


def _folded(fuels: Labels) -> Labels:
    return np.array([plain(fuel) or fuel for fuel in fuels], dtype=object)


def _fuel_rows(table: Table, fuel: Labels, findings: Findings) -> Positions:
    """The row for each generator's fuel, or -1. A price list may hold fuels that the grid lacks."""
    names = table.values(_FUEL)
    rows = np.flatnonzero((table.values(_GENERATOR) == "") & (names != ""))
    keys, known = _folded(names[rows]), sorted(set(fuel) - {""})
    again = np.isin(np.arange(len(table)), rows[locate(keys, keys) != np.arange(len(rows))])
    if not findings.errors:
        table.refuse(findings, again, "fuel", '"{value}" has an earlier row.', "Join the two.")
    unused = rows[locate(keys, _folded(fuel)) < 0]
    report = findings.error if len(unused) == len(table) else findings.warn
    listed = f"The grid's fuels are {some(known, 12)}."
    for at in unused[:200]:
        report(
            f'No generator has the fuel "{names[at][:200]}", so this row is not used.',
            remedy=did_you_mean(names[at], known)
            or (listed if known else "The grid names no fuels, so give costs by generator."),
            **table.place(int(at), "fuel"),
        )
    return np.asarray(np.append(rows, -1)[locate(_folded(fuel), keys)])


def _check_limits(units: Generators, file: File, findings: Findings) -> None:
    stable = np.where(units.min_stable_mw > 0, units.min_stable_mw, -np.inf)
    for name, least in (("min_mw", units.min_mw), ("min_stable_mw", stable)):
        wrong = units.in_service & ((least > units.max_mw) | (least == np.inf))
        if wrong.any():
            findings.error(
                f"With this table, {name} is above max_mw for generator {some(units.id[wrong])}.",
                file=file.name,
                column=name,
                remedy=f"Give them a lower {name} too.",
            )


def _say_what_changed(grid: Grid, priced: Mask, file: File, findings: Findings) -> None:
    units = grid.generators
    own = units.in_service & ~priced & (grid.has_offers() | ~np.isnan(units.cost_per_mwh))
    if priced.any():
        text = f"{file.name} gives the whole cost of {count(int(priced.sum()), 'generator')}."
        findings.assume(
            text + f" The grid's own costs hold for {some(units.id[own])}." * bool(own.any())
        )
