"""Flows as a directed graph that proportional sharing can be solved on.

Several periods are one graph, with a node for each period and bus, so that one solve serves all.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gridfare.tracing.users import NOISE_MW, SIDES, Power, Users
from gridfare_shared.arrays import Mask, Positions, Vector
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True)
class Streams:
    """One row for each period and branch that carries power from one end to the other."""

    period: Positions
    branch: Positions
    sender: Positions
    receiver: Positions
    sent_mw: Vector
    received_mw: Vector
    own_mw: Vector
    """By node: what the branches themselves inject there. A loss is negative."""
    loop: Positions
    """By node: equal for nodes that power circulates among."""
    circulating: Mask
    """Periods by branches: flow round a loop that no power enters, or that none leaves."""


def streams_of(grid: Grid, users: Users, power: Power, *, average: bool) -> Streams:
    """With `average`, a branch carries its mean flow and half its loss is a load at each end.

    A branch that is fed from both ends, or lies on a closed loop, carries nothing, and what
    enters it is a load at that end.
    """
    start, end = power.from_end, power.to_end
    carries = (np.maximum(start, end) > NOISE_MW) & (np.minimum(start, end) < -NOISE_MW)
    bus = users.bus[: users.paying]
    source_mw, sink_mw = (grid.at_buses(power.on(side), bus).ravel() for side in SIDES)
    circulating = np.zeros_like(carries)
    while True:
        streams = _directed(grid, power, source_mw, sink_mw, carries, circulating, average)
        closed = _on_closed_loops(streams, source_mw, sink_mw)
        if not closed.any():
            return streams
        circulating[streams.period[closed], streams.branch[closed]] = True
        carries &= ~circulating


def _directed(
    grid: Grid,
    power: Power,
    source_mw: Vector,
    sink_mw: Vector,
    carries: Mask,
    circulating: Mask,
    average: bool,
) -> Streams:
    branches, nodes = grid.branches, len(source_mw)
    period, branch = np.nonzero(carries)
    start, end = power.from_end[carries], power.to_end[carries]
    ends = np.array([branches.from_bus[branch], branches.to_bus[branch]]) + period * len(grid.buses)
    sender, receiver = np.where(start > 0, ends, ends[::-1])
    sent_mw, received_mw = np.maximum(start, end), -np.minimum(start, end)
    if average:
        sent_mw = received_mw = (sent_mw + received_mw) / 2
    at_each_end = power.loss / 2 * average
    own_mw = -(
        grid.at_buses(np.where(carries, at_each_end, power.from_end), branches.from_bus)
        + grid.at_buses(np.where(carries, at_each_end, power.to_end), branches.to_bus)
    ).ravel()

    graph = sparse.coo_array((np.ones(len(sender)), (sender, receiver)), shape=(nodes, nodes))
    loop = csgraph.connected_components(graph, connection="strong")[1]
    # Elsewhere an imbalance only scales a bus's mix. In a loop it would compound, and at a dead
    # end there is no mix to scale, so there it counts as the branches' own.
    in_mw = source_mw + np.bincount(receiver, received_mw, nodes)
    out_mw = sink_mw + np.bincount(sender, sent_mw, nodes)
    absorbs = (np.bincount(loop)[loop] > 1) | (np.minimum(in_mw, out_mw) <= NOISE_MW)
    own_mw = np.where(absorbs, out_mw - in_mw, own_mw)
    own_mw[np.abs(own_mw) <= NOISE_MW] = 0
    return Streams(
        period, branch, sender, receiver, sent_mw, received_mw, own_mw, loop, circulating
    )


def _on_closed_loops(streams: Streams, source_mw: Vector, sink_mw: Vector) -> Mask:
    loop, loops = streams.loop, len(streams.loop)
    start, end = loop[streams.sender], loop[streams.receiver]
    inside = start == end
    enters_mw = np.bincount(loop, source_mw + np.maximum(streams.own_mw, 0), loops)
    enters_mw += np.bincount(end[~inside], streams.received_mw[~inside], loops)
    leaves_mw = np.bincount(loop, sink_mw + np.maximum(-streams.own_mw, 0), loops)
    leaves_mw += np.bincount(start[~inside], streams.sent_mw[~inside], loops)
    return np.asarray(inside & (np.minimum(enters_mw, leaves_mw) <= NOISE_MW)[start])
