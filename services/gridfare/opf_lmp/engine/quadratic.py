"""Sparse convex quadratic programs, by PIQP, Clarabel or, if they are linear, HiGHS."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import clarabel
import highspy
import numpy as np
import piqp
from scipy import sparse

from gridfare.opf_lmp.engine.program import UnsolvedError
from gridfare_shared.arrays import Sparse, Vector


@dataclass(frozen=True)
class Quadratic:
    """Minimise cost · z + square · z², with low ≤ matrix · z ≤ high and lower ≤ z ≤ upper."""

    cost: Vector
    square: Vector
    lower: Vector
    upper: Vector
    matrix: Sparse
    low: Vector
    high: Vector


Solver: TypeAlias = Callable[[Quadratic, float], tuple[Vector, Vector]]
"""From a problem and a deadline, to z and each row's change in cost for one more of its bound."""


def solve_quadratic(problem: Quadratic, solver: Solver, deadline: float) -> tuple[Vector, Vector]:
    """Solve without the fixed columns and the rows that they empty: these have no interior."""
    if (problem.lower > problem.upper + 1e-9).any():
        raise UnsolvedError
    free = problem.upper - problem.lower > 1e-11
    z = np.where(free, 0.0, problem.lower)
    fixed = problem.matrix @ z
    matrix = sparse.csr_array(sparse.csc_array(problem.matrix)[:, free])
    matrix.eliminate_zeros()
    low, high = problem.low - fixed, problem.high - fixed
    empty = np.diff(matrix.indptr) == 0
    if (empty & ((low > 1e-8) | (high < -1e-8))).any():
        raise UnsolvedError
    rows = ~empty & (np.isfinite(low) | np.isfinite(high))
    dual = np.zeros(len(low))
    if free.any():
        columns = {
            name: getattr(problem, name)[free] for name in ("cost", "square", "lower", "upper")
        }
        reduced = replace(problem, matrix=matrix[rows], low=low[rows], high=high[rows], **columns)
        z[free], dual[rows] = solver(reduced, deadline)
    return z, dual


def by_piqp(problem: Quadratic, _deadline: float) -> tuple[Vector, Vector]:
    """The faster of the two. It has no time limit, so its iterations are few."""
    equal = problem.low == problem.high
    solver = piqp.SparseSolver()
    solver.settings.max_iter = 60
    # With less regularisation its factorisation, which does not pivot, breaks down on some grids.
    solver.settings.reg_lower_limit = 1e-8
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-9, 1e-11
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-9, 1e-11
    solver.setup(
        sparse.csc_matrix(sparse.diags_array(2 * problem.square)),
        problem.cost,
        sparse.csc_matrix(problem.matrix[equal]),
        problem.low[equal],
        sparse.csc_matrix(problem.matrix[~equal]),
        problem.low[~equal],
        problem.high[~equal],
        problem.lower,
        problem.upper,
    )
    # Short of its own tolerance, the last iterate may still pass the checks that follow.
    if solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
        raise UnsolvedError
    result = solver.result
    dual = np.zeros(len(equal))
    dual[equal], dual[~equal] = -result.y, result.z_l - result.z_u
    return np.array(result.x), dual


def by_clarabel(problem: Quadratic, deadline: float) -> tuple[Vector, Vector]:
    """The surer of the two. Tightening its default tolerances makes it fail on real grids."""
    rows = len(problem.low)
    matrix = sparse.vstack([problem.matrix, sparse.eye_array(len(problem.cost))], format="csr")
    low, high = np.append(problem.low, problem.lower), np.append(problem.high, problem.upper)
    equal = low == high
    above, below = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.time_limit = max(deadline - time.monotonic(), 0.0)
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(2 * problem.square)),
        problem.cost,
        sparse.csc_matrix(sparse.vstack([matrix[equal], matrix[above], -matrix[below]])),
        np.concatenate([high[equal], high[above], -low[below]]),
        [
            clarabel.ZeroConeT(int(equal.sum())),
            clarabel.NonnegativeConeT(int(above.sum() + below.sum())),
        ],
        settings,
    ).solve()
    status = str(solution.status)
    if status not in ("Solved", "AlmostSolved"):
        raise UnsolvedError(
            unbounded=status == "DualInfeasible", infeasible=status == "PrimalInfeasible"
        )
    on_equal, on_above, on_below = np.split(solution.z, np.cumsum([equal.sum(), above.sum()]))
    dual = np.zeros(len(low))
    dual[equal] = -on_equal
    dual[above] -= on_above
    dual[below] += on_below
    return np.array(solution.x), dual[:rows]


def by_simplex(problem: Quadratic, deadline: float) -> tuple[Vector, Vector]:
    """The last resort, for linear problems whose optimal face is too large for the other two."""
    highs, matrix = highspy.Highs(), problem.matrix
    left = min(max(deadline - time.monotonic(), 0.0), 1e9)
    for option, value in (("output_flag", False), ("threads", 1), ("time_limit", left)):
        highs.setOptionValue(option, value)
    size = len(problem.cost)
    highs.addVars(size, problem.lower, problem.upper)
    highs.changeColsCost(size, np.arange(size, dtype=np.int32), problem.cost)
    entries = (matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    highs.addRows(len(problem.low), problem.low, problem.high, matrix.nnz, *entries)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise UnsolvedError
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)
