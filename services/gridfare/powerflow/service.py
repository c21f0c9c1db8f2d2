"""The operations of powerflow."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from gridfare.powerflow import failures, notes, security
from gridfare.powerflow.ac import AcFlow, DivergedError
from gridfare.powerflow.dc import solve_dc
from gridfare.powerflow.inputs import read_schedule
from gridfare.powerflow.islands import Islands, cut_off_mw, find_islands, slack_shares
from gridfare.powerflow.schedule import Schedule, Units, capacity_mw
from gridfare.powerflow.state import State, settle_links
from gridfare.powerflow.summary import summarise
from gridfare.powerflow.tables import count_by_period, islands_table, result_tables
from gridfare.powerflow.violations import VOLTAGE_KINDS, find_violations
from gridfare_contracts.v1.powerflow import PowerflowRequest
from gridfare_shared.arrays import Positions
from gridfare_shared.grid import topology
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Inputs, Operation, borrow_all


def powerflow(request: PowerflowRequest, inputs: Inputs) -> StepResult:
    """Solve the requested periods. A `later` block leaves out the tables that have no period."""
    grid, findings = inputs.grid(), inputs.findings
    units, schedule = Units.of(grid), read_schedule(grid, inputs)
    islands = find_islands(grid, units, _connected(request, grid))
    notes.note_dispatch(request, grid, schedule, findings)
    if (cut_mw := cut_off_mw(grid, units, islands, schedule)).any():
        raise failures.cut_off(grid, cut_mw)
    notes.note_islands(request, grid, units, islands, findings)
    network = None
    if request.model == "dc" or request.n_1 or request.ptdf or request.lodf:
        network = _dc_network(request, grid, islands)
        notes.note_dc(request, grid, network, findings)

    state = _solve(request, inputs, grid, units, islands, schedule, network)
    tables = result_tables(inputs.whole_grid(), grid, units, islands, schedule, state)
    tables["violations"] = broken = find_violations(request, grid, units, islands, state)
    overload, voltage = broken["kind"] == "overload", broken["kind"].isin(VOLTAGE_KINDS)
    counted = {
        "overloads": broken[overload],
        "voltage_violations": broken[voltage],
        "other_violations": broken[~overload & ~voltage],
    }
    if network and request.n_1:
        tables |= security.screen(grid, network, state, _ticker(inputs, 0.5, 1))
        counted["insecure_outages"] = tables["outages"].drop_duplicates(["period", "outage"])
    for name, rows in counted.items():
        tables["periods"][name] = count_by_period(grid, rows)
    if not inputs.arguments.get("later"):
        tables["islands"] = islands_table(grid, islands)
        tables |= _factors(request, grid, units, islands, network) if network else {}
    return StepResult.of(summarise(request, tables["periods"]), tables)


def join(request: PowerflowRequest, inputs: Inputs) -> StepResult:
    """Blocks of periods, end to end."""
    blocks = [inputs.result(role).tables["periods"] for role in inputs.needs]
    return StepResult.of(summarise(request, pd.concat(blocks)), borrowed=borrow_all(inputs))


def _connected(request: PowerflowRequest, grid: Grid) -> Positions:
    if request.model == "dc":
        return DcNetwork(grid, request.dc_model).island
    return topology.islands(len(grid.buses), grid.branches.from_bus, grid.branches.to_bus)


def _dc_network(request: PowerflowRequest, grid: Grid, islands: Islands) -> DcNetwork:
    """The admittance model may part an AC island, and each such part needs a slack of its own."""
    network = DcNetwork(grid, request.dc_model)
    slack = network.slack.copy()
    slack[network.island[islands.reference]] = islands.reference
    return DcNetwork(grid, request.dc_model, slack)


def _solve(
    request: PowerflowRequest,
    inputs: Inputs,
    grid: Grid,
    units: Units,
    islands: Islands,
    schedule: Schedule,
    network: DcNetwork | None,
) -> State:
    findings, tick = inputs.findings, _ticker(inputs, 0, 0.5 if request.n_1 else 1)
    capacity = capacity_mw(grid, units) if request.slack == "distributed" else None
    shares = slack_shares(units, islands, capacity, len(grid.periods))
    if network and request.model == "dc":
        tick(0)
        solve = partial(solve_dc, grid, units, islands, network, shares)
        state = settle_links(solve, grid, units, islands, schedule)
    else:
        flow = AcFlow(grid, units, islands, shares, tick, q_limits=request.q_limits)
        notes.note_ac(request, grid, units, flow, findings)
        try:
            state = settle_links(flow.solve, grid, units, islands, schedule)
        except DivergedError as error:
            raise failures.diverged(request, grid, islands, error) from None
        notes.note_voltages(request, units, islands, flow, state, findings)
    notes.note_slack(request, grid, units, shares, state, findings)
    return state


def _factors(
    request: PowerflowRequest, grid: Grid, units: Units, islands: Islands, network: DcNetwork
) -> dict[str, pd.DataFrame]:
    """Factors have no period, so a distributed slack is shared by rated capacity."""
    tables = {}
    if request.ptdf:
        rated = units.rated_mw[np.newaxis] if request.slack == "distributed" else None
        share = grid.at_buses(slack_shares(units, islands, rated, 1), units.bus)[0]
        branches = security.chosen(grid, request.ptdf)
        tables["ptdf"] = security.ptdf_table(grid, islands, network, branches, share)
    if request.lodf:
        tables["lodf"] = security.lodf_table(grid, network, security.chosen(grid, request.lodf))
    return tables


def _ticker(inputs: Inputs, start: float, end: float) -> Callable[[float], None]:
    def tick(done: float) -> None:
        inputs.check_time()
        inputs.progress(start + done * (end - start))

    return tick


OPERATIONS: dict[str, Operation] = {"powerflow": powerflow, "join": join}
