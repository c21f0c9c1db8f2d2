"""The interior-point path: quadratic costs, losses, and grids where many limits bind."""

import time

import numpy as np

from gridfare.opf_lmp.engine.checks import is_optimal
from gridfare.opf_lmp.engine.network import Limits, Network
from gridfare.opf_lmp.engine.program import Program, Solution, UnsolvedError
from gridfare.opf_lmp.engine.quadratic import (
    Solver,
    by_clarabel,
    by_piqp,
    by_simplex,
    solve_quadratic,
)
from gridfare.opf_lmp.engine.sparse_form import Around, SparseForm
from gridfare_shared.arrays import Matrix

_MAX_LOSS_ROUNDS = 100


def solve_interior(program: Program, network: Network, deadline: float) -> Solution:
    """One window: a single period, or coupled ones. The first answer that passes is kept."""
    form, linear = SparseForm(program, network), not (program.square.any() or network.lossy)
    for solver in (by_piqp, by_clarabel, *[by_simplex] * linear):
        try:
            solution = _iterate(form, program, network, solver, deadline)
        except UnsolvedError as error:
            if error.unbounded or error.infeasible:
                raise
            continue
        if is_optimal(program, network, solution).all():
            return solution
    raise UnsolvedError


def _iterate(
    form: SparseForm, program: Program, network: Network, solver: Solver, deadline: float
) -> Solution:
    """Add violated outage limits and relinearise losses, until neither changes anything.

    The loss rounds are sequential quadratic programming. At their fixed point the added term and
    its gradient vanish, so the duals are those of the true problem, even at negative prices.
    """
    outages, around, loss_rounds = Limits.stack([]), None, 0
    while time.monotonic() < deadline and loss_rounds < _MAX_LOSS_ROUNDS:
        solution = _solve_once(form, program, network, outages, around, solver, deadline)
        new = network.violated(solution.flow_mw, 1e-5, intact=False).without(outages)
        outages = Limits.stack([outages, new])
        settled = not network.lossy or (around is not None and _settled(network, around, solution))
        if settled and not len(new):
            return solution
        if network.lossy:
            around, loss_rounds = (
                Around(solution.flow_mw, solution.price, loss_rounds),
                loss_rounds + 1,
            )
    raise UnsolvedError


def _settled(network: Network, around: Around, solution: Solution) -> bool:
    """Whether the last move changed neither the losses nor the money that they cost."""
    move, r = solution.flow_mw - around.flow_mw, np.abs(network.loss_per_mw2)
    missed_mw = (r * move**2).sum(axis=1).max()
    marginal = 2 * r * np.abs(move) * around.weight(network)
    return bool(missed_mw < 1e-4 and marginal.max() < 1e-7 * around.typical_price)


def _solve_once(
    form: SparseForm,
    program: Program,
    network: Network,
    outages: Limits,
    around: Around | None,
    solver: Solver,
    deadline: float,
) -> Solution:
    problem = form.problem(outages, around)
    z, dual = solve_quadratic(problem, solver, deadline)
    rows = problem.matrix @ z
    breach = np.maximum(problem.low - rows, rows - problem.high).max(initial=0.0)
    if not (breach < 1e-4 and np.isfinite(dual).all()):
        raise UnsolvedError
    x, flow = form.primal(z)
    price, side_dual, outage_dual = form.duals(dual)
    reduced = problem.cost + 2 * problem.square * z - problem.matrix.T @ dual
    flow_dual = reduced[form.flows].reshape(flow.shape) / form.weight
    period, branch = np.nonzero(np.abs(flow_dual) > 1e-7)
    limits = Limits.stack([network.intact(period, branch), outages])
    limit_dual = np.append(flow_dual[period, branch], outage_dual / form.weight[outages.period, 0])
    # An interior point leaves every dual a little above zero. A limit binds where its dual
    # outweighs its slack.
    value = limits.flows(flow)
    slack = np.where(limit_dual < 0, limits.high - value, value - limits.low)
    binds = (np.abs(limit_dual) > 1e-6) & (slack < np.minimum(100 * np.abs(limit_dual), 1.0))
    binding, limit_dual = limits.take(binds), limit_dual[binds]
    x = _on_bounds(x, program)
    if not network.lossy:
        flow = network.dc.flows_mw(program.injection_mw(x))
        congestion = network.congestion(binding, limit_dual, program.periods)
        level = network.by_island(price - congestion) / np.bincount(network.dc.island)
        price = level[:, network.dc.island] + congestion
    return Solution(x, price, flow, binding, limit_dual, side_dual)


def _on_bounds(x: Matrix, program: Program) -> Matrix:
    """Put on its bound what an interior point leaves a hair inside it."""
    x = np.where(x < program.lower + 1e-7, program.lower, x)
    return np.where(x > program.upper - 1e-7, program.upper, x)
