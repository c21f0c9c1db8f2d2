"""Linear programs on a warm-started HiGHS model, with limits added as they are violated.

The model has no angles. A limit is one dense row of PTDF entries, and few limits ever bind.
"""

import time
from dataclasses import dataclass
from itertools import count

import highspy
import numpy as np
from scipy import sparse

from gridfare.opf_lmp.engine.dense_form import limit_rows
from gridfare.opf_lmp.engine.network import Limits, Network
from gridfare.opf_lmp.engine.program import Program, UnsolvedError
from gridfare_shared.arrays import Matrix, Sparse, Vector

_TOLERANCE_MW = 1e-6
_NUDGE_MW = 1e-4
_FIRST_ROWS = 8
"""Only a period's worst violations get rows, as most of the others vanish with them. Each round
takes more, so that a heavily congested grid needs few rounds."""
_ENTRIES_A_BRANCH = 40
"""Beyond this many dense entries for each branch, the sparse form is the faster."""
_MIN_ENTRIES = 400_000
_HOPELESS = 10
"""With this many times more violations than rows allowed, it is not worth going on."""


class HandOverError(Exception):
    """This problem suits the interior-point solver better."""


@dataclass(frozen=True)
class Answer:
    """A solver's answer for a window of periods. Duals are as in `Solution`."""

    x: Matrix
    slack_price: Matrix
    """Periods by islands."""
    binding: Limits
    limit_dual: Vector
    side_dual: Vector


