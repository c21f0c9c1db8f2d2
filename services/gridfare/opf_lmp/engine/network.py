"""The limits of a DC network, found as a dispatch violates them."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import sparse

from gridfare_shared.arrays import Mask, Matrix, Positions, Sparse, Vector
from gridfare_shared.grid.dc import DcModel, DcNetwork
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid

_CACHED_CELLS = 30_000_000
_CHUNK_CELLS = 100_000


@dataclass(frozen=True)
class Limits:
    """Rows low ≤ flow[branch] + factor · flow[outage] ≤ high. With no outage, that is −1."""

    period: Positions
    branch: Positions
    outage: Positions
    factor: Vector
    low: Vector
    high: Vector

    def __len__(self) -> int:
        return len(self.branch)

    @classmethod
    def stack(cls, parts: "list[Limits]") -> "Limits":
        none, zero = np.zeros(0, dtype=np.int64), np.zeros(0)
        parts = [cls(none, none, none, zero, zero, zero), *parts]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, rows: Mask | Positions) -> "Limits":
        return Limits(*(getattr(self, field.name)[rows] for field in fields(self)))

    def without(self, known: "Limits") -> "Limits":
        """The rows that are not among those known."""
        seen = set(known._keys())
        return self.take(np.array([key not in seen for key in self._keys()], dtype=bool))

    def _keys(self) -> Iterator[tuple[int, int, int]]:
        return zip(self.period.tolist(), self.branch.tolist(), self.outage.tolist(), strict=True)

    def flows(self, flow_mw: Matrix) -> Vector:
        """The flow that each row limits."""
        return flow_mw[self.period, self.branch] + self.factor * flow_mw[self.period, self.outage]

    def excess(self, flow_mw: Matrix) -> Vector:
        flows = self.flows(flow_mw)
        return np.maximum(flows - self.high, self.low - flows)

    def weights(self, row: Positions, scale: Vector | float, shape: tuple[int, int]) -> Sparse:
        """A matrix over branches, with each limit's weights times `scale` added to its `row`."""
        values = np.concatenate([np.ones(len(self)) * scale, self.factor * scale])
        columns = np.concatenate([self.branch, np.maximum(self.outage, 0)])
        return sparse.csr_array((values, (np.tile(row, 2), columns)), shape=shape)


class Network:
    """A DC network with its ratings and angle limits, and optionally outages and losses."""

    def __init__(
        self, grid: Grid, model: DcModel = "reactance", *, n_1: bool = False, losses: bool = False
    ):
        branches = grid.branches
        self.dc = dc = DcNetwork(grid, model)
        self.branches = len(branches)
        self.rating_mw = branches.limit_mw
        given = branches.emergency_mw
        self.emergency_mw = np.where(np.isnan(given), self.rating_mw, given)
        self.n_1 = n_1 and self.branches > 0
        self.loss_per_mw2 = np.nan_to_num(branches.r_pu) / BASE_MVA * losses
        self.lossy = bool(self.loss_per_mw2.any())
        # An angle limit is the flow limit b · (angle − shift); a negative b swaps its ends.
        has_angle = dc.mw_per_rad != 0
        ends = np.radians([branches.min_angle_deg, branches.max_angle_deg]) - dc.shift_rad
        implied = np.sort(ends * np.where(has_angle, dc.mw_per_rad, 1.0), axis=0)
        self.low_mw = np.maximum(-self.rating_mw, np.where(has_angle, implied[0], -np.inf))
        self.high_mw = np.minimum(self.rating_mw, np.where(has_angle, implied[1], np.inf))

    @classmethod
    def plates(cls, grid: Grid, count: int) -> "Network":
        """So many copper plates with no branch between them."""
        buses, branches = np.arange(len(grid.buses)) < count, np.zeros(len(grid.branches), bool)
        return cls(grid.keep(buses=buses, branches=branches))

    def intact(self, period: Positions, branch: Positions) -> Limits:
        """The limits of these branches with no outage."""
        none = np.full(len(branch), -1)
        return Limits(period, branch, none, 0.0 * none, self.low_mw[branch], self.high_mw[branch])

    def violated(self, flow_mw: Matrix, tolerance_mw: float, *, intact: bool = True) -> Limits:
        """Limits that the flows break. Of a branch's outages, only the worst is given."""
        over = (flow_mw > self.high_mw + tolerance_mw) | (flow_mw < self.low_mw - tolerance_mw)
        period, branch = np.nonzero(over & intact)
        found = self.intact(period, branch)
        if not self.n_1:
            return found
        after = self._worst_outages(flow_mw)
        return Limits.stack([found, after.take(after.excess(flow_mw) > tolerance_mw)])

    def _worst_outages(self, flow_mw: Matrix) -> Limits:
        worst, outage = np.zeros(flow_mw.shape), np.full(flow_mw.shape, -1)
        factor, every = np.zeros(flow_mw.shape), np.arange(self.branches)
        for lost, shares in self._cached_shares or self._shares():
            for period, flows in enumerate(flow_mw):
                after = shares * flows[lost]
                after += flows[:, np.newaxis]
                at = np.abs(after, out=after).argmax(axis=1)
                worse = np.flatnonzero(after[every, at] > worst[period])
                worst[period, worse] = after[worse, at[worse]]
                outage[period, worse], factor[period, worse] = (
                    lost[at[worse]],
                    shares[worse, at[worse]],
                )
        periods, branch = np.nonzero(worst > self.emergency_mw - 1.0)
        limit, cells = self.emergency_mw[branch], (periods, branch)
        return Limits(periods, branch, outage[cells], factor[cells], -limit, limit)

    @cached_property
    def _cached_shares(self) -> list[tuple[Positions, Matrix]]:
        return list(self._shares()) if self.branches**2 <= _CACHED_CELLS else []

    def _shares(self) -> Iterator[tuple[Positions, Matrix]]:
        """The LODF, branches by outages, a few outages at a time."""
        outages = np.flatnonzero(self.dc.carries & ~self.dc.splits)
        size = max(32, _CHUNK_CELLS // self.branches)
        for start in range(0, len(outages), size):
            lost = outages[start : start + size]
            yield lost, np.ascontiguousarray(np.nan_to_num(self.dc.lodf(lost)).T)

    def loss_mw(self, flow_mw: Matrix) -> Matrix:
        """Losses by bus: r · flow² of each branch, half at each end."""
        return np.asarray((abs(self.dc.incidence).T @ (self.loss_per_mw2 * flow_mw**2).T).T / 2)

    def by_island(self, values: Matrix) -> Matrix:
        """Sum periods-by-buses values into periods by islands."""
        return np.asarray((self.members @ values.T).T)

    @cached_property
    def members(self) -> Sparse:
        """Islands by buses."""
        dc = self.dc
        return sparse.csr_array((np.ones(dc.buses), (dc.island, np.arange(dc.buses))))

    def congestion(self, limits: Limits, dual: Vector, periods: int) -> Matrix:
        """What the limits add to each bus's price over the slack's: Σ dual · PTDF."""
        if not len(limits):
            return np.zeros((periods, self.dc.buses))
        return self.dc.weigh(limits.weights(limits.period, dual, (periods, self.branches)))
