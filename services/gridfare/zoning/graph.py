"""Who neighbours whom: edges as pairs of positions, and what follows from them."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gridfare_shared.arrays import Mask, Matrix, Positions, Sparse, Vector
from gridfare_shared.grid.topology import islands


def simple_edges(first: Positions, second: Positions) -> Positions:
    """Edges by 2: each pair once, the lower end first, in order, and no loops."""
    pairs = np.sort(np.column_stack([first, second]).astype(np.int64), axis=1)
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def adjacency(nodes: int, edges: Positions, length: Vector | None = None) -> Sparse:
    """The symmetric matrix of the edges."""
    values = np.ones(len(edges)) if length is None else length
    upper = sparse.csr_matrix((values, (edges[:, 0], edges[:, 1])), shape=(nodes, nodes))
    return upper + upper.T


def pieces(zone: Positions, edges: Positions) -> Positions:
    """The connected piece of its zone that each node lies in."""
    inside = edges[zone[edges[:, 0]] == zone[edges[:, 1]]]
    return islands(len(zone), inside[:, 0], inside[:, 1])


def nearest_source(source: Mask, edges: Positions, length: Vector | None = None) -> Positions:
    """For each node, the source that is nearest along the edges, or -1 if none can be reached."""
    if not source.any():
        return np.full(len(source), -1)
    graph = adjacency(len(source), edges, length)
    found = csgraph.dijkstra(
        graph, indices=np.flatnonzero(source), min_only=True, return_predecessors=True
    )[2]
    return np.asarray(np.maximum(found, -1), dtype=np.int64)


def group_sums(group: Positions, values: Matrix, groups: int) -> Matrix:
    """The rows of `values`, summed by group."""
    size = len(group)
    member = sparse.csc_array((np.ones(size), group, np.arange(size + 1)), shape=(groups, size))
    return np.asarray(member @ values)


def renumber(group: Positions) -> Positions:
    """The same groups, numbered from 0 with no gaps."""
    return np.unique(group, return_inverse=True)[1]
