"""Mixed equilibria of two players, with nashpy.

Tied payoffs make these games degenerate, and support enumeration then misses equilibria. Every
extreme equilibrium is still a pair of vertices of the best-response polytopes.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial import QhullError

from gridfare.market_game.mixed import EXACT, is_equilibrium, tidied
from gridfare.market_game.payoffs import Game
from gridfare_shared.arrays import Matrix, Positions, Vector

MAX_ENUMERATED = 22
"""Undominated choices of both players together. The vertices grow exponentially with them."""
MAX_PIVOTS = 2000


def mixed_equilibria(game: Game, check_time: Callable[[], None]) -> tuple[list[Matrix], bool]:
    """Equilibria in which a player mixes, each verified, and whether all extreme ones are there."""
    first, second = game.utility.reshape(2, game.choices, game.choices)
    rows, columns = _undominated(first, second, game.tolerance)
    if min(len(rows), len(columns)) == 1:
        return [], True
    a, b = (_rescaled(payoff[np.ix_(rows, columns)], game.tolerance) for payoff in (first, second))
    pairs = _vertex_pairs(a, b) if len(rows) + len(columns) <= MAX_ENUMERATED else None
    found, complete = {}, bool(pairs)
    for x, y in pairs or _lemke_howson(a, b, check_time):
        check_time()
        probability = np.zeros((2, game.choices))
        probability[0, rows], probability[1, columns] = x, y
        probability = tidied(probability)
        if not is_equilibrium(game, probability):
            complete = False
        elif np.count_nonzero(probability) > 2:
            found[tuple(np.round(-probability, 8).ravel())] = probability
    return [found[key] for key in sorted(found)], complete


def _undominated(first: Matrix, second: Matrix, tolerance: float) -> tuple[Positions, Positions]:
    """What is left when strictly dominated choices, which no equilibrium uses, go in turn."""

    def beaten(payoff: Matrix) -> Positions:
        margin = (payoff - payoff[:, np.newaxis]).min(axis=2)
        return np.flatnonzero(margin.max(axis=1) > tolerance)

    rows = columns = np.arange(len(first))
    while True:
        left = np.ix_(rows, columns)
        out = beaten(first[left]), beaten(second[left].T)
        if not len(out[0]) + len(out[1]):
            return rows, columns
        rows, columns = np.delete(rows, out[0]), np.delete(columns, out[1])


def _rescaled(payoff: Matrix, tolerance: float) -> Matrix:
    """The same preferences between 1 and 2, with ties made exact. The polytope is then bounded."""
    values, at = np.unique(payoff, return_inverse=True)
    new = np.append(True, np.diff(values) > tolerance)
    tied = values[new][np.cumsum(new) - 1][at].reshape(payoff.shape)
    return np.asarray(1 + (tied - tied.min()) / (np.ptp(tied) or 1.0))


def _vertex_pairs(a: Matrix, b: Matrix) -> list[tuple[Vector, Vector]] | None:
    """Pairs of vertices that play only best responses to each other. None if Qhull gives up."""
    from nashpy.polytope import build_halfspaces, non_trivial_vertices  # A slow import.

    def mixes(payoff: Matrix) -> Matrix:
        found = tidied(np.array([v for v, _ in non_trivial_vertices(build_halfspaces(payoff))]))
        return found[np.unique(np.round(found, 9), axis=0, return_index=True)[1]]

    def worse(values: Matrix) -> Matrix:
        return np.asarray(values < values.max(axis=1, keepdims=True) - EXACT, dtype=float)

    try:
        xs, ys = mixes(b.T), mixes(a)
    except QhullError:
        return None
    worse_rows, worse_columns = worse(ys @ a.T), worse(xs @ b)
    return [
        (x, y)
        for x, columns in zip(xs, worse_columns, strict=True)
        for y in ys[worse_rows @ x + ys @ columns == 0]
    ]


def _lemke_howson(
    a: Matrix, b: Matrix, check_time: Callable[[], None]
) -> Iterator[tuple[Vector, Vector]]:
    """The end of the path from each label: rows, then columns.

    nashpy's version never divides its tableaux, which leave the range of floats in a dozen pivots.
    """
    m, n = a.shape
    for missing in range(m + n):
        check_time()
        tableaux = (
            np.hstack([b.T, np.eye(n), np.ones((n, 1))]),
            np.hstack([np.eye(m), a, np.ones((m, 1))]),
        )
        slacks = (np.arange(m, m + n), np.arange(m))
        bases, label = [slack.copy() for slack in slacks], missing
        for step in range(MAX_PIVOTS):
            turn = (step + (missing >= m)) % 2
            if (row := _pivot(tableaux[turn], label, slacks[turn])) is None:
                break
            bases[turn][row], label = label, int(bases[turn][row])
            if label == missing:
                x, y = (np.bincount(bases[k], tableaux[k][:, -1], m + n) for k in (0, 1))
                yield x[:m].astype(float), y[m:].astype(float)
                break


def _pivot(tableau: Matrix, column: int, slacks: Positions) -> int | None:
    """Bring a column into the basis, in place, at the row of the lexicographically least ratio."""
    rows = np.flatnonzero(tableau[:, column] > EXACT)
    if not len(rows):
        return None
    for by in (-1, *slacks):
        ratios = tableau[rows, by] / tableau[rows, column]
        if len(rows := rows[ratios <= ratios.min() + 1e-11]) == 1:
            break
    scaled = tableau[rows[0]] / tableau[rows[0], column]
    tableau -= np.outer(tableau[:, column], scaled)
    tableau[rows[0]] = scaled
    return int(rows[0])
