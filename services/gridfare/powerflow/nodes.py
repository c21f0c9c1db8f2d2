"""Buses as the AC solver sees them: merged across ties, and ordered so that factors stay sparse."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfare_shared.arrays import Positions, Sparse, Vector
from gridfare_shared.errors import InputError
from gridfare_shared.findings import some
from gridfare_shared.grid.admittance import BranchAdmittance, Phasors, bus_admittance
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import first_of_each


class Nodes:
    """A tie has no impedance, so its buses are one node: V_bus = ratio · V_node.

    The ratio is 1 unless a tie has a tap or a shift, which makes it an ideal transformer.
    """

    def __init__(self, grid: Grid):
        self.branches = BranchAdmittance.of(grid.branches)
        self._grid = grid
        self._ties = grid.branches.take(self.branches.tie)
        node = np.arange(len(grid.buses))
        self.ratio: Phasors = np.ones(len(node), dtype=complex)
        y = bus_admittance(grid).tocoo()
        if len(self._ties):
            self._joined = self._tie_network(np.zeros(len(self._ties)))
            node = self._joined.island
            turn = np.log(self.branches.ratio[self.branches.tie])
            self.ratio = np.exp(self._potential(turn.real) + 1j * self._potential(turn.imag))
            y.data *= np.conj(self.ratio[y.row]) * self.ratio[y.col]
        self.size = int(node.max()) + 1
        self.of_bus: Positions = _sparse_order(node[y.row], node[y.col], self.size)[node]
        self.first_bus = first_of_each(self.of_bus)
        entries = (y.data, (self.of_bus[y.row], self.of_bus[y.col]))
        self.admittance: Sparse = sparse.csr_array(entries, shape=(self.size, self.size))

    def total(self, values: Vector, bus: Positions | slice = slice(None)) -> Vector:
        """Sum values by element into nodes."""
        return np.bincount(self.of_bus[bus], values, self.size).astype(float)

    def through_ties_mva(self, surplus_mva: Phasors) -> Phasors:
        """Periods by ties: the flows that balance each bus. Ties in a loop share equally."""
        flows_mw = self._joined.flows_mw
        return np.asarray(flows_mw(surplus_mva.real) + 1j * flows_mw(surplus_mva.imag))

    def _tie_network(self, drop: Vector) -> DcNetwork:
        ones = np.ones(len(drop))
        ties = replace(self._ties, x_pu=ones, tap=ones, shift_deg=np.degrees(drop))
        return DcNetwork(replace(self._grid, branches=ties))

    def _potential(self, drop: Vector) -> Vector:
        """u by bus, such that u_from − u_to = drop on every tie."""
        rest = np.zeros((1, len(self._grid.buses)))
        if not drop.any():
            return np.asarray(rest[0])
        network = self._tie_network(drop)
        if (looped := np.abs(network.flows_mw(rest)[0]) > 1e-7).any():
            raise InputError(
                f"Branch {some(self._ties.id[looped])} has no impedance, and forms a loop whose "
                "taps or shifts disagree, so its current has no bound. Give one of them x_pu."
            )
        return np.asarray(network.angles_rad(rest)[0])


def _sparse_order(rows: Positions, columns: Positions, size: int) -> Positions:
    """Each node's place in a minimum-degree order, which SuperLU finds for a like matrix."""
    rows, columns = rows[rows >= columns], columns[rows >= columns]  # It adds the transpose.
    values = np.where(rows == columns, float(len(rows)), -1.0)
    matrix = sparse.csc_array((values, (rows, columns)), shape=(size, size))
    return np.asarray(factorise(matrix, "MMD_AT_PLUS_A").perm_c, dtype=np.int64)


def factorise(matrix: Sparse, order: str = "NATURAL") -> Any:
    """An LU that keeps to the diagonal. Raises `RuntimeError` if the matrix is singular."""
    options = {"SymmetricMode": True}
    return splu(matrix, order, diag_pivot_thresh=1e-3, options=options, panel_size=1, relax=1)
