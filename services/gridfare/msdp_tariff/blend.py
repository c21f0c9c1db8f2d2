"""The blended price: the mean cost of the power that really arrives at each bus."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from gridfare.msdp_tariff.recursion import Arcs, recurse
from gridfare.msdp_tariff.transport import Lines
from gridfare_shared.arrays import Mask, Matrix, Sparse, Vector


@dataclass(frozen=True)
class Blend:
    """By bus; NaN where no power can arrive. price = production + transport + losses."""

    price: Vector
    production: Vector
    transport: Vector
    mix: Matrix
    """Buses by fuels. A row sums to 1."""
    lossless_loops: bool
    """Whether losses had to be left out on loops, where they would compound without end."""


def blend(lines: Lines, fuel_mwh: Matrix, own_cost: Vector, noise_mwh: float) -> Blend:
    """Solve p_i · (own_i + Σ E_ji) = cost_i + Σ E_ji · (p_j + t) ÷ (1 − λ) for all buses.

    E_ji is the energy that arrives at i from j, and `fuel_mwh` (buses by fuels) what each bus's own
    sources give, at `own_cost`. Without λ and t, the same system carries the fuels.
    """
    arcs, buses = lines.arcs, len(own_cost)
    own_mwh = fuel_mwh.sum(axis=1)
    flowing = lines.arrived_mwh > noise_mwh
    fed = _reached(own_mwh > noise_mwh, arcs, flowing)
    arrived_mwh = np.where(flowing & fed[arcs.tail], lines.arrived_mwh, 0.0)
    total_mwh = np.where(fed, own_mwh + np.bincount(arcs.head, arrived_mwh, buses), np.inf)
    weight = arrived_mwh / total_mwh[arcs.head]
    own_price, toll = own_cost / total_mwh, np.tile(lines.price, 2)

    def inflow(by_arc: Vector) -> Vector:
        return np.bincount(arcs.head, weight * by_arc, buses).astype(float)

    def with_losses(gain: Vector) -> Vector | None:
        sides = np.column_stack([own_price + inflow(gain * toll), np.ones(buses)])
        try:
            price, probe = _solve(arcs, weight * gain, sides).T
        except RuntimeError:
            return None
        # (I − W)⁻¹ · 1 is positive exactly when the series I + W + W² + … converges.
        return np.asarray(price) if (probe > 0).all() else None

    sides = np.column_stack([own_price, inflow(toll), fuel_mwh / total_mwh[:, np.newaxis]])
    parts = _solve(arcs, weight, sides)
    price = with_losses(arcs.gain)
    diverged = price is None
    if price is None:
        loop = csgraph.connected_components(_graph(arcs, weight, buses), connection="strong")[1]
        gain = np.where(loop[arcs.tail] == loop[arcs.head], 1.0, arcs.gain)
        price = _solve(arcs, weight * gain, own_price + inflow(gain * toll))
    found = Blend(price, parts[:, 0], parts[:, 1], np.maximum(parts[:, 2:], 0), diverged)
    return _extend(found, fed, lines)


def _extend(found: Blend, fed: Mask, lines: Lines) -> Blend:
    """A bus that no power passes takes the price of its first MWh from the buses that have one."""
    arcs = lines.arcs
    usable = lines.open & ~fed[arcs.head]
    stages = recurse(np.where(fed, found.price, np.inf), arcs, usable, int((~fed).sum()))
    transport, toll = found.transport.copy(), np.tile(lines.price, 2)
    for arrival in stages.arc[1:]:
        arc = arrival[arrival >= 0]
        transport[arcs.head[arc]] = transport[arcs.tail[arc]] + toll[arc]
    origin, known = stages.origin[-1], np.isfinite(stages.price[-1])
    return replace(
        found,
        price=np.where(known, stages.price[-1], np.nan),
        production=np.where(known, found.production[origin], np.nan),
        transport=np.where(known, transport, np.nan),
        mix=found.mix[origin],
    )


def _graph(arcs: Arcs, weight: Vector, buses: int) -> Sparse:
    """W: heads by tails."""
    on = weight > 0
    return sparse.csc_array((weight[on], (arcs.head[on], arcs.tail[on])), shape=(buses, buses))


def _solve(arcs: Arcs, weight: Vector, sides: Matrix) -> Matrix:
    """(I − W)⁻¹ · sides."""
    matrix = sparse.eye_array(len(sides), format="csc") - _graph(arcs, weight, len(sides))
    return np.asarray(splu(matrix, panel_size=1, relax=1).solve(sides))


def _reached(source: Mask, arcs: Arcs, usable: Mask) -> Mask:
    """Buses downstream of a source. Power that only circulates comes from none."""
    if not source.any():
        return source
    graph = _graph(arcs, usable.astype(float), len(source)).T
    hops = csgraph.dijkstra(graph, indices=np.flatnonzero(source), min_only=True)
    return np.asarray(np.isfinite(hops))
