"""The unit-commitment model, in Pyomo so that a user may name another solver."""

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from gridfare_contracts.v1.errors import Finding
from gridfare_shared.arrays import Sparse, Vector
from gridfare_shared.errors import InputError, NoSolutionError
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr import LinearExpression

from gridfare.opf_lmp.commitment import Schedule, stable_mw, switchable
from gridfare.opf_lmp.engine.network import Limits
from gridfare.opf_lmp.engine.program import UnsolvedError
from gridfare.opf_lmp.engine.quadratic import Quadratic
from gridfare.opf_lmp.engine.sparse_form import Around, SparseForm
from gridfare.opf_lmp.formulation import Operating
from gridfare.opf_lmp.stages import Stage

_FIRST_TANGENTS = 9
_MAX_ROUNDS = 40
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


def commit(
    grid: Grid,
    operating: Operating,
    stage: Stage,
    output: Sparse,
    *,
    outages: Limits,
    around: Around | None,
    solver: str,
    gap: float,
    deadline: float,
) -> Schedule:
    """The cheapest schedule, to within `gap`. `output` sums the stage's columns by generator.

    Quadratic costs enter as tangents and outage limits as rows; both are added until the answer
    needs no more. Losses are linear about `around`.
    """
    engine = _solver(solver)
    form = SparseForm(stage.program, stage.network)
    problem = form.problem(outages, around, curvature=False)
    model = _Model(problem, form.money)
    on = _add_units(model, grid, operating, output)
    schedule = np.ones((len(grid.periods), len(grid.generators)), dtype=bool)
    for _ in range(_MAX_ROUNDS):
        results = engine.solve(
            model.pyomo,
            rel_gap=gap / 2 if len(model.curved) else gap,
            time_limit=min(max(deadline - time.monotonic(), 0.0) * 0.9, 1e8),
            threads=1,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if results.termination_condition in _INFEASIBLE:
            raise UnsolvedError
        timed_out = results.termination_condition == TerminationCondition.maxTimeLimit
        if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
            reason = "The solver stopped before it found any schedule of units."
            raise NoSolutionError("time_limit" if timed_out else "not_converged", reason)
        results.solution_loader.load_vars()
        z = np.array([variable.value or 0.0 for variable in model.z])
        for cell, variable in on.items():
            schedule[cell] = (variable.value or 0.0) > 0.5
        violated = stage.network.violated(form.primal(z)[1], 1e-4, intact=False)
        close = model.cost_missed(z) <= max(gap, 1e-7) / 2 * abs(results.incumbent_objective)
        if timed_out or (close and not len(violated)):
            break
        model.add_tangents(z)
        rows = form.outage_rows(violated)
        model.add_rows(rows, violated.low / BASE_MVA, violated.high / BASE_MVA, form.flows.start)
    return Schedule(schedule, float(results.objective_bound))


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

    def __init__(self, problem: Quadratic, money: float):
        self.pyomo = model = pyo.ConcreteModel()
        lower, upper = problem.lower.tolist(), problem.upper.tolist()
        model.z = pyo.Var(
            range(len(lower)), bounds=lambda _, j: (_bound(lower[j]), _bound(upper[j]))
        )
        model.rows = pyo.ConstraintList()
        self.z = list(model.z.values())
        self.add_rows(problem.matrix, problem.low, problem.high)
        self.curved = np.flatnonzero(problem.square)
        self._square = money * problem.square[self.curved]
        model.squared = pyo.Var(self.curved.tolist(), domain=pyo.NonNegativeReals)
        ends = np.clip([problem.lower, problem.upper], -1e3, 1e3)
        for point in np.linspace(ends[0], ends[1], _FIRST_TANGENTS):
            self.add_tangents(point)
        priced = np.flatnonzero(problem.cost)
        model.cost = pyo.Objective(
            expr=self.linear(money * problem.cost[priced], priced)
            + pyo.quicksum(
                q * model.squared[j] for q, j in zip(self._square, model.squared, strict=True)
            )
        )

    def linear(self, weights: Vector, columns: Any) -> Any:
        return LinearExpression(
            linear_coefs=weights.tolist(), linear_vars=[self.z[j] for j in columns]
        )

    def add_rows(self, matrix: Sparse, low: Vector, high: Vector, first_column: int = 0) -> None:
        for row, (least, most) in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            body = self.linear(matrix.data[span], matrix.indices[span] + first_column)
            if span.stop > span.start:
                self.pyomo.rows.add(
                    body == least if least == most else (_bound(least), body, _bound(most))
                )
            elif least > 1e-8 or most < -1e-8:
                raise UnsolvedError

    def add_tangents(self, z: Vector) -> None:
        for j, at in zip(self.curved.tolist(), z[self.curved].tolist(), strict=True):
            self.pyomo.rows.add(self.pyomo.squared[j] >= 2 * at * self.z[j] - at * at)

    def cost_missed(self, z: Vector) -> float:
        """How far the tangents lie below the true cost at z."""
        squared = np.array([variable.value or 0.0 for variable in self.pyomo.squared.values()])
        return float(self._square @ (z[self.curved] ** 2 - squared))


def _add_units(model: _Model, grid: Grid, operating: Operating, output: Sparse) -> Any:
    """On, start and stop of each switchable unit and period, with their rules and costs."""
    m, units, hours = model.pyomo, grid.generators, grid.periods.hours
    free, periods = np.flatnonzero(switchable(grid)).tolist(), range(len(hours))
    m.on = pyo.Var(periods, free, domain=pyo.Binary)
    m.start = pyo.Var(periods, free, domain=pyo.UnitInterval)
    m.stop = pyo.Var(periods, free, domain=pyo.UnitInterval)
    unlimited = 10 * np.abs(grid.demand_mw()).sum(axis=1).max()
    most = np.nan_to_num(operating.available_mw, posinf=unlimited) / BASE_MVA
    least = stable_mw(grid) / BASE_MVA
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
            before = power[t - 1] if t else operating.before_mw[g] / BASE_MVA
            up = units.ramp_up_mw_per_h[g] * hours[t] / BASE_MVA
            down = units.ramp_down_mw_per_h[g] * hours[t] / BASE_MVA
            if np.isfinite(up) and (t or np.isfinite(before)):
                m.rows.add(power[t] - before <= up + top * start)
            if np.isfinite(down) and (t or np.isfinite(before)):
                m.rows.add(before - power[t] <= down + (top if t else before) * stop)
            running = units.cost_per_h[g] * hours[t] * on
            costs.append(running + units.start_cost[g] * start + units.stop_cost[g] * stop)
    always = units.cost_per_h[~switchable(grid)].sum() * hours.sum()
    m.cost.expr = m.cost.expr + pyo.quicksum(costs) + float(always)
    return m.on
