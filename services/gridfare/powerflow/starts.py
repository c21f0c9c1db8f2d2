"""Voltages, by node, for Newton's method to start from."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from gridfare_shared.arrays import Mask, Vector
from gridfare_shared.grid.admittance import Phasors
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import incidence
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.nodes import Nodes

_TIE_PU = 1e-9
_MOST_LOST = 0.1


class Starts:
    """`held_pu` is NaN where no unit holds the voltage. `free` nodes are solved for magnitude."""

    def __init__(self, grid: Grid, islands: Islands, nodes: Nodes, held_pu: Vector):
        self._grid, self._islands, self._nodes = grid, islands, nodes
        self._held_pu = np.nan_to_num(held_pu)

    def stored(self, free: Mask) -> Phasors | None:
        """The grid's own voltages. Angles that are all alike or partly missing will not do."""
        buses, nodes, others = self._grid.buses, self._nodes, self._islands.energised
        others[self._islands.reference] = False
        if not (others.any() and np.ptp(buses.va_deg[others]) > 0):
            return None
        stored_pu = np.where(buses.vm_pu > 0, buses.vm_pu, 1.0) / np.abs(nodes.ratio)
        magnitude = np.where(free, stored_pu[nodes.first_bus], self._held_pu)
        return self._phasors(magnitude, np.radians(np.nan_to_num(buses.va_deg)))

    def linear(self, free: Mask, node_mw: Vector, node_share: Vector) -> Phasors:
        """DC angles. A surplus is mostly the losses to come, so the loads absorb it first."""
        grid, islands, first = self._grid, self._islands, self._nodes.first_bus
        mw = -(grid.buses.shunt_mw * islands.energised)[np.newaxis]
        mw[0, first] += node_mw
        demand = np.maximum(-mw, 0)
        surplus, total = np.maximum(islands.total(mw), 0), islands.total(demand)
        lost = np.minimum(surplus / np.where(total > 0, total, 1), _MOST_LOST)
        mw -= demand * lost[:, islands.of_bus]
        mw[0, first] -= islands.total(mw)[0, islands.of_bus[first]] * node_share
        angles = self._dc.angles_rad(mw)[0] + islands.reference_rad(grid)
        return self._phasors(self._smooth_pu(free), angles)

    def _phasors(self, magnitude: Vector, bus_rad: Vector) -> Phasors:
        nodes, reference = self._nodes, self._islands.reference
        turn = np.angle(nodes.ratio)
        angle = (bus_rad - turn)[nodes.first_bus]
        angle[nodes.of_bus[reference]] = (self._islands.reference_rad(self._grid) - turn)[reference]
        return np.asarray(magnitude * np.exp(1j * angle))

    def _smooth_pu(self, free: Mask) -> Vector:
        """Magnitudes between the held ones: u = ln |V| minimises Σ (u_from − u_to − ln tap)² / |z|.

        At a flat 1 pu, a short branch beside a held voltage would carry an enormous current.
        """
        nodes, branches, magnitude = self._nodes, self._grid.branches, self._held_pu.copy()
        if not free.any():
            return magnitude
        start, end = branches.from_bus, branches.to_bus
        ends = incidence(nodes.size, nodes.of_bus[start], nodes.of_bus[end]).tocsc()
        drop = np.log(branches.tap * np.abs(nodes.ratio[end] / nodes.ratio[start]))
        drop -= ends @ np.log(np.where(free | (magnitude == 0), 1, magnitude))
        weighted = ends[:, free].T @ sparse.diags_array(np.abs(nodes.branches.series))
        laplacian = sparse.csc_array(weighted @ ends[:, free])
        magnitude[free] = np.exp(spsolve(laplacian, weighted @ drop, permc_spec="NATURAL"))
        return magnitude

    @cached_property
    def _dc(self) -> DcNetwork:
        """A DC model in which each reactance is as large as the impedance, and none cancel."""
        branches = self._grid.branches
        size = np.maximum(np.hypot(np.nan_to_num(branches.r_pu), branches.x_pu), _TIE_PU)
        signed = np.where(branches.x_pu < 0, -size * (1 - 1e-6), size)
        grid = replace(self._grid, branches=replace(branches, x_pu=signed))
        return DcNetwork(grid, slack=self._islands.reference)
