"""The DC network: flow = b · (θ_from − θ_to − shift), solved from one sparse factorisation."""

from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfare_shared.arrays import Mask, Matrix, Positions, Sparse, Vector
from gridfare_shared.errors import InputError
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import bridges, first_of_each, incidence, islands

DcModel = Literal["reactance", "admittance"]


class DcNetwork:
    """Flows, angles and sensitivities of a grid. Injections and flows are in MW.

    Each island's `slack` bus holds angle 0 and takes up its imbalance. A *tie* is a branch with
    no reactance: its buses are merged, and it carries what their balance asks of it. Ties in a
    loop share as equal reactances would.
    """

    def __init__(self, grid: Grid, model: DcModel = "reactance", slack: Positions | None = None):
        branches = grid.branches
        self.buses = len(grid.buses)
        self.from_bus, self.to_bus = branches.from_bus, branches.to_bus
        x, r = branches.x_pu, np.nan_to_num(branches.r_pu)
        if model == "reactance":
            self.tie: Mask = x == 0
            numerator, denominator = np.ones(len(x)), x * branches.tap
            self.shift_rad: Vector = np.radians(branches.shift_deg)
        else:
            self.tie = (x == 0) & (r == 0)
            numerator, denominator = x, r**2 + x**2
            self.shift_rad = np.zeros(len(x))
        self.mw_per_rad: Vector = BASE_MVA * np.divide(
            numerator, denominator, out=np.zeros(len(x)), where=~self.tie
        )
        self.carries: Mask = self.tie | (self.mw_per_rad != 0)
        self.incidence: Sparse = incidence(self.buses, self.from_bus, self.to_bus)
        self.island = islands(self.buses, self.from_bus[self.carries], self.to_bus[self.carries])
        self.islands = int(self.island.max()) + 1
        self.slack = first_of_each(self.island) if slack is None else slack
        if (self.tie & (self.shift_rad != 0)).any():
            name = branches.id[self.tie & (self.shift_rad != 0)][0]
            raise InputError(f'Branch "{name}" shifts phase but has no reactance. Give it x_pu.')

    @cached_property
    def node(self) -> Positions:
        """The merged bus that each bus belongs to."""
        if not self.tie.any():
            return np.arange(self.buses)
        return islands(self.buses, self.from_bus[self.tie], self.to_bus[self.tie])

    @cached_property
    def _angles(self) -> "_Laplacian":
        return _Laplacian(self.incidence, self.mw_per_rad, self.node, self.slack)

    @cached_property
    def _ties(self) -> "_Laplacian":
        held = first_of_each(self.node)
        held[self.node[self.slack]] = self.slack
        return _Laplacian(self.incidence, self.tie.astype(float), np.arange(self.buses), held)

    @cached_property
    def _shift_mw(self) -> Vector:
        return -self.mw_per_rad * self.shift_rad

    def flow_equations(self) -> tuple[Sparse, Vector]:
        """P and f₀ such that the flows are P · u + f₀, for free potentials u (mostly angles)."""
        parts = [self._weighted_incidence @ _spread(self.node, self.slack)]
        if self.tie.any():
            on_ties = sparse.diags_array(BASE_MVA * self.tie.astype(float)) @ self.incidence
            parts.append(on_ties @ _spread(np.arange(self.buses), first_of_each(self.node)))
        return sparse.hstack(parts, format="csr"), self._shift_mw

    def angles_rad(self, injection_mw: Matrix) -> Matrix:
        """Angles, periods by buses, for injections of the same shape."""
        return self._angles.solve((injection_mw - self.incidence.T @ self._shift_mw).T).T

    def flows_mw(self, injection_mw: Matrix, *, shifts: bool = True) -> Matrix:
        """Flows, periods by branches. Without `shifts`, this is PTDF · injections."""
        angles = self.angles_rad(injection_mw).T if shifts else self._angles.solve(injection_mw.T)
        flows = (self.incidence @ angles).T * self.mw_per_rad + (self._shift_mw if shifts else 0)
        if self.tie.any():
            left = injection_mw.T - self.incidence.T @ flows.T
            flows[:, self.tie] = (self.incidence[self.tie] @ self._ties.solve(left)).T
        return np.ascontiguousarray(flows)

    def weigh(self, weights: Sparse) -> Matrix:
        """weights @ PTDF, for sparse rows of weights on branches, without forming the PTDF."""
        direct: Any = 0.0
        if self.tie.any():
            on_ties = weights.multiply(self.tie.astype(float)) @ self.incidence
            direct = self._ties.solve(on_ties.T.toarray()).T
            weights = weights - sparse.csr_array((self.incidence @ direct.T).T)
        at_buses = weights @ self._weighted_incidence
        return np.asarray(self._angles.solve(at_buses.T.toarray()).T + direct)

    @cached_property
    def _weighted_incidence(self) -> Sparse:
        return sparse.csr_array(sparse.diags_array(self.mw_per_rad) @ self.incidence)

    def ptdf(self, branches: Positions) -> Matrix:
        """Rows of the PTDF: MW on each branch for 1 MW from each bus to its island's slack."""
        parts = (np.ones(len(branches)), branches, np.arange(len(branches) + 1))
        return self.weigh(sparse.csr_array(parts, shape=(len(branches), len(self.tie))))

    @cached_property
    def splits(self) -> Mask:
        """Branches whose outage splits their island."""
        out = np.zeros(len(self.tie), dtype=bool)
        on = self.carries
        out[on] = bridges(self.buses, self.from_bus[on], self.to_bus[on])
        return out

    def lodf(self, outages: Positions) -> Matrix:
        """Outages by branches: the share of a lost branch's flow that each branch takes on.

        Its own entry is −1. The row of an outage that splits the grid is NaN.
        """
        rows = np.arange(len(outages))
        moved = self.flows_mw(self.incidence[outages].toarray(), shifts=False)
        rest = 1 - moved[rows, outages]
        rest[self.splits[outages] | (np.abs(rest) < 1e-12)] = np.nan
        shares = moved / rest[:, np.newaxis]
        for at in np.flatnonzero(self.tie[outages] & ~self.splits[outages]):
            shares[at] = self._without_tie(int(outages[at]))
        shares[rows, outages] = np.where(np.isnan(shares[rows, outages]), np.nan, -1.0)
        return shares

    def _without_tie(self, lost: int) -> Vector:
        """Where 1 MW between a tie's ends flows once it is open. The LODF formula is 0/0 here."""
        other = object.__new__(DcNetwork)
        for name in (
            "buses",
            "from_bus",
            "to_bus",
            "mw_per_rad",
            "shift_rad",
            "incidence",
            "slack",
        ):
            setattr(other, name, getattr(self, name))
        other.tie = self.tie & (np.arange(len(self.tie)) != lost)
        return np.asarray(other.flows_mw(self.incidence[[lost]].toarray(), shifts=False)[0])


