"""Checks an answer against the optimality conditions, whichever solver gave it."""

import numpy as np

from gridfare.opf_lmp.engine.network import Network
from gridfare.opf_lmp.engine.program import Program, Solution
from gridfare_shared.arrays import Mask, Matrix, Vector

TOLERANCE_MW = 1e-3
TOLERANCE_COST = 1e-6
"""The duality gap, as a share of the money that changes hands."""


def is_optimal(program: Program, network: Network, solution: Solution) -> Mask:
    """For each period: feasible, with prices that leave nobody wanting to move."""
    turnover = np.abs(solution.price * program.demand_mw).sum(axis=1)
    scale = (
        np.abs(program.cost_per_h(solution.x)) + turnover + np.abs(program.demand_mw).sum(axis=1)
    )
    gap = duality_gap(program, solution)
    feasible = infeasibility_mw(program, network, solution) <= TOLERANCE_MW
    return np.asarray(feasible & (gap <= TOLERANCE_COST * (scale + 1.0)))


def infeasibility_mw(program: Program, network: Network, solution: Solution) -> Vector:
    """The worst breach of a bound, a balance, a flow equation, a limit or a side row."""
    x, flow, side = solution.x, solution.flow_mw, program.side
    injection = program.injection_mw(x)
    breaches = [program.lower - x, x - program.upper, flow - network.high_mw, network.low_mw - flow]
    if network.lossy:
        injection = injection - network.loss_mw(flow)
        breaches.append(np.abs(network.dc.flows_mw(injection) - flow))
    breaches.append(np.abs(network.by_island(injection)))
    worst = np.max([breach.max(axis=1, initial=0.0) for breach in breaches], axis=0)
    value = side.matrix @ x.ravel()
    np.maximum.at(worst, side.period, np.maximum(side.low - value, value - side.high))
    if network.n_1:
        after = network.violated(flow, TOLERANCE_MW, intact=False)
        np.maximum.at(worst, after.period, after.excess(flow))
    return np.asarray(worst)


def duality_gap(program: Program, solution: Solution) -> Vector:
    """Money an hour that columns, limits and side rows could still gain at these duals."""
    x, side, limits = solution.x, program.side, solution.binding
    coupling = (side.matrix.T @ solution.side_dual).reshape(x.shape) / program.hours[:, np.newaxis]
    margin = (
        program.cost + 2 * program.square * x - (program.inject.T @ solution.price.T).T - coupling
    )
    gap = _forgone(margin, x, program.lower, program.upper).sum(axis=1)
    forgone = _forgone(solution.limit_dual, limits.flows(solution.flow_mw), limits.low, limits.high)
    np.add.at(gap, limits.period, forgone)
    forgone = _forgone(solution.side_dual, side.matrix @ x.ravel(), side.low, side.high)
    np.add.at(gap, side.period, forgone / program.hours[side.period])
    return np.asarray(gap)


def _forgone(dual: Matrix, value: Matrix, low: Matrix, high: Matrix) -> Matrix:
    """|dual| times the distance to the bound that it claims. A missing bound counts as 1 GW off."""
    distance = np.where(dual > 0, value - low, high - value)
    return np.asarray(np.abs(dual) * np.clip(distance, 0.0, 1e3))
