"""Finds the three distributions of some periods, and each contract's part of the loss."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfare.tracing.transit.currents import (
    FLOOR_PU,
    ByImpedance,
    ByReactance,
    Currents,
    Distribution,
    Phasors,
    branch_losses_mw,
    drops_pu,
)
from gridfare.tracing.transit.economic import economic_moves_mw, room_mw
from gridfare_contracts.v1.losses import LossesRequest
from gridfare_shared.arrays import Labels, Matrix, Positions, Vector
from gridfare_shared.grid.contracts import Contracts
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True)
class Owners:
    id: Labels
    of_branch: Positions
    loss_price: Vector


@dataclass(frozen=True)
class Transit:
    """One row a period, unless it says otherwise."""

    current: dict[str, Phasors]
    """By distribution: each branch's current."""
    loss_mw: dict[str, Matrix]
    """By distribution: each branch's loss."""
    output_mw: Matrix
    economic_mw: Matrix
    loss_per_mw: Matrix
    """Rows of contracts by owners."""
    offer_cost: Matrix
    """Consumers by generators: the cost of the losses of 1 MW, summed over hours."""


def transit_losses(
    request: LossesRequest,
    grid: Grid,
    solved: Currents,
    output_mw: Matrix,
    deals: Contracts,
    owners: Owners,
    consumers: Positions,
    report: Callable[[float], None],
) -> Transit:
    """A contract drives i = C (e_s − e_k) j, and its loss on a branch is r · Re(I · conj(i))."""
    r_pu, hours = np.nan_to_num(grid.branches.r_pu), grid.periods.hours
    units, loads = grid.generators.bus, grid.loads.bus
    optimal = ByImpedance(grid, np.maximum(r_pu, FLOOR_PU))
    injected = solved.series @ optimal.incidence
    current = {"optimal": optimal.divide(injected), "actual": solved.series}
    chosen: Distribution = optimal
    if request.distribution == "actual" and request.model == "ac":
        chosen = ByImpedance(grid, r_pu + 1j * grid.branches.x_pu)
    elif request.distribution == "actual":
        chosen = ByReactance(grid, request.dc_model)

    shape = (len(owners.id), len(r_pu))
    owned_pu = sparse.csr_array((r_pu, (owners.of_branch, np.arange(len(r_pu)))), shape=shape)
    loss_per_mw = np.zeros((len(deals.id), len(owners.id)))
    offer_cost = np.zeros((len(consumers), len(units)))
    moved_mw, (down_mw, up_mw) = np.zeros(output_mw.shape), room_mw(grid, output_mw)
    for t, per_mw in enumerate(solved.load_per_mw):
        report(t / len(hours))
        drop = drops_pu(chosen, owned_pu, current[request.distribution][t])
        rows = slice(*np.searchsorted(deals.period, [t, t + 1]))
        seller, buyer = deals.generator[rows], deals.load[rows]
        loss_per_mw[rows] = (
            (drop[:, units[seller]] - drop[:, loads[buyer]]) * per_mw[buyer]
        ).real.T
        priced = hours[t] * owners.loss_price @ drop
        across = priced[units] - priced[loads[consumers], np.newaxis]
        offer_cost += (across * per_mw[consumers, np.newaxis]).real
        state = (injected[t], solved.voltage_pu[t], down_mw[t], up_mw[t])
        moved_mw[t] = economic_moves_mw(grid, optimal, *state)

    moved = optimal.divide(injected + grid.at_buses(moved_mw, units) / np.conj(solved.voltage_pu))
    # The solver's rounding, or the floor on resistance, can leave a move worse than none.
    gains = branch_losses_mw(r_pu, moved).sum(1) < branch_losses_mw(r_pu, current["optimal"]).sum(1)
    current = {"economic": np.where(gains[:, np.newaxis], moved, current["optimal"])} | current
    loss_mw = {name: branch_losses_mw(r_pu, flows) for name, flows in current.items()}
    economic_mw = output_mw + moved_mw * gains[:, np.newaxis]
    return Transit(current, loss_mw, output_mw, economic_mw, loss_per_mw, offer_cost)
