"""Turns the native tables into a validated `Grid`, and back. Every reader ends here."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels
from gridfare_shared.findings import Findings
from gridfare_shared.grid.checks import check_grid
from gridfare_shared.grid.columns import Rows
from gridfare_shared.grid.elements import SCHEMAS, TABLES
from gridfare_shared.grid.model import Grid
from gridfare_shared.table import Column, Table, check_table

_KINDS = {kind.NAME: kind for kind in TABLES.values()}


def build_grid(given: Mapping[str, Table], findings: Findings) -> Grid:
    """The grid that native tables describe. Raises `InputError` with every finding."""
    tables = {name: given.get(name, Table(f"{name}.csv", pd.DataFrame())) for name in SCHEMAS}
    if not len(tables["buses"]) and not findings.errors:
        findings.error("The grid has no buses.", file=tables["buses"].file, remedy="List them.")
    if not len(tables["profiles"]):
        tables["profiles"] = _one_period(tables)
    for name, table in tables.items():
        check_table(table, SCHEMAS[name], findings)

    profiles = tables["profiles"]
    names = np.array([c for c in profiles.frame if c not in ("period", "hours")], dtype=object)
    multipliers = profiles.frame[list(names)].to_numpy(dtype=float)
    tables = {
        name: _profiles_in_any_case(tables[name], kind, names) for name, kind in _KINDS.items()
    }
    targets = {"profiles": (names, f"the columns of {profiles.file}")}
    built: dict[str, Any] = {}
    for name, kind in TABLES.items():
        table = tables[kind.NAME]
        built[name] = _rows(kind, table, targets, findings)
        if kind.NOUN in table or not len(table):
            targets[name] = (table.values(Column(kind.NOUN)), table.file)

    grid = _with_defaults(Grid(profile_names=names, multipliers=multipliers, **built))
    check_grid(grid, tables, findings)
    findings.raise_errors()
    return grid


def _one_period(tables: Mapping[str, Table]) -> Table:
    """The periods of a grid with no profiles: those of its given flows, or a single hour."""
    flows = tables["flows"]
    ids = list(flows.frame["period"].unique()) if len(flows) and "period" in flows else ["0"]
    return Table(tables["profiles"].file, pd.DataFrame({"period": ids}, index=[0] * len(ids)))


def _profiles_in_any_case(table: Table, kind: type[Rows], names: Labels) -> Table:
    """A profile's name is a header, so its letter case counts only where two differ by it."""
    columns = [c for c, target in kind.references().items() if target == "profiles" and c in table]
    for column in columns:
        if unknown := set(table.frame[column]) - {"", *names}:
            folded = Counter(name.casefold() for name in names)
            spelt = {name.casefold(): name for name in names if folded[name.casefold()] == 1}
            cells = [spelt.get(c.casefold(), c) if c in unknown else c for c in table.frame[column]]
            table = Table(table.file, table.frame.assign(**{column: np.array(cells, dtype=object)}))
    return table


def _rows(
    kind: type[Rows], table: Table, targets: Mapping[str, tuple[Labels, str]], findings: Findings
) -> Rows:
    references = kind.references()
    values = {}
    for field in fields(kind):
        if field.name not in references:
            values[field.name] = table.values(kind.column(field))
        elif references[field.name] in targets:
            values[field.name] = table.positions(
                findings, field.name, *targets[references[field.name]]
            )
        else:  # The other table has no ids, which is already reported.
            values[field.name] = np.full(len(table), -1)
    return kind(**values)


def _with_defaults(grid: Grid) -> Grid:
    """Fill the cells whose default is another cell."""
    branches, links, storage = grid.branches, grid.links, grid.storage
    charge = np.where(np.isnan(storage.max_charge_mw), storage.max_mw, storage.max_charge_mw)
    return replace(
        grid,
        branches=replace(branches, tap=np.where(branches.tap == 0, 1.0, branches.tap)),
        buses=replace(grid.buses, kv=np.where(grid.buses.kv == 0, np.nan, grid.buses.kv)),
        links=replace(links, min_mw=np.where(np.isnan(links.min_mw), -links.max_mw, links.min_mw)),
        storage=replace(storage, max_charge_mw=charge),
    )


def grid_frames(grid: Grid) -> dict[str, pd.DataFrame]:
    """The native tables of a grid, without empty tables or columns that hold only defaults."""
    frames = {}
    for name, kind in TABLES.items():
        rows = getattr(grid, name)
        columns = {}
        for field in fields(kind):
            column, values = kind.column(field), getattr(rows, field.name)
            if target := kind.references().get(field.name):
                ids = grid.profile_names if target == "profiles" else getattr(grid, target).id
                values = np.append(ids, "")[values]
            if column.required or not _all_default(column, values):
                columns[column.name] = values
        if name == "periods":
            columns |= dict(zip(grid.profile_names, grid.multipliers.T, strict=True))
        if len(rows):
            frames[kind.NAME] = pd.DataFrame(columns)
    return frames


def _all_default(column: Column, values: Any) -> bool:
    if column.kind in ("text", "period"):
        return bool((values == "").all())
    return bool((np.isnan(values) if np.isnan(column.default) else values == column.default).all())


def grid_from_frames(frames: Mapping[str, pd.DataFrame]) -> Grid:
    """The inverse of `grid_frames`: typed frames with the native columns, validated."""
    tables = {
        name: Table(f"{name}.csv", frame.set_axis(pd.RangeIndex(2, len(frame) + 2)))
        for name, frame in frames.items()
    }
    return build_grid(tables, Findings())
