"""The unit-commitment model, in Pyomo so that a user may name another solver."""

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr import LinearExpression

from gridfare.opf_lmp.commitment import Schedule, stable_mw, switchable
from gridfare.opf_lmp.engine.dense_form import DenseForm
from gridfare.opf_lmp.engine.network import Limits
from gridfare.opf_lmp.engine.program import Program, SideRows, Solution, UnsolvedError
from gridfare.opf_lmp.formulation import Operating
from gridfare.opf_lmp.stages import Stage
from gridfare_contracts.v1.base import Status
from gridfare_contracts.v1.errors import Finding
from gridfare_shared.arrays import Positions, Sparse, Vector
from gridfare_shared.errors import InputError, NoSolutionError
from gridfare_shared.grid.model import Grid

_FIRST_TANGENTS = 9
_MAX_ROUNDS = 60
_ROUGH_GAP = 0.02
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


def commit(
    grid: Grid,
    operating: Operating,
    stage: Stage,
    output: Sparse,
    near: Solution,
    *,
    solver: str,
    gap: float,
    deadline: float,
) -> Schedule:
    """The cheapest schedule, to within `gap`. `output` sums the stage's columns by generator.

    The model starts with the limits that bind in the solution `near`. Rough solves then find the
    other limits that matter, and the tangents that quadratic costs need, before the exact one.
    """
    engine, network = _solver(solver), stage.network
    form, limits = DenseForm(stage.program, network, near), near.binding
    model = _Model(stage.program)
    for rows in (stage.program.side, form.balances(), form.limits(limits)):
        model.add_rows(rows)
    model.add_tangents(near.x.ravel())
    on = _add_units(model, grid, operating, output)
    schedule, bound, rough = None, -np.inf, gap < _ROUGH_GAP
    exact = gap / 2 if len(model.curved) else gap
    for _ in range(_MAX_ROUNDS):
        results = engine.solve(
            model.pyomo,
            rel_gap=_ROUGH_GAP if rough else exact,
            time_limit=min(max(deadline - time.monotonic(), 0.0), 1e8),
            threads=1,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if results.termination_condition in _INFEASIBLE:
            raise UnsolvedError
        if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
            break
        results.solution_loader.load_vars()
        x = np.array([variable.value or 0.0 for variable in model.x])
        cost, bound = results.incumbent_objective, max(bound, results.objective_bound)
        true_cost = cost + model.cost_missed(x)
        new = network.violated(form.flows_mw(x.reshape(near.x.shape)), 1e-5).without(limits)
        if not len(new) and (schedule is None or true_cost < schedule[0]):
            state = np.ones(operating.available_mw.shape, dtype=bool)
            for cell, variable in on.items():
                state[cell] = (variable.value or 0.0) > 0.5
            schedule = (true_cost, state)
        close = not len(new) and true_cost - bound <= max(gap, 1e-7) * abs(true_cost) + 1e-6
        if close or time.monotonic() >= deadline:
            break
        rough, limits = rough and bool(len(new)), Limits.stack([limits, new])
        model.add_tangents(x)
        model.add_rows(form.limits(new))
    if schedule is None:
        status: Status = "time_limit" if time.monotonic() >= deadline else "not_converged"
        raise NoSolutionError(status, "The solver stopped before it found a schedule of units.")
    return Schedule(schedule[1], float(bound))


def _solver(name: str) -> Any:
    engine = SolverFactory(name) if name in SolverFactory else None
    if engine is None or "rel_gap" not in engine.config or not engine.available():
        known = [n for n in SolverFactory if "rel_gap" in SolverFactory.get_class(n).CONFIG]
        message = f'The solver "{name}" is not installed, or is not one for integer programs.'
        remedy = f"Pyomo can drive: {', '.join(known)}."
        raise InputError(Finding(message=message, column="solver", value=name, remedy=remedy))
    return engine


def _bound(value: float) -> float | None:
    return value if np.isfinite(value) else None


class _Model:
    """The continuous problem, with each square replaced by a variable above its tangents."""

    def __init__(self, program: Program):
        self.pyomo = model = pyo.ConcreteModel()
        hours = program.hours[:, np.newaxis]
        cost, square = (hours * program.cost).ravel(), (hours * program.square).ravel()
        ends = np.array([program.lower.ravel(), program.upper.ravel()])
        bounds = [(_bound(low), _bound(high)) for low, high in ends.T.tolist()]
        model.x = pyo.Var(range(len(cost)), bounds=lambda _, column: bounds[column])
        model.rows = pyo.ConstraintList()
        self.x = list(model.x.values())
        self.curved = np.flatnonzero(square)
        self._square = square[self.curved]
        model.curve = pyo.Var(range(len(self.curved)), domain=pyo.NonNegativeReals)
        for point in np.linspace(ends[0].clip(min=-1e5), ends[1].clip(max=1e5), _FIRST_TANGENTS):
            self.add_tangents(point)
        linear = self.linear(cost[cost != 0], np.flatnonzero(cost))
        model.cost = pyo.Objective(expr=linear + pyo.quicksum(model.curve.values()))

    def linear(self, weights: Vector, columns: Positions) -> Any:
        variables = [self.x[column] for column in columns.tolist()]
        return LinearExpression(linear_coefs=weights.tolist(), linear_vars=variables)

    def add_rows(self, rows: SideRows) -> None:
        matrix = rows.matrix
        for row, (low, high) in enumerate(zip(rows.low.tolist(), rows.high.tolist(), strict=True)):
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            body = self.linear(matrix.data[span], matrix.indices[span])
            if span.stop > span.start:
                self.pyomo.rows.add(
                    body == low if low == high else (_bound(low), body, _bound(high))
                )
            elif low > 1e-6 or high < -1e-6:
                raise UnsolvedError

    def add_tangents(self, x: Vector) -> None:
        for k, (column, square) in enumerate(zip(self.curved, self._square.tolist(), strict=True)):
            at = float(x[column])
            self.pyomo.rows.add(self.pyomo.curve[k] >= square * at * (2 * self.x[column] - at))

    def cost_missed(self, x: Vector) -> float:
        """How far the tangents lie below the true cost at x."""
        below = sum(variable.value or 0.0 for variable in self.pyomo.curve.values())
        return float(self._square @ x[self.curved] ** 2 - below)


def _add_units(model: _Model, grid: Grid, operating: Operating, output: Sparse) -> Any:
    """On, start and stop of each switchable unit and period, with their rules and costs."""
    m, units, hours = model.pyomo, grid.generators, grid.periods.hours
    free, periods = np.flatnonzero(switchable(grid)).tolist(), range(len(hours))
    m.on = pyo.Var(periods, free, domain=pyo.Binary)
    m.start = pyo.Var(periods, free, domain=pyo.UnitInterval)
    m.stop = pyo.Var(periods, free, domain=pyo.UnitInterval)
    unlimited = 10 * np.abs(grid.demand_mw()).sum(axis=1).max()
    most = np.nan_to_num(operating.available_mw, posinf=unlimited)
    least = stable_mw(grid)
    begins = np.cumsum(hours) - hours
    costs = []
    for g in free:
        columns = output[[g]].indices
        power = [
            model.linear(np.ones(len(columns)), columns + t * output.shape[1]) for t in periods
        ]
        since, top = units.initial_h[g], most[:, g].max()
        for t in periods:
            on, start, stop = m.on[t, g], m.start[t, g], m.stop[t, g]
            m.rows.add(power[t] <= most[t, g] * on)
            m.rows.add(power[t] >= least[t, g] * on)
            m.rows.add(start - stop == on - (m.on[t - 1, g] if t else int(since > 0)))
            ago = begins[t] - begins[: t + 1] + 1e-9
            recent_up = {t, *np.flatnonzero(ago < units.min_up_h[g]).tolist()}
            recent_down = {t, *np.flatnonzero(ago < units.min_down_h[g]).tolist()}
            m.rows.add(pyo.quicksum(m.start[k, g] for k in sorted(recent_up)) <= on)
            m.rows.add(pyo.quicksum(m.stop[k, g] for k in sorted(recent_down)) <= 1 - on)
            if (
                abs(since) + begins[t] + 1e-9
                < (units.min_up_h if since > 0 else units.min_down_h)[g]
            ):
                m.rows.add(on == int(since > 0))
            before = power[t - 1] if t else operating.before_mw[g]
            up = units.ramp_up_mw_per_h[g] * hours[t]
            down = units.ramp_down_mw_per_h[g] * hours[t]
            if np.isfinite(up) and (t or np.isfinite(before)):
                m.rows.add(power[t] - before <= up + top * start)
            if np.isfinite(down) and (t or np.isfinite(before)):
                m.rows.add(before - power[t] <= down + (top if t else before) * stop)
            running = units.cost_per_h[g] * hours[t] * on
            costs.append(running + units.start_cost[g] * start + units.stop_cost[g] * stop)
    always = units.cost_per_h[~switchable(grid)].sum() * hours.sum()
    m.cost.expr = m.cost.expr + pyo.quicksum(costs) + float(always)
    return m.on