class LazyModel:
    """Solves windows of a program one after another, keeping its limits and its basis.

    A window is one period, or all of them if they are coupled.
    """

    def __init__(self, program: Program, network: Network, deadline: float):
        self._program, self._network, self._deadline = program, network, deadline
        self._size = program.periods if program.coupled else 1
        self._supplies = network.members @ program.inject.maximum(0)
        self._demand = network.by_island(program.demand_mw)
        self._idle_flow = network.dc.flows_mw(-program.demand_mw)
        self._columns = np.arange(self._size * program.width, dtype=np.int32)
        self._balances = self._size * network.dc.islands
        self._budget = self._size * max(_MIN_ENTRIES, _ENTRIES_A_BRANCH * network.branches)
        self._highs: highspy.Highs | None = None
        self._limits = Limits.stack([])

    def solve(self, start: int) -> Answer:
        """The window that starts at this period."""
        self._window = slice(start, start + self._size)
        warm = self._highs is not None
        try:
            return self._solve(start)
        except (HandOverError, UnsolvedError):
            self._highs = None
            if not warm:
                raise
        return self._solve(start)  # Rows of earlier periods may have been the trouble.

    def _solve(self, start: int) -> Answer:
        program, window = self._program, self._window
        if self._highs is None or len(program.side):
            self._build(start)
        highs, columns = self._model, self._columns
        # Costs are weighted by hours relative to the window's mean, to stay near their own size.
        hours = program.hours[window]
        weight = hours / hours.mean()
        highs.changeColsCost(len(columns), columns, (program.cost[window].T * weight).T.ravel())
        bounds = (program.lower[window].ravel(), program.upper[window].ravel())
        highs.changeColsBounds(len(columns), columns, *bounds)
        self._set_row_bounds(self._demand[window], self._idle_flow[window])
        for attempt in count():
            if not self._run():
                raise UnsolvedError(start)
            solution = highs.getSolution()
            x = np.array(solution.col_value).reshape(self._size, -1)
            flow = self._network.dc.flows_mw((program.inject @ x.T).T - program.demand_mw[window])
            # A limit that is only just met gets a row too: it prices the next MWh.
            violated = self._network.violated(flow, -_TOLERANCE_MW)
            most = _FIRST_ROWS + (attempt if program.coupled else _FIRST_ROWS * attempt**2)
            if not len(violated) or not self._add_worst(violated, flow, most):
                break
        dual = np.array(solution.row_dual)
        if self._is_degenerate(x, flow):
            dual = self._dual_for_more_demand(dual)
        balance, side, limit = np.split(dual, [self._balances, self._balances + self._side_rows])
        binds = np.flatnonzero(np.abs(limit) > 1e-9)
        binding = self._limits.take(binds)
        return Answer(
            x=x,
            slack_price=balance.reshape(self._size, -1) / weight[:, np.newaxis],
            binding=binding,
            limit_dual=limit[binds] / weight[binding.period],
            side_dual=side * hours.mean(),
        )

    @property
    def _model(self) -> highspy.Highs:
        assert self._highs is not None
        return self._highs

    def _build(self, start: int) -> None:
        self._highs = highs = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            highs.setOptionValue(option, value)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.addVars(
            len(self._columns), np.zeros(len(self._columns)), np.zeros(len(self._columns))
        )
        balance = self._network.members @ self._program.inject
        if self._size > 1:
            balance = sparse.kron(sparse.eye_array(self._size), balance, format="csr")
        self._add_rows(balance, np.zeros(self._balances), np.zeros(self._balances))
        self._side_rows = 0
        if len(self._program.side):
            self._side = self._program.during(start, start + self._size).side
            self._side_rows = len(self._side)
            self._add_rows(self._side.matrix, self._side.low, self._side.high)
        self._limits = Limits.stack([])

    def _add_rows(self, rows: Sparse, low: Vector, high: Vector) -> None:
        starts, index = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._model.addRows(len(low), low, high, rows.nnz, starts, index, rows.data)

    def _set_row_bounds(self, demand: Matrix, idle_flow: Matrix) -> None:
        limits, idle = self._limits, self._limits.flows(idle_flow)
        rows = np.arange(self._balances + len(limits), dtype=np.int32)
        rows[self._balances :] += self._side_rows
        low = np.concatenate([demand.ravel(), limits.low - idle])
        high = np.concatenate([demand.ravel(), limits.high - idle])
        self._model.changeRowsBounds(len(rows), rows, low, high)

    def _run(self) -> bool:
        """True if optimal, False if infeasible."""
        highs = self._model
        left = min(max(self._deadline - time.monotonic(), 0.0), 1e9)
        highs.setOptionValue("time_limit", highs.getRunTime() + left)
        highs.run()
        status = highs.getModelStatus()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            raise HandOverError
        return bool(status == highspy.HighsModelStatus.kOptimal)

    def _add_worst(self, violated: Limits, flow: Matrix, most: int) -> bool:
        """Add rows for the worst violations that have none. False if there are no such."""
        new = violated.without(self._limits)
        if not len(new):
            return False
        scale = np.maximum(np.minimum(np.abs(new.low), np.abs(new.high)), 1.0)
        new = new.take(np.lexsort((-new.excess(flow) / scale, new.period)))
        rank = np.arange(len(new)) - np.searchsorted(new.period, new.period)
        width = self._program.width
        if len(self._limits) and len(new) * width > _HOPELESS * self._budget:
            raise HandOverError
        new = new.take(rank < most)
        if (len(self._limits) + len(new)) * width > self._budget:
            raise HandOverError
        idle = new.flows(self._idle_flow[self._window])
        rows = limit_rows(self._program, self._network, new, self._size)
        self._add_rows(rows, new.low - idle, new.high - idle)
        self._limits = Limits.stack([self._limits, new])
        return True

    def _is_degenerate(self, x: Matrix, flow: Matrix) -> bool:
        """Whether more rows are tight than columns are free, so that prices may not be unique."""
        program, window = self._program, self._window
        free = (x > program.lower[window] + 1e-7) & (x < program.upper[window] - 1e-7)
        tight = self._balances + np.count_nonzero(self._limits.excess(flow) > -1e-7)
        if self._side_rows:
            value = self._side.matrix @ x.ravel()
            tight += np.count_nonzero(
                np.minimum(value - self._side.low, self._side.high - value) < 1e-7
            )
        return bool(np.count_nonzero(free) < tight)

    def _dual_for_more_demand(self, dual: Vector) -> Vector:
        """Of the valid duals, those that price one MWh more, not one less."""
        program, network, window = self._program, self._network, self._window
        loaded = np.maximum(program.demand_mw[window], 0.0) + 1e-3
        more = _NUDGE_MW * loaded / network.by_island(loaded)[:, network.dc.island]
        movable = program.upper[window] > program.lower[window]
        more *= (self._supplies @ movable.T).T[:, network.dc.island] > 0
        demand = program.demand_mw[window] + more
        self._set_row_bounds(network.by_island(demand), network.dc.flows_mw(-demand))
        if self._side_rows:
            # Flow-based rows pass through the nodal optimum, so they are often just met without
            # costing anything. Easing them keeps such a row from splitting the prices.
            side, rows = self._side, self._balances + np.arange(self._side_rows, dtype=np.int32)
            ease = 10 * _NUDGE_MW * (side.low < side.high)
            self._model.changeRowsBounds(len(rows), rows, side.low - ease, side.high + ease)
        return np.array(self._model.getSolution().row_dual) if self._run() else dual
