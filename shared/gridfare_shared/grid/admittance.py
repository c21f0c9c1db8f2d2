"""The AC branch model: a π circuit behind an ideal transformer at the from end, in per unit."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridfare_shared.arrays import Mask, Sparse
from gridfare_shared.grid.elements import BASE_MVA, Branches
from gridfare_shared.grid.model import Grid

Phasors: TypeAlias = NDArray[np.complex128]
"""Complex values by element, or periods by elements."""


@dataclass(frozen=True, eq=False)
class BranchAdmittance:
    """By branch. A *tie* has no impedance: its `series` is 0, and voltages do not give its flow."""

    series: Phasors
    """1 / (r + jx). A missing r is 0."""
    shunt: Phasors
    """(g + jb) / 2, at each end of the series element."""
    ratio: Phasors
    """tap · exp(j · shift)."""
    tie: Mask

    @classmethod
    def of(cls, branches: Branches) -> "BranchAdmittance":
        impedance = np.nan_to_num(branches.r_pu) + 1j * branches.x_pu
        tie = impedance == 0
        return cls(
            series=np.divide(1, impedance, out=np.zeros_like(impedance), where=~tie),
            shunt=np.asarray(branches.g_pu + 1j * branches.b_pu, dtype=complex) / 2,
            ratio=np.asarray(
                branches.tap * np.exp(1j * np.radians(branches.shift_deg)), dtype=complex
            ),
            tie=tie,
        )

    def powers_mva(self, from_pu: Phasors, to_pu: Phasors) -> tuple[Phasors, Phasors]:
        """Power entering each end, for the voltages at the ends: S = V · conj(I)."""
        inner = from_pu / self.ratio
        through = (inner - to_pu) * self.series
        return (
            BASE_MVA * inner * np.conj(inner * self.shunt + through),
            BASE_MVA * to_pu * np.conj(to_pu * self.shunt - through),
        )


def bus_admittance(grid: Grid) -> Sparse:
    """Y, such that Y · V is the current that each bus sends into its branches and its shunt.

    Every diagonal entry is stored, even where it is 0.
    """
    model, buses = BranchAdmittance.of(grid.branches), grid.buses
    start, end, each = grid.branches.from_bus, grid.branches.to_bus, np.arange(len(buses))
    own = model.series + model.shunt
    values = [
        own / np.abs(model.ratio) ** 2,
        -model.series / np.conj(model.ratio),
        -model.series / model.ratio,
        own,
        (buses.shunt_mw + 1j * buses.shunt_mvar) / BASE_MVA,
    ]
    rows = np.concatenate([start, start, end, end, each])
    columns = np.concatenate([start, end, start, end, each])
    return sparse.csr_array((np.concatenate(values), (rows, columns)), shape=(len(each),) * 2)
