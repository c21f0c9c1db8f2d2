"""A program and its network as rows over x alone, for a solver that is slowed by angles."""

import numpy as np
from scipy import sparse

from gridfare.opf_lmp.engine.network import Limits, Network
from gridfare.opf_lmp.engine.program import Program, SideRows, Solution
from gridfare_shared.arrays import Matrix, Positions, Sparse


def limit_rows(program: Program, network: Network, limits: Limits, periods: int) -> Sparse:
    """How each limit's flow changes with the columns of so many periods: PTDF · inject."""
    pair = limits.branch * (network.branches + 1) + limits.outage + 1
    _, first, which = np.unique(pair, return_index=True, return_inverse=True)
    shape = (len(first), network.branches)  # A limit has the same row in every period.
    ptdf = network.dc.weigh(limits.take(first).weights(np.arange(len(first)), 1.0, shape))
    return _placed((program.inject.T @ ptdf.T).T[which], limits.period, periods)


def _placed(dense: Matrix, period: Positions, periods: int) -> Sparse:
    """Each row of one period's columns, moved to its period."""
    row, column = np.nonzero(np.abs(dense) > 1e-11)
    starts, width = np.searchsorted(row, np.arange(len(dense) + 1)), dense.shape[1]
    entries = (dense[row, column], column + width * period[row], starts)
    return sparse.csr_array(entries, shape=(len(dense), periods * width))


class DenseForm:
    """Losses are linear about the solution `near`: its own as load, and their slope in balances."""

    def __init__(self, program: Program, network: Network, near: Solution):
        self._program, self._network, self._near = program, network, near
        self._loss_mw = network.loss_mw(near.flow_mw)

    def flows_mw(self, x: Matrix) -> Matrix:
        return self._network.dc.flows_mw(self._program.injection_mw(x) - self._loss_mw)

    def balances(self) -> SideRows:
        program, network, near = self._program, self._network, self._near
        slope = np.zeros(program.demand_mw.shape)
        if network.lossy:
            slope = network.dc.weigh(sparse.csr_array(2 * network.loss_per_mw2 * near.flow_mw))
        rows = [network.members.multiply(1 - of_period) @ program.inject for of_period in slope]
        needed = program.demand_mw + self._loss_mw - slope * (program.inject @ near.x.T).T
        total = network.by_island(needed).ravel()
        period = np.repeat(np.arange(program.periods), network.dc.islands)
        return SideRows(sparse.block_diag(rows, format="csr"), total, total, period)

    def limits(self, limits: Limits) -> SideRows:
        program = self._program
        if not len(limits):
            return SideRows.stack(program.lower.size, [])
        idle = limits.flows(self.flows_mw(np.zeros(program.lower.shape)))
        rows = limit_rows(program, self._network, limits, program.periods)
        return SideRows(rows, limits.low - idle, limits.high - idle, limits.period)
