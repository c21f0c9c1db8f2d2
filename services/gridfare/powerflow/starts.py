"""Voltages, by node, for Newton's method to start from."""

from functools import cached_property

import numpy as np
from scipy import sparse

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.nodes import Nodes, factorise
from gridfare_shared.arrays import Mask, Sparse, Vector
from gridfare_shared.grid.admittance import Phasors
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import incidence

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
        reference = self._islands.reference
        bus_rad = np.radians(np.nan_to_num(buses.va_deg)) - np.angle(nodes.ratio)
        angle = bus_rad[nodes.first_bus]
        angle[nodes.of_bus[reference]] = bus_rad[reference]
        return np.asarray(magnitude * np.exp(1j * angle))

    def linear(self, free: Mask, node_mw: Vector, node_share: Vector) -> Phasors:
        """DC angles. A surplus is mostly the losses to come, so the loads absorb it first."""
        grid, islands, nodes = self._grid, self._islands, self._nodes
        branches, first = grid.branches, nodes.first_bus
        mw = -(grid.buses.shunt_mw * islands.energised)[np.newaxis]
        mw[0, first] += node_mw
        demand = np.maximum(-mw, 0)
        surplus, total = np.maximum(islands.total(mw), 0), islands.total(demand)
        lost = np.minimum(surplus / np.where(total > 0, total, 1), _MOST_LOST)
        mw -= demand * lost[:, islands.of_bus]
        mw[0, first] -= islands.total(mw)[0, islands.of_bus[first]] * node_share
        turns = islands.energised[first]
        turns[nodes.of_bus[islands.reference]] = False
        # Each reactance is taken to be as large as the impedance, and so that none cancel.
        size, turn = np.abs(nodes.branches.series), np.angle(nodes.ratio)
        weight = np.where(branches.x_pu < 0, -size * (1 + 1e-6), size)
        shift = np.radians(branches.shift_deg) - turn[branches.from_bus] + turn[branches.to_bus]
        level = (islands.reference_rad(grid) - turn)[islands.reference][islands.of_bus[first]]
        angle = level + self._potential(turns, weight, shift, nodes.total(mw[0]) / BASE_MVA)
        return np.asarray(self._smooth_pu(free) * np.exp(1j * angle))

    def _smooth_pu(self, free: Mask) -> Vector:
        """Magnitudes between the held ones: u = ln |V| minimises Σ (u_from − u_to − ln tap)² / |z|.

        At a flat 1 pu, a short branch beside a held voltage would carry an enormous current.
        """
        nodes, branches, held = self._nodes, self._grid.branches, self._held_pu
        ratio = np.abs(nodes.ratio[branches.to_bus] / nodes.ratio[branches.from_bus])
        drop = np.log(branches.tap * ratio) - self._ends @ np.log(
            np.where(free | (held == 0), 1, held)
        )
        rise = self._potential(free, np.abs(nodes.branches.series), drop, np.zeros(nodes.size))
        return np.where(free, np.exp(rise), held)

    def _potential(self, free: Mask, weight: Vector, drop: Vector, source: Vector) -> Vector:
        """u at which flows of weight · (u_from − u_to − drop) meet `source`. 0 where not free."""
        out, ends = np.zeros(len(free)), self._ends[:, free]
        if free.any():
            weighted = ends.T @ sparse.diags_array(weight)
            factor = factorise(sparse.csc_array(weighted @ ends))
            out[free] = factor.solve(source[free] + weighted @ drop, "T")
        return out

    @cached_property
    def _ends(self) -> Sparse:
        node, branches = self._nodes.of_bus, self._grid.branches
        return incidence(self._nodes.size, node[branches.from_bus], node[branches.to_bus]).tocsc()
