"""Bialek's proportional sharing: power leaving a bus has the same mix as power entering it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfare.tracing.streams import Streams
from gridfare.tracing.users import Power, Side, Users, ratio
from gridfare_shared.arrays import Matrix, Positions, Sparse, Vector


@dataclass(frozen=True)
class Sharing:
    """One side's tracing of some periods. A node is a period and a bus."""

    user_mw: Sparse
    """Nodes by users: what each user gives or takes there."""
    through_mw: Vector
    """P: each node's through-flow."""
    mix_mw: Sparse
    """Nodes by users: each user's part of the gross or net through-flow."""
    node: Positions
    """By stream: the node whose mix it carries."""
    share: Vector
    """By stream: its share of that node's through-flow."""


def share_out(streams: Streams, users: Users, power: Power, side: Side) -> Sharing:
    """Solve (I − U) X = G, where U[i, j] = power sent from j to i ÷ P[j], for generators.

    Loads mirror it, with the power received and the direction reversed.
    """
    periods, nodes = len(power.injected), len(streams.own_mw)
    if side == "generator":
        tail, head, own_mw = streams.sender, streams.receiver, streams.own_mw
        tail_mw, head_mw = streams.sent_mw, streams.received_mw
    else:
        tail, head, own_mw = streams.receiver, streams.sender, -streams.own_mw
        tail_mw, head_mw = streams.received_mw, streams.sent_mw
    mw = np.hstack([power.on(side), np.maximum(own_mw, 0).reshape(periods, -1)])
    period, user = np.nonzero(mw)
    node = period * (nodes // periods) + users.bus[user]
    user_mw = sparse.csr_array((mw[period, user], (node, user)), shape=(nodes, len(users)))
    through_mw = user_mw.sum(axis=1) + np.bincount(head, head_mw, nodes)
    share = ratio(tail_mw, through_mw[tail])
    return Sharing(
        user_mw, through_mw, _solve(head, tail, share, streams.loop, user_mw), tail, share
    )


def branch_parts(sharing: Sharing, streams: Streams, weight: Matrix) -> Sparse:
    """Users by branches: each part of each flow, summed by a weight for each period and branch."""
    scale = sharing.share * weight[streams.period, streams.branch]
    shape = (weight.shape[1], len(sharing.through_mw))
    picks = sparse.csr_array((scale, (streams.branch, sharing.node)), shape=shape)
    return sparse.csr_array((picks @ sharing.mix_mw).T)


def exchanged_mwh(sharing: Sharing, other: Sharing, hours: Vector) -> Sparse:
    """The other side's users by this side's: each takes the mix of its own bus."""
    weight = ratio(np.repeat(hours, len(sharing.through_mw) // len(hours)), sharing.through_mw)
    return sparse.csr_array(other.user_mw.T @ sparse.diags_array(weight)) @ sharing.mix_mw


def losses_mw(up: Sharing, down: Sharing, users: Users, periods: int) -> dict[Side, Matrix]:
    """Periods by paying users: generation less net generation, and gross demand less demand.

    What the branches draw at a bus is passed on to the loads that the bus feeds.
    """
    paying = (np.arange(len(users)) < users.paying).astype(float)
    net_mw = down.mix_mw @ paying
    gross = ratio(up.mix_mw @ paying, up.through_mw)
    drawn_mw = gross * (down.user_mw @ (1 - paying))
    period = np.repeat(np.arange(periods), len(gross) // periods)

    def by_period(weight: Vector, mw: Sparse) -> Matrix:
        entries = (weight, (period, np.arange(len(period))))
        return np.asarray((sparse.csr_array(entries) @ mw).toarray()[:, : users.paying])

    return {
        "generator": by_period(1 - ratio(net_mw, down.through_mw), up.user_mw),
        "load": by_period(gross - 1, down.user_mw)
        + by_period(ratio(drawn_mw, net_mw), down.mix_mw),
    }


def _solve(
    head: Positions, tail: Positions, share: Vector, loop: Positions, given: Sparse
) -> Sparse:
    """(I − U)⁻¹ · given, as (I + U)(I + U²)(I + U⁴)… · given, which stays sparse.

    With the loops solved first, no path is endless, so the powers of U reach exactly zero.
    """
    shape, inside = (len(loop), len(loop)), loop[head] == loop[tail]
    step = sparse.csr_array((share[~inside], (head[~inside], tail[~inside])), shape=shape)
    if inside.any():
        around = _loop_inverse(head[inside], tail[inside], share[inside], loop)
        step, given = around @ step, around @ given
    while step.nnz:
        given = given + step @ given
        step = step @ step
    return given


def _loop_inverse(head: Positions, tail: Positions, share: Vector, loop: Positions) -> Sparse:
    """(I − U)⁻¹ for streams inside loops. It has a block a loop, so all share one solve."""
    looped = np.bincount(loop)[loop] > 1
    members = np.flatnonzero(looped)
    members = members[np.argsort(loop[members], kind="stable")]
    size, rows = len(members), np.arange(len(members))
    first = np.searchsorted(loop[members], loop[members])
    place = np.zeros(len(loop), dtype=np.int64)
    place[members] = rows
    units = np.zeros((size, int((rows - first).max()) + 1))
    units[rows, rows - first] = 1
    within = sparse.csc_array((share, (place[head], place[tail])), shape=(size, size))
    inverse = splu(sparse.csc_array(sparse.eye_array(size) - within)).solve(units)
    row, offset = np.nonzero(inverse > 0)
    entries = (inverse[row, offset], (members[row], members[first[row] + offset]))
    blocks = sparse.csr_array(entries, shape=(len(loop), len(loop)))
    return sparse.csr_array(blocks + sparse.diags_array((~looped).astype(float)))
