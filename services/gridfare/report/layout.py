"""Places for buses that have no coordinates: a drawing in which distance follows the branches."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gridfare_shared.arrays import Matrix, Positions, Sparse

_PIVOTS = 60
_ROUNDS = 60
_WORK = 2e7
"""Buses × pivots × rounds. A large grid gets fewer rounds."""


def adjacency(size: int, ends: Positions) -> Sparse:
    """1 for each pair of different buses that `ends`, branches by 2, joins."""
    ends = ends[ends[:, 0] != ends[:, 1]]
    one_way = sparse.csr_array((np.ones(len(ends)), ends.T), shape=(size, size))
    return sparse.csr_array((one_way + one_way.T) > 0).astype(float)


def graph_layout(size: int, ends: Positions) -> Matrix:
    """Pivot MDS, refined to lower the stress Σ w (‖xᵢ − xⱼ‖ − dᵢⱼ)² over branches and pivots.

    d counts the branches between two buses, and w is 1/d² times the buses that a pivot stands for.
    """
    if size < 3:
        return np.column_stack([np.arange(size, dtype=float), np.zeros(size)])
    graph = _in_one_piece(size, ends)
    pivots, hops = _pivots(graph)
    at = _scaled_mds(hops) + np.random.default_rng(0).normal(0, 0.2, (size, 2)) @ [1, 1j]
    stands_for = np.bincount(hops.argmin(axis=1), minlength=len(pivots))
    weight = np.divide(stands_for, hops**2, out=np.zeros_like(hops), where=hops > 0)
    first, second = graph.nonzero()
    summed = sparse.eye_array(size, format="csr")[first].T
    total = weight.sum(axis=1) + graph.sum(axis=1)
    for _ in range(min(_ROUNDS, int(_WORK / hops.size) + 1)):
        far = at[pivots] + hops * np.sign(at[:, np.newaxis] - at[pivots])
        near = at[second] + np.sign(at[first] - at[second])
        at = (at + 3 * ((weight * far).sum(axis=1) + summed @ near) / total) / 4
    return np.column_stack([at.real, at.imag])


def filled_in(at: Matrix, ends: Positions) -> Matrix:
    """A bus with no place goes to the mean of its placed neighbours, or else to the middle."""
    at, graph = at.copy(), adjacency(len(at), ends)
    while (lost := np.isnan(at.sum(axis=1))).any():
        placed = graph @ (~lost).astype(float)
        if not (reached := lost & (placed > 0)).any():
            at[lost] = at[~lost].mean(axis=0)
            break
        sums = graph @ np.where(lost[:, np.newaxis], 0, at)
        at[reached] = sums[reached] / placed[reached, np.newaxis]
    return at


def _in_one_piece(size: int, ends: Positions) -> Sparse:
    """Each lesser island hangs from a bus of its own in the largest one."""
    _, island = csgraph.connected_components(adjacency(size, ends), directed=False)
    largest = np.bincount(island).argmax()
    firsts = np.delete(np.unique(island, return_index=True)[1], largest)
    hooks = np.resize(np.flatnonzero(island == largest), len(firsts))
    return adjacency(size, np.vstack([ends, np.column_stack([firsts, hooks])]))


def _pivots(graph: Sparse) -> tuple[Positions, Matrix]:
    """Buses far from each other, and the hops to them: buses by pivots."""
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(_PIVOTS, graph.shape[0])):
        pivots.append(int(nearest.argmax()))
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.column_stack(rows)


def _scaled_mds(hops: Matrix) -> Matrix:
    """Places as complex numbers, about as wide as the longest path."""
    squares = hops**2 - (hops**2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(squares.T @ squares)[1][:, :-3:-1]
    at = squares @ (axes * np.where(axes[0] < 0, -1, 1))
    return np.asarray(at * hops.max() / np.ptp(at[:, 0]) @ [1, 1j])
