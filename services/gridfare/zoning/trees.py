"""Spanning trees, and zones cut from them. Cutting a tree leaves both sides connected."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gridfare.zoning.areas import Areas, between, shortfall
from gridfare_shared.arrays import Matrix, Positions, Vector


@dataclass(frozen=True)
class Forest:
    """Trees in depth-first order. The subtree at place i is `order[i : end[i]]`."""

    order: Positions
    end: Positions
    roots: Positions
    """The places at which the trees start."""


def spanning_forest(edges: Positions, length: Vector, root_rank: Vector) -> Forest:
    """The shortest tree of each connected part, rooted at its node of lowest rank.

    Edges must be in order of their first end. Lengths and ranks must not be negative.
    """
    nodes = len(root_rank)
    # One further node is joined to all the others by edges so long that each part takes just one.
    values = np.concatenate([length + 1e-300, (length.max(initial=0) + 1) * (2 + root_rank)])
    starts = np.append(np.searchsorted(edges[:, 0], np.arange(nodes + 1)), len(values))
    columns = np.concatenate([edges[:, 1], np.arange(nodes)])
    graph = sparse.csr_array(
        (values, columns.astype(np.int32), starts.astype(np.int32)), shape=(nodes + 1, nodes + 1)
    )
    tree = csgraph.minimum_spanning_tree(graph, overwrite=True)
    visited, parent = csgraph.depth_first_order(tree, nodes, directed=False)
    order = visited[1:].astype(np.int64)
    below, parents = [1] * (nodes + 1), parent.tolist()
    for node in order[::-1].tolist():
        below[parents[node]] += below[node]
    end = np.arange(nodes) + np.array(below)[order]
    return Forest(order, end, np.flatnonzero(parent[order] == nodes))


def running_sums(rows: Matrix) -> Matrix:
    """Sums such that `sums[j] - sums[i]` is the total of `rows[i:j]`."""
    sums = np.zeros((len(rows) + 1, rows.shape[1]))
    np.cumsum(rows, axis=0, out=sums[1:])
    return sums


def cut(areas: Areas, forest: Forest, count: int, floor: float) -> Positions:
    """`count` zones, by cutting in turn the edge that lowers WCSS most.

    Cuts that keep the floor on both sides come first. After those, the one that misses it least.
    """
    tally = areas.tally[forest.order]
    queue: list[tuple[float, float, int, int, int, Positions]] = []

    def offer(part: Positions) -> None:
        sums = running_sums(tally[part])
        stop = np.searchsorted(part, forest.end[part])[1:]
        below = sums[stop] - sums[1:-1]
        above = sums[-1] - below
        if not len(stop):
            heapq.heappush(queue, (np.inf, 0.0, int(part[0]), 0, 0, part))
            return
        missed = np.maximum(shortfall(below, floor), shortfall(above, floor))
        gain = between(below) + between(above) - between(sums[-1:])
        at = int(np.argmax(np.where(missed == missed.min(), gain, -np.inf)))
        heapq.heappush(queue, (missed[at], -gain[at], int(part[0]), at + 1, stop[at], part))

    for root in forest.roots:
        offer(np.arange(root, forest.end[root]))
    while len(queue) < count:
        *_, start, stop, part = heapq.heappop(queue)
        offer(part[start:stop])
        offer(np.concatenate([part[:start], part[stop:]]))
    zone = np.empty(len(areas), dtype=np.int64)
    for number, (*_, part) in enumerate(queue):
        zone[forest.order[part]] = number
    return zone


def carve(areas: Areas, forest: Forest, floor: float) -> Positions:
    """As many zones of at least the floor as these trees allow.

    From the leaves up, a subtree becomes a zone as soon as it is large enough. What is left at
    a root joins the zone below it.
    """
    size, end = areas.size[forest.order].tolist(), forest.end.tolist()
    roots = set(forest.roots.tolist())
    heads = [False] * len(size)
    for at in reversed(range(len(size))):
        child = at + 1
        while child < end[at]:
            size[at] += 0.0 if heads[child] else size[child]
            child = end[child]
        heads[at] = size[at] >= floor or at in roots
        if at in roots and size[at] < floor and True in heads[at + 1 : end[at]]:
            heads[heads.index(True, at + 1)] = False
    zone = np.empty(len(size), dtype=np.int64)
    for number, head in enumerate(np.flatnonzero(heads)):
        zone[forest.order[head : end[head]]] = number
    return zone
