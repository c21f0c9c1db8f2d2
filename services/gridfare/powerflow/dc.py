"""DC power flow: every period from one factorisation."""

import numpy as np

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.schedule import Schedule, Units
from gridfare.powerflow.state import State
from gridfare_shared.arrays import Matrix
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid


def solve_dc(
    grid: Grid,
    units: Units,
    islands: Islands,
    network: DcNetwork,
    shares: Matrix,
    schedule: Schedule,
) -> State:
    """B · θ = injections, once each island's imbalance is given to its units by `shares`."""
    live = islands.energised
    shunt_mw = np.tile(-grid.buses.shunt_mw * live, (len(grid.periods), 1))
    net_mw = schedule.net_mw(grid, units) * live + shunt_mw
    slack_mw = -islands.total(net_mw)[:, islands.of_bus[units.bus]] * shares
    net_mw += grid.at_buses(slack_mw, units.bus)
    flow_mw = network.flows_mw(net_mw) * live[grid.branches.from_bus]
    return State(
        vm_pu=np.ones_like(net_mw),
        va_deg=np.degrees(network.angles_rad(net_mw) + islands.reference_rad(grid)) * live,
        unit_mva=((schedule.unit_mw + slack_mw) * live[units.bus]).astype(complex),
        load_mva=(-schedule.load_mw * live[grid.loads.bus]).astype(complex),
        shunt_mva=shunt_mw.astype(complex),
        from_mva=flow_mw.astype(complex),
        to_mva=(-flow_mw).astype(complex),
        iterations=np.zeros(len(net_mw), dtype=np.int64),
    )
