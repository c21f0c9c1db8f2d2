"""Pools columns that a solver cannot tell apart: the same node and the same cost.

The program shrinks, and equal offers share their dispatch in proportion to their ranges.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridfare.opf_lmp.engine.program import Program, placement
from gridfare_shared.arrays import Matrix, Positions


class Pooling:
    """`program` is the pooled program, and `share` takes its x back to the original columns."""

    def __init__(self, original: Program):
        self._original = self.program = original
        first, self._pool = _pools(original)
        if len(first) == original.width:
            return
        members, side = placement(len(first), self._pool), original.side
        kept = (first + original.width * np.arange(original.periods)[:, np.newaxis]).ravel()
        self.program = replace(
            original,
            lower=(members @ original.lower.T).T,
            upper=(members @ original.upper.T).T,
            cost=original.cost[:, first],
            square=original.square[:, first],
            inject=original.inject[:, first],
            side=replace(side, matrix=side.matrix[:, kept]),
        )

    def share(self, x: Matrix) -> Matrix:
        original, pooled = self._original, self.program
        if pooled is original:
            return x
        out = x[:, self._pool]
        shared = np.flatnonzero(np.bincount(self._pool)[self._pool] > 1)
        pool, lower, upper = (
            self._pool[shared],
            original.lower[:, shared],
            original.upper[:, shared],
        )
        span = pooled.upper[:, pool] - pooled.lower[:, pool]
        used = (x[:, pool] - pooled.lower[:, pool]) / np.where(span > 0, span, 1.0)
        out[:, shared] = np.where(used >= 1, upper, lower + used * (upper - lower))
        return out


def _pools(program: Program) -> tuple[Positions, Positions]:
    """The first column of each pool, and the pool of each column."""
    inject, every = sparse.csc_array(program.inject), np.arange(program.width)
    simple = (np.diff(inject.indptr) == 1) & (inject.sum(axis=0) == 1) & ~program.square.any(axis=0)
    simple &= np.isfinite(program.upper - program.lower).all(axis=0)
    simple[program.side.matrix.indices % program.width] = False
    node = np.where(simple, np.append(inject.indices, 0)[inject.indptr[:-1]], -1 - every)
    order = np.lexsort((program.cost.sum(axis=0), node))
    cost = program.cost[:, order]
    starts = np.append(
        True, (np.diff(node[order]) != 0) | (cost[:, 1:] != cost[:, :-1]).any(axis=0)
    )
    pool = np.empty(program.width, dtype=np.int64)
    pool[order] = np.cumsum(starts) - 1
    return order[starts], pool
