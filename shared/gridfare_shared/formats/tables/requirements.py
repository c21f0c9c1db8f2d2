"""A table of the regulation needed in each period, and the scenarios that a request makes."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from gridfare_shared.findings import Findings, some
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tables.bids import in_order
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.grid.model import Grid
from gridfare_shared.table import Column, Schema, Table

KIND = "requirements"

DEFAULT_SHARE = 0.05
"""Of a grid's demand, up."""
SOLE_PERIOD = "0"
"""The name of the period of bids that name none."""

_PERIOD = Column("period", "period", required=True)
_MW = Column("mw", "number", required=True, low=0, aliases=("requirement_mw",))
_SCHEMA = Schema(KIND, (_PERIOD, _MW), ("period",))

Needs: TypeAlias = Mapping[str, float | File]
"""By side, `up` or `down`: MW, or a table. Only tables may stand on both sides."""
Select: TypeAlias = Callable[[int], range]
"""The positions that a request selects out of so many periods."""


class Scenario(NamedTuple):
    period: str
    side: str
    mw: float


def recognises(file: File) -> bool:
    ours = any(has_columns(file, "period", name) for name in (_MW.name, *_MW.aliases))
    others = ("unit", "bus", "generator", "load", "contract")
    return ours and not any(has_columns(file, name) for name in others)


def check(file: File, findings: Findings) -> dict[str, int]:
    return {"periods": len(read_table(file, _SCHEMA, findings))}


def bid_scenarios(
    periods: Sequence[str], needs: Needs, select: Select, findings: Findings
) -> list[Scenario]:
    """One for each selected period of the bids. Bids with no periods serve every row of a table."""
    tables = _tables(needs, periods, "the bids", findings)
    listed = dict.fromkeys(name for table in tables.values() for name in table.values(_PERIOD))
    periods = periods or in_order(listed) or [SOLE_PERIOD]
    chosen = [periods[at] for at in select(len(periods))]
    if not tables:
        return _constant(chosen, needs)
    if missing := [period for period in chosen if period not in listed]:
        findings.error(
            f"No requirement is given for period {some(missing)}.",
            file=next(iter(tables.values())).file,
            remedy="Add a row, with 0 MW to leave the period out, or narrow --periods.",
        )
    return _listed(chosen, tables, findings)


def grid_scenarios(grid: Grid, needs: Needs, select: Select, findings: Findings) -> list[Scenario]:
    """The selected period of peak demand, or each selected period that a table names."""
    span = select(len(grid.periods))
    chosen = list(grid.periods.id[span])
    if tables := _tables(needs, list(grid.periods.id), "the grid", findings):
        return _listed(chosen, tables, findings)
    demand_mw = grid.load_mw()[span].sum(axis=1) + grid.buses.shunt_mw.sum()
    peak = int(demand_mw.argmax())
    if len(chosen) > 1:
        findings.assume(f"The game is played in the period of peak demand, {chosen[peak]}.")
    if needs:
        return _constant([chosen[peak]], needs)
    if demand_mw[peak] <= 0:
        findings.error("The grid has no demand.", remedy="Add loads, or pass --demand MW.")
        findings.raise_errors()
    findings.assume(f"The requirement is {DEFAULT_SHARE:.0%} of demand, up.")
    return [Scenario(chosen[peak], "up", DEFAULT_SHARE * float(demand_mw[peak]))]


def _constant(periods: Sequence[str], needs: Needs) -> list[Scenario]:
    numbers = [(side, mw) for side, mw in needs.items() if not isinstance(mw, File)]
    return [Scenario(period, side, mw) for period in periods for side, mw in numbers]


def _tables(
    needs: Needs, periods: Sequence[str], where: str, findings: Findings
) -> dict[str, Table]:
    files = {side: need for side, need in needs.items() if isinstance(need, File)}
    tables = {side: read_table(file, _SCHEMA, findings) for side, file in files.items()}
    for table in tables.values():
        if not len(table):
            findings.error("It has no rows.", file=table.file, remedy="Add period and mw.")
        if periods:
            table.positions(findings, "period", np.array(periods, dtype=object), where)
    findings.raise_errors()
    return tables


def _listed(periods: Sequence[str], tables: dict[str, Table], findings: Findings) -> list[Scenario]:
    found: dict[str, Scenario] = {}
    for side, table in tables.items():
        names, mw = table.values(_PERIOD), table.values(_MW)
        twice = np.array([name in found for name in names]) & (mw > 0)
        message = '"{value}" needs both up- and down-regulation.'
        table.refuse(findings, twice, "period", message, "Give each period one side.")
        rows = zip(names[mw > 0], mw[mw > 0].tolist(), strict=True)
        found |= {name: Scenario(name, side, need) for name, need in rows}
    scenarios = [found[period] for period in periods if period in found]
    if not scenarios and not findings.errors:
        message = "No selected period has a requirement above 0 MW."
        findings.error(message, column=next(iter(tables)), remedy="Check the table and --periods.")
    findings.raise_errors()
    if left := [period for period in periods if period not in found]:
        findings.assume(f"Periods with no requirement are left out: {some(left)}.")
    return scenarios
