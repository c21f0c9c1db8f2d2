"""Which units hold a voltage, and how those at one node share its reactive power."""

from dataclasses import dataclass

import numpy as np

from gridfare.powerflow.islands import Islands
from gridfare.powerflow.nodes import Nodes
from gridfare.powerflow.schedule import Units
from gridfare_shared.arrays import Mask, Positions, Vector


@dataclass(frozen=True, eq=False)
class VoltageControl:
    unit: Positions
    """The units that hold a voltage. The next three fields follow this order."""
    node: Positions
    min_mvar: Vector
    max_mvar: Vector
    v_pu: Vector
    """By node: the magnitude held, or NaN."""
    assumed: Mask
    """By unit: it holds 1 pu for want of a set point."""
    overruled: Mask
    """By unit: another unit at its node holds a different voltage."""

    @classmethod
    def of(cls, units: Units, islands: Islands, nodes: Nodes) -> "VoltageControl":
        """Of several set points at one node, the last holds; links come after generators.

        The reference unit always holds a voltage, and so does every generator of an island in
        which none has a set point.
        """
        island, node = islands.of_bus[units.bus], nodes.of_bus[units.bus]
        live, plant = islands.live[island], units.kind == "generator"
        given = (units.v_pu > 0) & live
        controlled = np.bincount(island[given & plant], minlength=len(islands.unit)) > 0
        must = plant & live & ~controlled[island]
        must[islands.unit[islands.live]] = True
        wanted = np.where(given, units.v_pu, 1.0) / np.abs(nodes.ratio[units.bus])
        v_pu = np.full(nodes.size, np.nan)
        for holders in (must, given):
            v_pu[node[holders]] = wanted[holders]
        unit = np.flatnonzero(must | given)
        return cls(
            unit,
            node[unit],
            units.min_mvar[unit],
            units.max_mvar[unit],
            v_pu,
            assumed=must & ~np.isin(node, node[given]),
            overruled=given & (np.abs(v_pu[node] - wanted) > 1e-6),
        )

    def total(self, values: Vector) -> Vector:
        """Sum values by holding unit into nodes."""
        return np.bincount(self.node, values, len(self.v_pu)).astype(float)

    def share(self, node_mvar: Vector) -> Vector:
        """Each unit stands at the same point of its range: Q = min + λ · (max − min).

        A missing limit counts as one too large to bind. With no range at all, units share equally.
        """
        low, high = (np.where(np.isinf(q), 0, np.abs(q)) for q in (self.min_mvar, self.max_mvar))
        large = (np.abs(node_mvar) + self.total(low + high))[self.node]
        low = np.maximum(self.min_mvar, -large)
        span = np.minimum(self.max_mvar, large) - low
        span = np.where(self.total(span)[self.node] > 0, span, 1.0)
        point = (node_mvar - self.total(low))[self.node] / self.total(span)[self.node]
        return np.asarray(low + point * span)
