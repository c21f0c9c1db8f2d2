"""A table of multipliers by period, laid over a grid. Each column's name says what it scales."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridfare_shared.arrays import Labels, Matrix, Positions
from gridfare_shared.findings import Findings, count, did_you_mean, some
from gridfare_shared.formats._tabular.cells import plain
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.grid.elements import SCHEMAS, TABLES, Periods
from gridfare_shared.grid.model import Grid
from gridfare_shared.table import Table, locate

KIND = "profiles"

_SCHEMA = SCHEMAS[KIND]
_PERIOD, _HOURS = _SCHEMA.columns
_OF_OTHERS = ("bus", "branch", "generator", "unit", "contract", "mw", "requirement_mw", "price")
_REFERENCES = [
    (name, column)
    for name, kind in TABLES.items()
    for column, target in kind.references().items()
    if target == "profiles"
]
_IMPLAUSIBLE = 10.0
_EVERY_LOAD, _GROUP, _NAMED_BY_GRID, _ONE = range(4)
"""Where two columns reach one load or generator, the later of these holds."""


class _Target(NamedTuple):
    table: str
    rows: list[int]
    rank: int


def recognises(file: File) -> bool:
    return has_columns(file, "period") and not any(has_columns(file, name) for name in _OF_OTHERS)


def check(file: File, findings: Findings) -> dict[str, int]:
    table, names, _ = _read(file, findings)
    return {"periods": len(table), "profiles": len(names)}


def apply_profiles(grid: Grid, file: File, findings: Findings) -> Grid:
    """The grid over the file's periods. docs/file-format.md has the rules."""
    before = len(findings.errors)
    if not recognises(file):
        remedy = "It needs a period column, then a column of multipliers such as demand."
        findings.error("This is not a table of profiles.", file=file.name, remedy=remedy)
        return grid
    table, names, values = _read(file, findings)
    replaces = _replaced(grid, names)
    assigned, scaled = _assign(grid, table, names, replaces, findings)
    if len(findings.errors) > before:
        return grid
    grid = assigned
    _warn_of_sizes(table, names, values, replaces < 0, findings)
    periods = Periods(table.values(_PERIOD), table.values(_HOURS))
    own = _own_profiles(grid, periods.id, replaces, table, findings)
    own[:, replaces[replaces >= 0]] = values[:, replaces >= 0]
    findings.assume(f"The periods are those of {file.name}. {scaled}".strip())
    if grid.has_set_points:
        findings.assume(
            "Profiles do not move generators' set points, so in a power flow of the grid's own "
            "dispatch the slack takes up the change. --dispatch optimal dispatches each period."
        )
    return replace(
        _without_given_flows(grid, file, findings),
        periods=periods,
        profile_names=np.append(grid.profile_names, names),
        multipliers=np.hstack([own, values]),
    )


def _read(file: File, findings: Findings) -> tuple[Table, Labels, Matrix]:
    table = read_table(file, _SCHEMA, findings)
    if not len(table) and not findings.errors:
        findings.error("It has no periods.", file=file.name, remedy="Add a row for each.")
    names = np.array([c for c in table.frame if c not in ("period", "hours")], dtype=object)
    values = table.frame[list(names)].to_numpy(dtype=float)
    reported = {f.column for f in findings.errors if f.file == table.file}
    bad = ~(np.abs(values) < 1e15)
    for at in np.flatnonzero(bad.any(axis=0)):
        if names[at] not in reported:
            remedy = "Give a multiplier for every period."
            table.refuse(findings, bad[:, at], names[at], "This cell is empty or infinite.", remedy)
    return table, names, values


def _in_use(grid: Grid) -> Positions:
    used = np.concatenate([getattr(getattr(grid, name), column) for name, column in _REFERENCES])
    return np.unique(used[used >= 0])


def _replaced(grid: Grid, names: Labels) -> Positions:
    """For each column, the profile in use that has its name, in any letter case; or -1."""
    used = _in_use(grid)
    exact = locate(names, grid.profile_names[used])
    own, given = (
        np.array([n.lower() for n in of], object) for of in (grid.profile_names[used], names)
    )
    loose = locate(given, own)
    loose[np.isin(loose, exact) | (locate(given, given) != np.arange(len(names)))] = -1
    return np.asarray(np.append(used, -1)[np.where(exact >= 0, exact, loose)])


def _catalogue(grid: Grid) -> dict[str, dict[str, _Target]]:
    """What a column can name, by its prefix and then by its name."""
    groups: dict[str, dict[str, list[int]]] = {"fuel": defaultdict(list), "zone": defaultdict(list)}
    for prefix, labels in (
        ("fuel", grid.generators.fuel),
        ("zone", grid.buses.zone[grid.loads.bus]),
    ):
        for row in np.flatnonzero(labels != "").tolist():
            groups[prefix][plain(labels[row])].append(row)
    every = _Target("loads", list(range(len(grid.loads))), _EVERY_LOAD)
    return {
        "": dict.fromkeys(("demand", "load", "loads"), every),
        "fuel": {
            name: _Target("generators", rows, _GROUP) for name, rows in groups["fuel"].items()
        },
        "zone": {name: _Target("loads", rows, _GROUP) for name, rows in groups["zone"].items()},
        "load": {id: _Target("loads", [row], _ONE) for row, id in enumerate(grid.loads.id)},
        "generator": {
            id: _Target("generators", [row], _ONE) for row, id in enumerate(grid.generators.id)
        },
    }


