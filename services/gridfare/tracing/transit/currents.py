"""How current divides among branches. Currents are complex, in MW at 1 pu; in DC they are real."""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfare_shared.arrays import Matrix, Sparse, Vector
from gridfare_shared.errors import InputError
from gridfare_shared.grid.dc import DcModel, DcNetwork
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import first_of_each, incidence, islands

Phasors: TypeAlias = NDArray[np.complex128]

FLOOR_PU = 1e-6
"""The least impedance that current is divided by, as many transformers have no resistance."""


class Distribution(Protocol):
    def weigh(self, weights: Sparse) -> Phasors:
        """weights @ C, for rows of weights on branches. Only differences in an island count."""


class ByImpedance:
    """C = Z⁻¹ M (Mᵀ Z⁻¹ M)⁺, with M the branch-bus incidence matrix, from one factorisation."""

    def __init__(self, grid: Grid, z_pu: Vector | Phasors):
        branches, buses = grid.branches, len(grid.buses)
        self.incidence: Sparse = incidence(buses, branches.from_bus, branches.to_bus)
        self.island = islands(buses, branches.from_bus, branches.to_bus)
        self.z_pu = np.where(np.abs(z_pu) < FLOOR_PU, FLOOR_PU, z_pu).astype(complex)
        self._free = np.setdiff1d(np.arange(buses), first_of_each(self.island))
        reduced = self.incidence[:, self._free]
        self._weighted = sparse.diags_array(1 / self.z_pu) @ reduced
        try:
            self._factor = splu(sparse.csc_array(reduced.T @ self._weighted))
        except RuntimeError as error:
            raise InputError(
                "The impedances of some branches cancel exactly, so current has no single way "
                "to divide. Check the branches with a negative x_pu."
            ) from error

    def divide(self, injected: Phasors) -> Phasors:
        """C · J, periods by branches. An island's left-over current is spread over its buses."""
        members = sparse.eye_array(self.island.max() + 1, format="csr")[self.island]
        balanced = injected - (injected @ members / np.bincount(self.island))[:, self.island]
        return np.asarray(self._weighted @ self._factor.solve(balanced[:, self._free].T)).T

    def weigh(self, weights: Sparse) -> Phasors:
        out = np.zeros((weights.shape[0], len(self.island)), dtype=complex)
        out[:, self._free] = self._factor.solve((weights @ self._weighted).T.toarray()).T
        return out


class ByReactance:
    """C is the PTDF of the DC model."""

    def __init__(self, grid: Grid, model: DcModel):
        self._network = DcNetwork(grid, model)

    def weigh(self, weights: Sparse) -> Phasors:
        return self._network.weigh(weights.real).astype(complex)


@dataclass(frozen=True)
class Currents:
    """A solved flow, one row a period."""

    series: Phasors
    """By branch: the current in its series impedance, from its from end."""
    voltage_pu: Phasors
    """By bus."""
    load_per_mw: Phasors
    """By load: the current of 1 MW of it, at its own power factor."""


def dc_currents(grid: Grid, flow_mw: Matrix) -> Currents:
    periods = len(flow_mw)
    voltage, per_mw = (np.ones((periods, len(t)), dtype=complex) for t in (grid.buses, grid.loads))
    return Currents(flow_mw.astype(complex), voltage, per_mw)


def ac_currents(grid: Grid, voltage_pu: Phasors, to_mva: Phasors, load_mva: Phasors) -> Currents:
    """I = (g + jb)/2 · V_to − conj(S_to ÷ V_to), which holds for a branch with no impedance too.

    The turn that phase-shifting transformers give the buses behind them is taken out, so that
    the currents on their two sides can be added.
    """
    branches = grid.branches
    if branches.shift_deg.any():
        turn_rad = DcNetwork(grid).angles_rad(np.zeros((1, len(grid.buses))))
        voltage_pu = voltage_pu * np.exp(-1j * turn_rad)
    live = np.abs(voltage_pu) > 0
    voltage_pu = np.where(live, voltage_pu, 1)
    at_end = voltage_pu[:, branches.to_bus]
    charging = BASE_MVA * (branches.g_pu + 1j * branches.b_pu) / 2 * at_end
    series = (charging - np.conj(to_mva / at_end)) * live[:, branches.to_bus]
    drawn = load_mva.real > 0
    per_mw = np.where(drawn, load_mva / np.where(drawn, load_mva.real, 1), 1)
    return Currents(series, voltage_pu, np.conj(per_mw / voltage_pu[:, grid.loads.bus]))


def branch_losses_mw(r_pu: Vector, current: Phasors) -> Matrix:
    """r · |I|²."""
    return np.asarray(r_pu * np.abs(current) ** 2 / BASE_MVA)


def drops_pu(distribution: Distribution, r_pu: Sparse, current: Phasors) -> Phasors:
    """Rows by buses: w = Σ over branches of r · conj(I) · C, for rows of resistances.

    A current j from bus s to bus k has the loss Σ r · Re(I · conj(i)) = Re((w[s] − w[k]) · j).
    """
    return distribution.weigh(sparse.csr_array(r_pu * (np.conj(current) / BASE_MVA)))
