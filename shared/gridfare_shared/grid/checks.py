"""Rules that span cells of a grid, and hold whatever analysis is asked for."""

from collections.abc import Mapping

import numpy as np

from gridfare_shared.findings import Findings, count, did_you_mean, some
from gridfare_shared.grid.elements import TABLES
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.needs import cost_faults
from gridfare_shared.grid.topology import islands
from gridfare_shared.table import Table

_ORDERED = (
    ("generators", "min_mw", "max_mw"),
    ("generators", "min_mvar", "max_mvar"),
    ("branches", "min_angle_deg", "max_angle_deg"),
    ("links", "min_mw", "max_mw"),
    ("storage", "initial_mwh", "max_mwh"),
)


def check_grid(grid: Grid, tables: Mapping[str, Table], findings: Findings) -> None:
    """Record contradictions as errors, and what is odd but valid as warnings."""
    for name, low, high in _ORDERED:
        rows = getattr(grid, name)
        least, most = getattr(rows, low), getattr(rows, high)
        wrong = rows.in_service & ((least > most) | (least == np.inf) | (most == -np.inf))
        column = low if low in tables[name] else high
        remedy = f"{low} must be no more than {high}."
        tables[name].refuse(findings, wrong, column, f"{low} is above {high}.", remedy)
    units = grid.generators
    unstable = units.in_service & (units.min_stable_mw > np.maximum(units.max_mw, 0))
    tables["generators"].refuse(
        findings, unstable, "min_stable_mw", "{value} is above max_mw.", "Lower it."
    )
    for name in ("branches", "links"):
        rows = getattr(grid, name)
        loop = rows.in_service & (rows.from_bus == rows.to_bus) & (rows.from_bus >= 0)
        tables[name].refuse(
            findings, loop, "to_bus", 'Both ends are "{value}".', "Correct one end."
        )
    _check_profiles(grid, tables["profiles"], findings)
    if not findings.errors:
        _warn_of_oddities(grid, findings)


def _check_profiles(grid: Grid, table: Table, findings: Findings) -> None:
    used = np.zeros(len(grid.profile_names) + 1, dtype=bool)
    for name, kind in TABLES.items():
        for column, target in kind.references().items():
            if target == "profiles":
                used[getattr(getattr(grid, name), column)] = True
    for name in grid.profile_names[~used[:-1]] if "hours" not in table else ():
        if guess := did_you_mean(name, ["hours"]):
            findings.error("This column is unknown.", file=table.file, column=name, remedy=guess)
    reported = {f.column for f in findings.errors if f.file == table.file}
    bad = ~(np.abs(grid.multipliers) < 1e15)
    for at in np.flatnonzero(bad.any(axis=0) & used[:-1]):
        if (name := grid.profile_names[at]) not in reported:
            remedy = "Give a multiplier for every period."
            table.refuse(findings, bad[:, at], name, "This cell is empty or infinite.", remedy)


def _warn_of_oddities(whole: Grid, findings: Findings) -> None:
    loads = whole.loads
    off = loads.in_service & ~whole.buses.in_service[loads.bus] & (loads.mw != 0)
    if off.any():
        findings.warn(
            f"{loads.mw[off].sum():,.6g} MW of load is at buses that are out of service, and is "
            f"left out: {some(whole.buses.id[loads.bus[off]])}."
        )
    grid = whole.active()
    if not len(grid.buses):
        findings.error("No bus is in service.", remedy="Set in_service for the buses to study.")
        return
    island = islands(len(grid.buses), grid.branches.from_bus, grid.branches.to_bus)
    if island.max() > 0:
        apart = grid.buses.id[island != np.bincount(island).argmax()]
        findings.warn(
            f"The grid is {count(int(island.max()) + 1, 'island')}. "
            f"Outside the largest: bus {some(apart)}."
        )
    closed = grid.branches.limit_mw == 0
    if closed.any():
        findings.warn(
            f"limit_mw is 0 on branch {some(grid.branches.id[closed])}, which may carry nothing.",
            remedy="Leave the cell empty for no limit.",
        )
    for fault in cost_faults(grid):
        findings.warn(fault.message, remedy="It cannot be priced until this is corrected.")