def _meanings(name: str, catalogue: dict[str, dict[str, _Target]]) -> dict[str, _Target]:
    """Everything that a column's name could stand for, by the name that would settle it."""
    prefix, colon, rest = (part.strip() for part in name.partition(":"))
    prefixed = bool(colon and prefix) and prefix.lower() in catalogue
    found: dict[str, _Target] = {}
    for kind in [prefix.lower()] if prefixed else catalogue:
        label = rest if prefixed else name
        target = catalogue[kind].get(label if kind in ("load", "generator") else plain(label))
        if target and all(target[:2] != other[:2] for other in found.values()):
            found[f"{kind}:{label}" if kind else "loads"] = target
    return found


def _assign(
    grid: Grid, table: Table, names: Labels, replaces: Positions, findings: Findings
) -> tuple[Grid, str]:
    """Point loads and generators at the new columns, which will follow the grid's own."""
    catalogue, first = _catalogue(grid), len(grid.profile_names)
    profile = {name: getattr(grid, name).profile.copy() for name in ("loads", "generators")}
    rank = {
        name: np.where((own >= 0) & np.isin(own, replaces), _NAMED_BY_GRID, -1)
        for name, own in profile.items()
    }
    new = np.flatnonzero(replaces < 0)
    for at in new:
        place: dict[str, Any] = {"file": table.file, "column": names[at][:200]}
        meanings = _meanings(names[at], catalogue)
        if len(meanings) != 1:
            _refuse_column(grid, names[at], list(meanings), place, findings)
            continue
        [(kind, listed, precedence)] = meanings.values()
        rows = np.array(listed, dtype=np.int64)
        if (rank[kind][rows] == precedence).any():
            findings.error("An earlier column scales the same.", remedy="Keep one.", **place)
        if kind == "generators":
            negative = table.frame[names[at]].to_numpy() < 0
            table.refuse(findings, negative, names[at], "{value} is negative.", "Use 0 or more.")
        rows = rows[rank[kind][rows] < precedence]
        profile[kind][rows], rank[kind][rows] = first + at, precedence

    sentences = []
    loads, units = (
        np.bincount(np.maximum(own - first + 1, 0), minlength=len(names) + 1)[1:]
        for own in profile.values()
    )
    for at in new:
        if loads[at] or units[at]:
            what = count(loads[at], "load") if loads[at] else count(units[at], "generator")
            sentences.append(f"{names[at]} scales {'' if loads[at] else 'the capacity of '}{what}")
        elif not findings.errors:
            message = "This column scales nothing that another does not."
            findings.warn(message, file=table.file, column=names[at])
    mvar_profile = np.where(profile["loads"] >= first, -1, grid.loads.mvar_profile)
    grid = replace(
        grid,
        loads=replace(grid.loads, profile=profile["loads"], mvar_profile=mvar_profile),
        generators=replace(grid.generators, profile=profile["generators"]),
    )
    said = [f"It replaces the grid's profile {some(names[replaces >= 0])}."] * (
        len(new) < len(names)
    )
    said += [f"Of its columns, {some(sentences, 6)}."] * bool(sentences)
    return grid, " ".join(said)


def _refuse_column(
    grid: Grid, name: str, meanings: list[str], place: dict[str, Any], findings: Findings
) -> None:
    if meanings:
        remedy = f"Call it {' or '.join(meanings)}."
        findings.error("This column could scale more than one thing.", remedy=remedy, **place)
        return
    known = ["hours", "demand", *grid.profile_names, *sorted(set(grid.generators.fuel))]
    known += [*grid.loads.id, *grid.generators.id]
    guess = did_you_mean(name, known) if len(findings.errors) < 25 else None
    remedy = "Call it demand, fuel:<fuel>, zone:<zone>, load:<id> or generator:<id>, or remove it."
    findings.error("This column names nothing in the grid.", remedy=guess or remedy, **place)


def _warn_of_sizes(
    table: Table, names: Labels, values: Matrix, new: Any, findings: Findings
) -> None:
    large = new & (np.abs(values).max(axis=0) > _IMPLAUSIBLE)
    if large.any():
        findings.warn(
            f"Column {some(names[large])} multiplies by more than {_IMPLAUSIBLE:g}.",
            file=table.file,
            remedy="A profile holds multipliers such as 0.85, not MW or percentages.",
        )


def _own_profiles(
    grid: Grid, periods: Labels, replaces: Positions, table: Table, findings: Findings
) -> Matrix:
    """The grid's profiles in the new periods: by the period's name, or because they never vary."""
    at = locate(periods, grid.periods.id)
    used = _in_use(grid)
    kept = used[(used < len(grid.profile_names)) & ~np.isin(used, replaces)]
    lost = kept[np.ptp(grid.multipliers[:, kept], axis=0) > 0]
    if (at < 0).any() and len(lost):
        findings.error(
            f"The grid's profile {some(grid.profile_names[lost])} has no value for period "
            f"{some(periods[at < 0], 2)}.",
            file=table.file,
            remedy="Add a column for each such profile, or keep to the grid's own periods.",
        )
    elif "hours" not in table and (grid.periods.hours[at[at >= 0]] != 1).any():
        message = "It has no hours, so each period counts as 1 h, unlike in the grid."
        findings.warn(message, file=table.file, remedy="Add hours.")
    return grid.multipliers[np.maximum(at, 0)]


def _without_given_flows(grid: Grid, file: File, findings: Findings) -> Grid:
    if not grid.has_given_flows:
        return grid
    findings.warn(
        f"The grid's given flows do not fit the periods of {file.name}, and are not used."
    )
    names = ("from_mw", "to_mw", "from_mvar", "to_mvar")
    unknown: dict[str, Any] = dict.fromkeys(names, np.full(len(grid.branches), np.nan))
    return replace(
        grid, branches=replace(grid.branches, **unknown), flows=grid.flows.take(slice(0))
    )
