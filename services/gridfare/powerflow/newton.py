"""Newton-Raphson in polar form, in per unit, on nodes that are already in a sparse order.

    V ∘ conj(Y · V) = scheduled + share · slack

The real part holds at every live node, and the imaginary part where no unit holds the voltage.
The unknowns are the angles, the free magnitudes, and one slack an island, which takes the place
of its reference's angle. A single slack is the case where one node's share is 1.

A factorisation costs as much as several steps, so it is kept, from period to period too, for as
long as steps corrected by Broyden's update make good progress.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from gridfare.powerflow.nodes import factorise
from gridfare_shared.arrays import Mask, Positions, Sparse, Vector
from gridfare_shared.grid.admittance import Phasors

TOLERANCE_PU = 1e-8
_POLISH = 0.01
"""Steps go on to this share of the tolerance for as long as they need no new factorisation."""
_KEEP = 0.4
"""A factorisation is kept while each step cuts the mismatch to this share."""
_FACTORISATIONS = {False: 12, True: 40}
_SHORTEST_STEP = 1 / 64
_LONGEST_RAD, _LONGEST_SHARE = 1.0, 0.3


@dataclass(frozen=True, eq=False)
class Point:
    """Voltages, and how far they are from a solution."""

    voltage: Phasors
    power: Phasors
    """What each node sends into the network."""
    slack: Vector
    residual: Vector
    norm: float
    error: float
    """The largest mismatch, as a multiple of its tolerance."""

    @property
    def solved(self) -> bool:
        return self.error <= 1


class Newton:
    """The equations for one set of free magnitudes. The last factorisation is kept for reuse."""

    def __init__(
        self,
        admittance: Sparse,
        island: Positions,
        references: Positions,
        live: Mask,
        free: Mask,
        sharing: Mask,
        tick: Callable[[], None],
    ):
        self.free, self.steps = free, 0
        self._y, self._island, self._tick = admittance, island, tick
        self._factor: Any = None
        size = len(island)
        self._rows = np.repeat(np.arange(size), np.diff(admittance.indptr))
        self._diagonal = np.flatnonzero(self._rows == admittance.indices)
        self._sharing = np.flatnonzero(sharing)

        # Each node's equations sit together, and the slacks, whose columns are dense, come last.
        turns = live.copy()
        turns[references] = False
        order = np.flatnonzero(np.column_stack([turns, free]).ravel())
        self._order = np.concatenate([order, 2 * references])
        self._unknowns = order
        equation = np.full(2 * size, -1)
        equation[self._order] = np.arange(len(self._order))
        slack = np.full(int(island.max()) + 1, -1)
        slack[island[references]] = equation[2 * references]
        unknown = equation.copy()
        unknown[2 * references] = -1
        p, q = equation[2 * self._rows], equation[2 * self._rows + 1]
        angle, magnitude = unknown[2 * admittance.indices], unknown[2 * admittance.indices + 1]
        rows = np.concatenate([p, q, p, q, equation[2 * self._sharing]])
        columns = np.concatenate([angle, angle, magnitude, magnitude, slack[island[sharing]]])
        used = np.flatnonzero((rows >= 0) & (columns >= 0))
        # The transpose is stored: SuperLU solves with it in under half the time.
        places = (columns[used].astype(np.int32), rows[used].astype(np.int32))
        self._jacobian = sparse.csc_array((used, places), shape=(len(self._order),) * 2)
        self._source = self._jacobian.data

        # Beside a tiny impedance, rounding alone is more than the tolerance.
        rounding = 8 * np.finfo(float).eps * np.bincount(self._rows, np.abs(admittance.data), size)
        self._tolerance = np.maximum(TOLERANCE_PU, rounding)[self._order // 2]

    def solve(self, start: Phasors, scheduled: Phasors, share: Vector, *, damped: bool) -> Point:
        """The solution, or else the best point that was reached."""
        squares = np.bincount(self._island, share**2)
        fit = share / np.where(squares > 0, squares, 1)[self._island]

        def at(voltage: Phasors) -> Point:
            power = voltage * np.conj(self._y @ voltage)
            mismatch = power - scheduled
            slack = np.bincount(self._island, fit * mismatch.real).astype(float)
            mismatch.real -= share * slack[self._island]
            residual = mismatch.view(float)[self._order]
            error = float(np.abs(residual / self._tolerance).max(initial=0))
            return Point(voltage, power, slack, residual, float(_dot(residual, residual)), error)

        with np.errstate(all="ignore"):
            point = self._iterate(at, at(start), share, damped)
        if not point.solved:
            self._factor = None
        return point

    def mismatch(self, point: Point) -> Phasors:
        """By node: what it sends beyond its schedule."""
        out = np.zeros(2 * len(self._island))
        out[self._order] = point.residual
        return out.view(complex)

    def _iterate(
        self, at: Callable[[Phasors], Point], point: Point, share: Vector, damped: bool
    ) -> Point:
        best, left = point, _FACTORISATIONS[damped]
        taken: list[Vector] = []
        while point.error > _POLISH:
            fresh = self._factor is None
            if fresh and (not left or not self._factorise(point, share)):
                break
            left -= fresh
            plain = -self._factor.solve(point.residual, "T")[: len(self._unknowns)]
            taken = [plain] if fresh else [*taken, _broyden(plain, taken)]
            step = np.zeros(2 * len(self._island))
            step[self._unknowns] = taken[-1]
            after, length = _advance(at, point, step[::2], step[1::2], damped and fresh)
            slow = length < 1 or not after.norm < _KEEP**2 * point.norm
            if after.norm < point.norm or (fresh and not damped and np.isfinite(after.norm)):
                point, self.steps = after, self.steps + 1
                best = point if point.solved or point.norm < best.norm else best
            elif fresh:
                break
            if slow and best.solved:
                break
            if slow:
                self._factor = None
        return best

    def _factorise(self, point: Point, share: Vector) -> bool:
        """With T = Vᵢ · conj(Yᵢₖ · Vₖ): ∂S/∂θ = j (diag S − T), and |V| ∂S/∂|V| = diag S + T."""
        self._tick()
        voltage = point.voltage
        by_magnitude = voltage[self._rows] * np.conj(self._y.data * voltage[self._y.indices])
        by_angle = -by_magnitude
        by_angle[self._diagonal] += point.power
        by_magnitude[self._diagonal] += point.power
        parts = [-by_angle.imag, by_angle.real, by_magnitude.real, by_magnitude.imag]
        self._jacobian.data = np.concatenate([*parts, -share[self._sharing]])[self._source]
        try:
            self._factor = factorise(self._jacobian)
        except RuntimeError:  # Singular.
            return False
        return True


def _broyden(step: Vector, taken: list[Vector]) -> Vector:
    """Correct the step of an old Jacobian by the rank-one updates that the steps since imply."""
    for earlier, later in pairwise(taken):
        step = step + later * (_dot(earlier, step) / _dot(earlier, earlier))
    return step / (1 - _dot(taken[-1], step) / _dot(taken[-1], taken[-1])) if taken else step


def _dot(a: Vector, b: Vector) -> np.float64:
    """Not through BLAS, whose threads cost more than they save on a busy machine."""
    return np.float64(np.einsum("i,i", a, b))


def _advance(
    at: Callable[[Phasors], Point], point: Point, turn: Vector, rise: Vector, damped: bool
) -> tuple[Point, float]:
    """The next point, and the share of the step that leads there.

    A damped step is cut to a safe length, then halved until the mismatch falls.
    """
    length = 1.0
    if damped:
        longest = max(np.abs(turn).max() / _LONGEST_RAD, np.abs(rise).max() / _LONGEST_SHARE)
        length = 1 / max(1.0, float(longest))
    shortest = length * _SHORTEST_STEP
    while True:
        after = at(point.voltage * (1 + length * rise) * np.exp(1j * length * turn))
        if not damped or after.norm < point.norm or length <= shortest:
            return after, length
        length /= 2
