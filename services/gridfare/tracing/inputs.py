"""What tracing reads: the flows of an earlier step, and side files."""

import numpy as np
import pandas as pd
from gridfare_contracts.v1.trace import TraceRequest
from gridfare_shared.arrays import Labels, Matrix
from gridfare_shared.formats.tables.zones import read_zones
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.steps import Inputs
from gridfare_shared.table import locate
from gridfare_shared.tidy import untidy

from gridfare.tracing.users import Power, Users


def solved_power(inputs: Inputs, grid: Grid, users: Users, *, reactive: bool = False) -> Power:
    """Real or reactive power from the step `flows`."""
    tables, periods = inputs.result("flows").tables, grid.periods.id
    unit, injected = ("mvar", "q_mvar") if reactive else ("mw", "p_mw")
    start, end = (
        untidy(tables["branches"], periods, "branch", grid.branches.id, f"{end}_{unit}")
        for end in ("from", "to")
    )
    return Power(_injected(tables["injections"], injected, grid, users), start, end)


def _injected(table: pd.DataFrame, column: str, grid: Grid, users: Users) -> Matrix:
    """A link is known by its id and its bus, as it has a row at each end."""
    out = np.zeros((len(grid.periods), users.paying))
    codes, kinds = pd.factorize(table["kind"])
    for code, kind in enumerate(kinds):
        rows, columns = table[codes == code], np.flatnonzero(users.kind == kind)
        if kind == "link":
            rows = rows.assign(id=rows["id"] + "@" + rows["bus"])
        out[:, columns] = untidy(rows, grid.periods.id, "id", users.label[columns], column)
    return out


def bus_zones(request: TraceRequest, inputs: Inputs, grid: Grid) -> Labels:
    if not request.zones:
        return grid.buses.zone
    every_bus = inputs.whole_grid().buses.id
    zone = read_zones(inputs.file(request.zones, "zones"), every_bus, inputs.findings)
    inputs.findings.raise_errors()
    return zone[locate(grid.buses.id, every_bus)]
