"""A dispatch problem without its network, and the solution of one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfare.opf_lmp.engine.network import Limits
from gridfare_shared.arrays import Matrix, Positions, Sparse, Vector


@dataclass(frozen=True)
class SideRows:
    """low ≤ matrix · x ≤ high, where x holds the columns of every period, end to end."""

    matrix: Sparse
    low: Vector
    high: Vector
    period: Positions
    """The latest period that each row touches."""

    def __len__(self) -> int:
        return len(self.low)

    @classmethod
    def stack(cls, width: int, parts: "list[SideRows]") -> "SideRows":
        parts = [
            cls(sparse.csr_array((0, width)), np.zeros(0), np.zeros(0), np.zeros(0, int)),
            *parts,
        ]
        return cls(
            sparse.vstack([part.matrix for part in parts], format="csr"),
            np.concatenate([part.low for part in parts]),
            np.concatenate([part.high for part in parts]),
            np.concatenate([part.period for part in parts]),
        )


@dataclass(frozen=True)
class Program:
    """Minimise Σ hours · (cost · x + square · x²) with lower ≤ x ≤ upper and the side rows.

    Each period has the same columns, in MW. Buses receive inject · x − demand.
    """

    hours: Vector
    lower: Matrix
    upper: Matrix
    cost: Matrix
    square: Matrix
    inject: Sparse
    demand_mw: Matrix
    side: SideRows
    coupled: bool
    """Whether a side row spans periods, so that they must be solved as one."""

    @property
    def periods(self) -> int:
        return len(self.hours)

    @property
    def width(self) -> int:
        return int(self.lower.shape[1])

    def injection_mw(self, x: Matrix) -> Matrix:
        return np.asarray((self.inject @ x.T).T - self.demand_mw)

    def cost_per_h(self, x: Matrix) -> Vector:
        return np.asarray(((self.cost + self.square * x) * x).sum(axis=1))

    def during(self, start: int, stop: int) -> "Program":
        """Some periods of a program that is not coupled."""
        if (start, stop) == (0, self.periods):
            return self
        side, span = self.side, slice(start, stop)
        rows = np.flatnonzero((side.period >= start) & (side.period < stop))
        matrix = side.matrix[rows][:, start * self.width : stop * self.width]
        return replace(
            self,
            hours=self.hours[span],
            lower=self.lower[span],
            upper=self.upper[span],
            cost=self.cost[span],
            square=self.square[span],
            demand_mw=self.demand_mw[span],
            side=SideRows(matrix, side.low[rows], side.high[rows], side.period[rows] - start),
        )

    def with_columns(
        self,
        inject: Sparse,
        lower: Matrix | float,
        upper: Matrix | float,
        cost: Matrix | float = 0.0,
        square: Matrix | float = 0.0,
        like: Positions | None = None,
    ) -> "Program":
        """More columns, after the others. They enter the side rows as the columns `like` do."""
        shape = (self.periods, inject.shape[1])
        twins = sparse.csr_array((self.width, shape[1]))
        if like is not None:
            twins = sparse.eye_array(self.width, format="csc")[:, like]
        widen = sparse.hstack([sparse.eye_array(self.width), twins])
        matrix = self.side.matrix @ sparse.kron(sparse.eye_array(self.periods), widen, format="csr")
        return replace(
            self,
            lower=np.hstack([self.lower, np.broadcast_to(lower, shape)]),
            upper=np.hstack([self.upper, np.broadcast_to(upper, shape)]),
            cost=np.hstack([self.cost, np.broadcast_to(cost, shape)]),
            square=np.hstack([self.square, np.broadcast_to(square, shape)]),
            inject=sparse.hstack([self.inject, inject], format="csr"),
            side=replace(self.side, matrix=matrix),
        )

    def with_rows(self, rows: SideRows) -> "Program":
        return replace(self, side=SideRows.stack(self.lower.size, [self.side, rows]))


@dataclass(frozen=True)
class Solution:
    """Matrices have one row a period. A dual is the change in cost for one more unit of bound."""

    x: Matrix
    price: Matrix
    flow_mw: Matrix
    binding: Limits
    limit_dual: Vector
    """For each of `binding`, a MWh: negative at an upper limit, positive at a lower one."""
    side_dual: Vector
    """For each side row, in money: it is not divided by hours."""


class UnsolvedError(Exception):
    """No solver gave an answer that passed the checks. `period` is the first that failed."""

    def __init__(self, period: int = 0, *, unbounded: bool = False, infeasible: bool = False):
        self.period = period
        self.unbounded = unbounded
        self.infeasible = infeasible
        """A solver proved it, so no other need try."""


def placement(buses: int, bus: Positions, weight: Vector | float = 1.0) -> Sparse:
    """Buses by columns, with each column's weight at its bus."""
    entries = (np.broadcast_to(weight, len(bus)), (bus, np.arange(len(bus))))
    return sparse.csr_array(entries, shape=(buses, len(bus)))
