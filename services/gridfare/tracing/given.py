"""Flows that were solved elsewhere, with the set points that go with them."""

import numpy as np

from gridfare.tracing.users import NOISE_MW, Power, Users, shunt_buses
from gridfare_shared.arrays import Matrix, Vector
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.model import Grid


def given_real(grid: Grid, findings: Findings) -> Power:
    units, storage, links = grid.generators, grid.storage, grid.links
    if (unset := np.isnan(units.p_mw)).any():
        findings.assume(
            f"No p_mw is given for {count(int(unset.sum()), 'generator')} "
            f"({some(units.id[unset], 3)}): each produces nothing."
        )
    sent = grid.scaled(links.p_mw, links.p_profile)
    lost = links.loss_mw + links.loss_fraction * np.abs(sent)
    injected = [
        np.nan_to_num(grid.set_point_mw()),
        -grid.load_mw(),
        _at_voltage(grid, -grid.buses.shunt_mw),
        grid.scaled(storage.p_mw, storage.p_profile),
        -sent,
        sent - lost,
    ]
    return Power(np.hstack(injected), *_ends(grid, "mw", findings))


def given_reactive(grid: Grid, findings: Findings) -> Power:
    periods = len(grid.periods)
    injected = [
        np.tile(grid.generators.q_mvar, (periods, 1)),
        -grid.load_mvar(),
        _at_voltage(grid, grid.buses.shunt_mvar),
        np.zeros((periods, len(grid.storage) + 2 * len(grid.links))),
    ]
    return Power(np.hstack(injected), *_ends(grid, "mvar", findings))


def check_balance(
    grid: Grid, users: Users, power: Power, tolerance: float, unit: str, findings: Findings
) -> float:
    """The largest imbalance of any bus. Each one above the tolerance is an error."""
    branches = grid.branches
    injected = grid.at_buses(power.injected, users.bus[: users.paying])
    carried = grid.at_buses(power.from_end, branches.from_bus)
    carried += grid.at_buses(power.to_end, branches.to_bus)
    gap = np.abs(injected - carried)
    wrong = np.argwhere(gap > tolerance + NOISE_MW)
    for done, (period, bus) in enumerate(wrong):
        if findings.full:
            findings.skip(len(wrong) - done)
            break
        findings.error(
            f'Bus "{grid.buses.id[bus]}" is out of balance by {gap[period, bus]:,.6g} {unit} in '
            f'period "{grid.periods.id[period]}": its users inject '
            f"{injected[period, bus] + 0:,.6g} and its branches take "
            f"{carried[period, bus] + 0:,.6g}.",
            value=str(grid.buses.id[bus]),
            remedy="Power is positive into a branch at both ends. Correct the flows or set "
            f"points, raise --imbalance above {tolerance:g}, or solve the flows with --model dc.",
        )
    findings.raise_errors()
    return float(gap.max())


def _at_voltage(grid: Grid, shunt: Vector) -> Matrix:
    vm_pu = np.nan_to_num(grid.buses.vm_pu, nan=1.0)
    return np.tile((shunt * vm_pu**2)[shunt_buses(grid)], (len(grid.periods), 1))


def _ends(grid: Grid, unit: str, findings: Findings) -> tuple[Matrix, Matrix]:
    """A row of the flows table stands in place of its branch's own columns for that period."""
    flows, columns = grid.flows, (f"from_{unit}", f"to_{unit}")
    start, end = (np.tile(getattr(grid.branches, c), (len(grid.periods), 1)) for c in columns)
    start[flows.period, flows.branch] = getattr(flows, columns[0])
    end[flows.period, flows.branch] = getattr(flows, columns[1])
    if (np.isnan(start) & np.isnan(end)).any():
        findings.assume(f"A branch with no {columns[0]} or {columns[1]} carries none.")
    if (np.isnan(start) != np.isnan(end)).any():
        findings.assume(f"A branch with only one of {columns[0]} and {columns[1]} loses none.")
    start, end = np.where(np.isnan(start), -end, start), np.where(np.isnan(end), -start, end)
    return np.nan_to_num(start), np.nan_to_num(end)
