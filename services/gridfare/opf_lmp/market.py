"""Clears one run of periods under a design, and redispatches it onto the grid."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gridfare.opf_lmp import commitment, stages
from gridfare.opf_lmp.engine.network import Network
from gridfare.opf_lmp.engine.program import Solution, UnsolvedError, placement
from gridfare.opf_lmp.engine.solve import Clock, solve
from gridfare.opf_lmp.explain import explain
from gridfare.opf_lmp.formulation import Formulation, Operating, formulate
from gridfare.opf_lmp.stages import Stage, Zoning
from gridfare_shared.arrays import Mask, Matrix, Vector
from gridfare_shared.errors import NoSolutionError
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True)
class Rules:
    design: Literal["nodal", "zonal", "uniform"]
    zoning: Zoning
    premium: float
    shed_price: float | None
    commitment: bool
    solver: str
    gap: float


@dataclass(frozen=True)
class Dispatch:
    """One stage, solved."""

    formulation: Formulation
    stage: Stage
    solution: Solution
    x: Matrix
    """In the formulation's columns."""
    on: Mask
    fixed_cost: Matrix
    """Money for running, starting and stopping, periods by generators."""
    gap: float | None = None

    def cost(self) -> Vector:
        """Money by period, with no premium."""
        program = self.formulation.program
        return np.asarray(program.cost_per_h(self.x) * program.hours + self.fixed_cost.sum(axis=1))


@dataclass(frozen=True)
class Cleared:
    grid: Grid
    network: Network
    market: Dispatch
    final: Dispatch
    """What the grid carries: the market's own schedule, in the nodal design."""


def clear(
    grid: Grid, network: Network, rules: Rules, clock: Clock, before_mw: Vector | None = None
) -> Cleared:
    """The market's schedule and prices, then the cheapest move to one that the grid can carry."""
    operating = Operating.of(grid, before_mw)

    def run(build: Callable[[Formulation], Stage], start: float, stop: float) -> Dispatch:
        return _dispatch(grid, operating, rules, build, clock.part(start, stop))

    def nodal(formulation: Formulation) -> Stage:
        return stages.nodal(grid, formulation.program, network)

    if rules.design == "nodal":
        dispatch = run(nodal, 0.0, 1.0)
        return Cleared(grid, network, dispatch, dispatch)
    zoning = rules.zoning
    if isinstance(zoning.border, str) and zoning.border == "flow-based":
        base = run(nodal, 0.0, 0.4).solution.flow_mw
        market = run(lambda f: stages.flow_based(grid, f.program, zoning, network, base), 0.4, 0.6)
    else:
        market = run(lambda f: stages.exchanging(grid, f.program, zoning), 0.0, 0.6)
    final = run(lambda f: stages.redispatching(grid, f, network, market.x, rules.premium), 0.6, 1.0)
    return Cleared(grid, network, market, final)


def _dispatch(
    grid: Grid,
    operating: Operating,
    rules: Rules,
    build: Callable[[Formulation], Stage],
    clock: Clock,
) -> Dispatch:
    def continuous(ranges: Operating, on: Mask, clock: Clock) -> Dispatch:
        formulation = formulate(grid, ranges, rules.shed_price)
        stage = build(formulation)
        try:
            solution = solve(stage.program, stage.network, clock)
        except UnsolvedError as failure:
            raise explain(grid, stage, failure, clock) from None
        x = (stage.fold @ solution.x.T).T
        return Dispatch(formulation, stage, solution, x, on, fixed_cost(on))

    def fixed_cost(on: Mask) -> Matrix:
        if rules.commitment:
            return commitment.fixed_cost(grid, on)
        return np.outer(grid.periods.hours, grid.generators.cost_per_h)

    always = np.ones(operating.available_mw.shape, dtype=bool)
    if not rules.commitment:
        return continuous(operating, always, clock)
    relaxed = continuous(commitment.relaxed(grid, operating), always, clock.part(0.0, 0.1))
    if not commitment.switchable(grid).any():
        return replace(relaxed, gap=0.0)
    schedule = _schedule(grid, operating, rules, relaxed, clock)
    # A schedule found just as time ran out is still priced.
    ranges = commitment.committed(grid, operating, schedule.on)
    fixed = continuous(ranges, schedule.on, Clock(progress=clock.part(0.9, 1.0).progress))
    # The gap is that of the objective which the integer model saw, premium and all.
    program = relaxed.stage.program
    cost = program.cost_per_h(fixed.solution.x) @ program.hours + fixed.fixed_cost.sum()
    return replace(fixed, gap=max(float(cost - schedule.bound) / max(abs(float(cost)), 1e-9), 0.0))


def _schedule(
    grid: Grid, operating: Operating, rules: Rules, relaxed: Dispatch, clock: Clock
) -> commitment.Schedule:
    from gridfare.opf_lmp.integer import commit  # Pyomo takes a second to import.

    formulation, stage, solution = relaxed.formulation, relaxed.stage, relaxed.solution
    output = placement(formulation.units, formulation.unit) @ stage.fold[formulation.spans["steps"]]
    try:
        return commit(
            grid,
            operating,
            stage,
            output,
            solution,
            solver=rules.solver,
            gap=rules.gap,
            deadline=clock.deadline,
        )
    except UnsolvedError:
        raise NoSolutionError(
            "infeasible",
            "Demand could be met if units ran at any output, but no on and off schedule meets it.\n"
            "Check min_stable_mw, min_up_h, min_down_h and initial_h, or pass --shed-price X.",
        ) from None
