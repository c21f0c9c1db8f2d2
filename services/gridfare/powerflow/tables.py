"""The result tables of a solved run of periods."""

import numpy as np
import pandas as pd

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.schedule import Schedule, Units
from gridfare.powerflow.state import State
from gridfare.powerflow.violations import carried_mva, loading
from gridfare_shared.arrays import Labels, Matrix, Positions
from gridfare_shared.grid.admittance import Phasors
from gridfare_shared.grid.model import Grid
from gridfare_shared.table import locate
from gridfare_shared.tidy import tidy


def result_tables(
    whole: Grid, grid: Grid, units: Units, islands: Islands, schedule: Schedule, state: State
) -> dict[str, pd.DataFrame]:
    """`whole` is the grid with what is out of service too."""
    periods, buses, plants = grid.periods.id, grid.buses.id, units.generators
    injected, used = (
        state.injected_mva(grid, units),
        loading(carried_mva(state), grid.branches.limit_mw),
    )
    slack_mw = state.unit_mva.real - schedule.unit_mw
    at_buses = {"vm_pu": state.vm_pu, "va_deg": state.va_deg, "p_mw": injected.real}
    at_buses |= {"q_mvar": injected.imag}
    outputs = {
        "generator": grid.generators.id,
        "bus": buses[grid.generators.bus],
        "p_mw": state.unit_mva.real[:, plants],
        "q_mvar": state.unit_mva.imag[:, plants],
        "slack_mw": slack_mw[:, plants],
    }
    mismatch = np.abs(injected - state.sent_mva(grid)).max(axis=1)
    tables = {
        "buses": tidy(periods, {"bus": buses, **at_buses, "energised": islands.energised}),
        "branches": _branches(whole, grid, state, used),
        "generators": tidy(periods, outputs),
        "injections": _injections(grid, units, state),
        "periods": _periods(grid, units, islands, state, used).assign(
            slack_mw=slack_mw[:, plants].sum(axis=1), max_mismatch_mva=mismatch
        ),
    }
    if len(links := grid.links):
        start, end = -state.unit_mva[:, units.from_ends], -state.unit_mva[:, units.to_ends]
        ends = {"link": links.id, "from_bus": buses[links.from_bus], "to_bus": buses[links.to_bus]}
        tables["links"] = tidy(periods, ends | _flows(start, end))
    return tables


def islands_table(grid: Grid, islands: Islands) -> pd.DataFrame:
    """Each bus's island, named by its reference bus."""
    buses = grid.buses.id
    columns = {"bus": buses, "island": buses[islands.reference][islands.of_bus]}
    return pd.DataFrame(columns | {"energised": islands.energised})


def _flows(start: Phasors, end: Phasors) -> dict[str, Matrix]:
    return {
        "from_mw": start.real,
        "to_mw": end.real,
        "from_mvar": start.imag,
        "to_mvar": end.imag,
        "loss_mw": start.real + end.real,
    }


def _branches(whole: Grid, grid: Grid, state: State, used: Matrix) -> pd.DataFrame:
    """A branch that is out of service has a row too, and carries nothing."""
    branches, buses, up = whole.branches, whole.buses.id, whole.buses.in_service
    on = branches.in_service & up[branches.from_bus] & up[branches.to_bus]
    values = _flows(state.from_mva, state.to_mva) | {"loading": used}
    if not on.all():
        for name, solved in values.items():
            values[name] = np.zeros((len(solved), len(on)))
            values[name][:, on] = solved
        values["loading"][:, ~on] = loading(values["loading"][:, ~on], branches.limit_mw[~on])
    ends = {"from_bus": buses[branches.from_bus], "to_bus": buses[branches.to_bus]}
    limit = np.where(np.isfinite(branches.limit_mw), branches.limit_mw, np.nan)
    return tidy(
        grid.periods.id,
        {"branch": branches.id, **ends, **values, "limit_mw": limit, "in_service": on},
    )


def _injections(grid: Grid, units: Units, state: State) -> pd.DataFrame:
    buses, loads = grid.buses, grid.loads
    shunts = np.flatnonzero((buses.shunt_mw != 0) | (buses.shunt_mvar != 0))
    kinds = np.repeat(np.array(["load", "shunt"], dtype=object), [len(loads), len(shunts)])
    mva = np.hstack([state.unit_mva, state.load_mva, state.shunt_mva[:, shunts]])
    columns = {
        "kind": np.concatenate([units.kind, kinds]),
        "id": np.concatenate([units.id, loads.id, buses.id[shunts]]),
        "bus": buses.id[np.concatenate([units.bus, loads.bus, shunts])],
    }
    return tidy(grid.periods.id, columns | {"p_mw": mva.real, "q_mvar": mva.imag})


def _periods(
    grid: Grid, units: Units, islands: Islands, state: State, used: Matrix
) -> pd.DataFrame:
    """The summary is drawn from this table, so that blocks of periods add up."""
    hours, power = grid.periods.hours, state.unit_mva.real
    in_links = -(power[:, units.from_ends] + power[:, units.to_ends]).sum(axis=1)
    vm_pu = np.where(islands.energised, state.vm_pu, np.nan)
    most, busiest = _largest(used, grid.branches.id)
    lowest, weakest = _largest(-vm_pu, grid.buses.id)
    highest, strongest = _largest(vm_pu, grid.buses.id)
    return pd.DataFrame(
        {
            "period": grid.periods.id,
            "hours": hours,
            "demand_mwh": 0.0 - hours * (state.load_mva.real.sum(1) + state.shunt_mva.real.sum(1)),
            "loss_mwh": hours * ((state.from_mva.real + state.to_mva.real).sum(axis=1) + in_links),
            "max_loading": most,
            "max_loading_branch": busiest,
            "min_vm_pu": -lowest,
            "min_vm_bus": weakest,
            "max_vm_pu": highest,
            "max_vm_bus": strongest,
            "iterations": state.iterations,
        }
    )


def _largest(values: Matrix, ids: Labels) -> tuple[Matrix, Labels]:
    """Each period's largest value and whose it is: NaN and "" where there is none."""
    padded = np.column_stack([np.full(len(values), np.nan), values])
    at = np.where(np.isnan(padded), -np.inf, padded).argmax(axis=1)
    return padded[np.arange(len(at)), at], np.append(np.array([""], dtype=object), ids)[at]


def count_by_period(grid: Grid, rows: pd.DataFrame) -> Positions:
    """How many rows each period has."""
    period = locate(rows["period"].to_numpy(dtype=object), grid.periods.id)
    return np.bincount(period, minlength=len(grid.periods))