def _spread(node: Positions, held: Positions) -> Sparse:
    """Buses by free nodes: 1 where the bus belongs to the node."""
    free = np.ones(int(node.max()) + 1, dtype=bool)
    free[node[held]] = False
    buses = np.flatnonzero(free[node])
    entries = (np.ones(len(buses)), (buses, (np.cumsum(free) - 1)[node[buses]]))
    return sparse.csr_array(entries, shape=(len(node), int(free.sum())))


class _Laplacian:
    """Solves Mᵀ diag(w) M θ = p with buses merged into nodes, and `held` buses at θ = 0."""

    def __init__(self, incidence: Sparse, weight: Vector, node: Positions, held: Positions):
        self._spread = _spread(node, held)
        self._gather = self._spread.T
        reduced = incidence @ self._spread
        matrix = sparse.csc_array(reduced.T @ sparse.diags_array(weight) @ reduced)
        try:
            self._factor = splu(
                matrix,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                options={"SymmetricMode": True},
                panel_size=1,
                relax=1,
            )
        except RuntimeError as error:
            raise InputError(
                "The reactances of some branches cancel exactly, so the flows have no single "
                "solution. Check the branches with a negative x_pu."
            ) from error

    def solve(self, injection: Matrix) -> Matrix:
        """Angles for injections, both buses by cases."""
        return np.asarray(self._spread @ self._factor.solve(self._gather @ injection))
