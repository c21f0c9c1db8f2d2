"""What the graph of a grid says without any physics."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gridfare_shared.arrays import Mask, Positions, Sparse


def incidence(buses: int, from_bus: Positions, to_bus: Positions) -> Sparse:
    """Branches by buses: +1 at the from end and −1 at the to end."""
    size = len(from_bus)
    ends = np.column_stack([from_bus, to_bus]).ravel()
    parts = (np.tile([1.0, -1.0], size), ends, np.arange(0, 2 * size + 1, 2))
    matrix = sparse.csr_array(parts, shape=(size, buses))
    matrix.sum_duplicates()
    return matrix


def islands(buses: int, from_bus: Positions, to_bus: Positions) -> Positions:
    """The island of each bus, numbered from 0."""
    graph = sparse.coo_array((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(buses, buses))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.int64)


def first_of_each(group: Positions) -> Positions:
    """The first member of each group."""
    return np.unique(group, return_index=True)[1]


def bridges(buses: int, from_bus: Positions, to_bus: Positions) -> Mask:
    """Branches whose outage splits an island: those that lie on no loop."""
    roots = first_of_each(islands(buses, from_bus, to_bus))
    heads = np.concatenate([from_bus, np.full(len(roots), buses)])
    tails = np.concatenate([to_bus, roots])
    graph = sparse.csr_array((np.ones(len(heads)), (heads, tails)), shape=(buses + 1, buses + 1))
    order, parent = csgraph.depth_first_order(graph, buses, directed=False)
    rank = np.empty(buses + 1, dtype=np.int64)
    rank[order] = np.arange(buses + 1)
    # In a depth-first tree every branch joins a bus to one of its ancestors. A tree branch is a
    # bridge when it is the only branch that leaves the subtree below it.
    deeper = rank[from_bus] > rank[to_bus]
    lower, upper = np.where(deeper, from_bus, to_bus), np.where(deeper, to_bus, from_bus)
    leaving = (
        np.bincount(lower, minlength=buses + 1) - np.bincount(upper, minlength=buses + 1)
    ).tolist()
    parents = parent.tolist()
    for bus in order[:0:-1].tolist():
        leaving[parents[bus]] += leaving[bus]
    return np.asarray((parent[lower] == upper) & (np.array(leaving)[lower] == 1))
