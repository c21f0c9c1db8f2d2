"""A program and its network as one sparse problem in flows and angles, in per unit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfare.opf_lmp.engine.network import Limits, Network
from gridfare.opf_lmp.engine.program import Program
from gridfare.opf_lmp.engine.quadratic import Quadratic
from gridfare_shared.arrays import Matrix, Sparse, Vector
from gridfare_shared.grid.elements import BASE_MVA


@dataclass(frozen=True)
class Around:
    """The point at which losses are linearised, and the prices that weigh their curvature."""

    flow_mw: Matrix
    price: Matrix
    round: int

    @property
    def typical_price(self) -> float:
        return max(float(np.abs(self.price).mean()), 1.0)

    def weight(self, network: Network) -> Matrix:
        """The price of each branch's loss. A floor steadies the first rounds, and then fades."""
        price = np.abs(abs(network.dc.incidence) @ self.price.T).T / 2
        return np.asarray(np.maximum(price, self.typical_price * 0.1 ** min(3 + self.round, 6)))


class SparseForm:
    """Columns: every period's x, then every period's flows, then every period's angles.

    Rows: bus balances, flow equations, side rows, then outage limits. Each period's cost counts
    by its relative length, so a balance's dual is its bus's price times the period's `weight`.
    """

    def __init__(self, program: Program, network: Network):
        self._program, self._network = program, network
        self.weight = (program.hours / program.hours.mean())[:, np.newaxis]
        self.flows = slice(
            program.lower.size, program.lower.size + program.periods * network.branches
        )
        potentials, shift_mw = network.dc.flow_equations()
        # Angles are measured in the flow that they drive through a typical branch. In radians,
        # both solvers stall on real grids.
        typical = np.median(np.abs(potentials.data)) if potentials.nnz else 1.0
        self._own = sparse.eye_array(program.periods * network.branches, format="csr")
        self._angles = self._each(-potentials / typical)
        self._shift = np.tile(shift_mw / BASE_MVA, program.periods)

    def problem(self, outages: Limits, around: Around | None) -> Quadratic:
        """The problem with these outage limits, and with losses linear about `around`."""
        program, network = self._program, self._network
        periods, side = program.periods, program.side
        leaving = self._each(network.dc.incidence.T)
        demand = program.demand_mw
        flow_cost = flow_square = np.zeros((periods, network.branches))
        if around is not None:
            # loss ≈ r · (2 f₀ f − f₀²), and the objective gains |price| · r · (f − f₀)².
            ends, r = abs(network.dc.incidence), network.loss_per_mw2
            slope = sparse.diags_array((r * around.flow_mw).ravel())
            leaving = leaving + self._each(ends.T) @ slope
            demand = demand - network.loss_mw(around.flow_mw)
            flow_square = np.abs(r) * around.weight(network)
            flow_cost = -2 * flow_square * around.flow_mw
        matrix = sparse.block_array(
            [
                [self._each(program.inject), -leaving, None],
                [None, self._own, self._angles],
                [side.matrix, None, None],
                [None, self._outage_rows(outages), None],
            ],
            format="csr",
        )
        angles = np.zeros(self._angles.shape[1])
        equal = np.append(demand / BASE_MVA, self._shift)

        def columns(x: Matrix, flows: Matrix, rest: Vector) -> Vector:
            return np.concatenate([x.ravel(), flows.ravel(), rest])

        weight = self.weight
        return Quadratic(
            cost=columns(program.cost * weight, flow_cost * weight, angles),
            square=columns(program.square * weight, flow_square * weight, angles) * BASE_MVA,
            lower=columns(program.lower, np.tile(network.low_mw, periods), angles - np.inf)
            / BASE_MVA,
            upper=columns(program.upper, np.tile(network.high_mw, periods), angles + np.inf)
            / BASE_MVA,
            matrix=matrix,
            low=np.concatenate([equal, side.low / BASE_MVA, outages.low / BASE_MVA]),
            high=np.concatenate([equal, side.high / BASE_MVA, outages.high / BASE_MVA]),
        )

    def _outage_rows(self, outages: Limits) -> Sparse:
        """These limits as rows over the flow columns."""
        first = self._network.branches * outages.period
        spread = replace(outages, branch=first + outages.branch, outage=first + outages.outage)
        shape = (len(outages), self.flows.stop - self.flows.start)
        return spread.weights(np.arange(len(outages)), 1.0, shape)

    def primal(self, z: Vector) -> tuple[Matrix, Matrix]:
        """x and the flows, in MW."""
        periods = self._program.periods
        x, flows = z[: self.flows.start], z[self.flows]
        return BASE_MVA * x.reshape(periods, -1), BASE_MVA * flows.reshape(periods, -1)

    def duals(self, dual: Vector) -> tuple[Matrix, Vector, Vector]:
        """Prices, then the duals of the side rows and of the outage limits, the last × weight."""
        sizes = [self._program.demand_mw.size, len(self._shift), len(self._program.side)]
        balance, _, side, outages = np.split(dual, np.cumsum(sizes))
        price = balance.reshape(self._program.periods, -1) / self.weight
        return price, side * self._program.hours.mean(), outages

    def _each(self, block: Sparse) -> Sparse:
        if self._program.periods == 1:
            return sparse.csr_array(block)
        return sparse.kron(sparse.eye_array(self._program.periods), block, format="csr")
