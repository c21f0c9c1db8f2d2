"""DC sensitivities of chosen branches, and the N-1 screen that rests on them."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.state import State
from gridfare.powerflow.violations import MARGIN_MW, loading
from gridfare_shared.arrays import Labels, Matrix, Positions, Vector
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid
from gridfare_shared.table import locate
from gridfare_shared.tidy import tidy

_CELLS = 500_000
"""The size of the dense matrices that the screen works on."""
WORSE = 0.01
"""An overload that was there before counts if the outage adds this share of the rating."""


def chosen(grid: Grid, names: Sequence[str]) -> Positions:
    return locate(np.array(list(dict.fromkeys(names)), dtype=object), grid.branches.id)


def ptdf_table(
    grid: Grid, islands: Islands, network: DcNetwork, branches: Positions, bus_share: Vector
) -> pd.DataFrame:
    """MW on a branch for 1 MW put in at a bus and taken out by the slack: H − H · share."""
    factors = network.ptdf(branches)
    factors -= islands.total(factors * bus_share)[:, islands.of_bus]
    return _pairs("branch", grid.branches.id[branches], "bus", grid.buses.id, factors)


def lodf_table(grid: Grid, network: DcNetwork, outages: Positions) -> pd.DataFrame:
    """The share of a lost branch's flow that each branch takes on. NaN if the grid splits."""
    ids = grid.branches.id
    return _pairs("outage", ids[outages], "branch", ids, network.lodf(outages))


def _pairs(row: str, rows: Labels, column: str, columns: Labels, factors: Matrix) -> pd.DataFrame:
    return tidy(rows, {column: columns, "factor": factors}).rename(columns={"period": row})


def screen(
    grid: Grid, network: DcNetwork, state: State, tick: Callable[[float], None]
) -> dict[str, pd.DataFrame]:
    """After the loss of k, branch l carries P_l + LODF[k, l] · P_k, and the Mvar that it had."""
    branches, periods = grid.branches, grid.periods.id
    limit = np.where(np.isnan(branches.emergency_mw), branches.limit_mw, branches.emergency_mw)
    lost_mw = (state.from_mva.real - state.to_mva.real) / 2
    before = np.where(np.abs(state.from_mva) >= np.abs(state.to_mva), state.from_mva, -state.to_mva)
    over = np.abs(before) > limit + MARGIN_MW
    allowed = np.where(over, np.abs(before) + WORSE * limit, limit) + MARGIN_MW
    headroom, peak_mw = (allowed - np.abs(before)).min(axis=0), np.abs(lost_mw).max(axis=0)

    outages = np.flatnonzero(~network.splits & (peak_mw > 0) & np.isfinite(limit).any())
    none = np.zeros(0, dtype=np.int64)
    found = [(none, none, none, np.zeros(0, dtype=complex))]
    size, batch = max(1, _CELLS // max(len(branches), 1)), max(1, _CELLS // len(periods))
    for start in range(0, len(outages), size):
        tick(start / len(outages))
        lost = outages[start : start + size]
        factors = network.lodf(lost)
        factors[np.arange(len(lost)), lost] = 0
        # Most pairs cannot overload in any period, and are dropped before periods come in.
        rows, columns = np.nonzero(np.abs(factors) * peak_mw[lost, np.newaxis] > headroom)
        for at in range(0, len(rows), batch):
            row, branch = rows[at : at + batch], columns[at : at + batch]
            after = before[:, branch] + factors[row, branch] * lost_mw[:, lost[row]]
            period, pair = np.nonzero(np.abs(after) > allowed[:, branch])
            found.append((period, lost[row[pair]], branch[pair], after[period, pair]))

    period, outage, branch, after = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(period, kind="stable")
    period, outage, branch, after = period[order], outage[order], branch[order], after[order]
    overloads = {
        "period": periods[period],
        "outage": branches.id[outage],
        "branch": branches.id[branch],
        "before_mw": before.real[period, branch],
        "flow_mw": after.real,
        "limit_mw": limit[branch],
        "loading": loading(np.abs(after), limit[branch]),
    }
    splits = {"outage": branches.id[network.splits], "flow_mw": lost_mw[:, network.splits]}
    return {"outages": pd.DataFrame(overloads), "splits": tidy(periods, splits)}
