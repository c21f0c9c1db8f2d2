"""The economic distribution: the least loss when generators may also move within their limits."""

import clarabel
import numpy as np
from scipy import sparse

from gridfare.tracing.transit.currents import ByImpedance, Phasors
from gridfare.tracing.users import NOISE_MW, ratio
from gridfare_shared.arrays import Matrix, Vector
from gridfare_shared.errors import NoSolutionError
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid

_ACCEPTED = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
_REACH_MW = 1e7
"""A limit further away than this is no limit."""


def room_mw(grid: Grid, output_mw: Matrix) -> tuple[Matrix, Matrix]:
    """How far each generator may move down and up. One with no capacity given stays put."""
    available_mw = grid.available_mw()
    down_mw, up_mw = output_mw - grid.minimum_mw(), available_mw - output_mw
    movable = ~np.isnan(available_mw)
    return np.where(movable, down_mw, 0), np.where(movable, up_mw, 0)


def economic_moves_mw(
    grid: Grid,
    optimal: ByImpedance,
    injected: Phasors,
    voltage_pu: Phasors,
    down_mw: Vector,
    up_mw: Vector,
) -> Vector:
    """One period's ΔP, by generator: min Σ r |I|² with I = C (J + ΔP ÷ conj(V)).

    Each island's total output stays. The units of a bus move in proportion to their room.
    """
    bus = grid.generators.bus
    down_mw, up_mw = (np.clip(room, 0, _REACH_MW) for room in (down_mw, up_mw))
    bus_down_mw, bus_up_mw = grid.at_buses(np.array([down_mw, up_mw]), bus)
    moved_mw = _bus_moves_mw(optimal, injected, voltage_pu, bus_down_mw, bus_up_mw)
    moved_mw = np.clip(moved_mw, -bus_down_mw, bus_up_mw)
    share = np.where(
        moved_mw[bus] > 0, ratio(up_mw, bus_up_mw[bus]), ratio(down_mw, bus_down_mw[bus])
    )
    return np.asarray(moved_mw[bus] * share)


def _bus_moves_mw(
    optimal: ByImpedance, injected: Phasors, voltage_pu: Phasors, down_mw: Vector, up_mw: Vector
) -> Vector:
    """A sparse quadratic program in ΔP and, for each of the real and imaginary parts, the branch
    currents and each island's left-over current. Least loss implies that current divides by C.
    """
    island, buses = optimal.island, len(optimal.island)
    movable = down_mw + up_mw > NOISE_MW
    free = np.flatnonzero(movable & (np.bincount(island, movable)[island] > 1))
    moved_mw = np.zeros(buses)
    if not len(free):
        return moved_mw
    members = sparse.eye_array(island.max() + 1, format="csr")[island]
    per_mw = sparse.diags_array(1 / np.conj(voltage_pu)).tocsc()[:, free]
    parts = (np.real, np.imag) if injected.imag.any() or voltage_pu.imag.any() else (np.real,)
    network = sparse.hstack([optimal.incidence.T, members])
    totals = sparse.csr_array(members[free].T)[np.unique(island[free])]
    room = np.append(up_mw[free], down_mw[free])
    signs = sparse.vstack([sparse.eye_array(len(free)), -sparse.eye_array(len(free))], format="csr")
    balance = [
        -sparse.vstack([part(per_mw) for part in parts]),
        sparse.block_diag([network] * len(parts)),
    ]
    rows = sparse.block_array(
        [balance, [totals, None], [signs[room < _REACH_MW], None]], format="csc"
    )
    equal = np.concatenate([*(part(injected) for part in parts), np.zeros(totals.shape[0])])
    bounds = np.append(equal, room[room < _REACH_MW]) / BASE_MVA
    # The objective is in MW, where the solver's absolute tolerance is negligible.
    by_part = np.append(2 * BASE_MVA * optimal.z_pu.real, np.zeros(members.shape[1]))
    square = sparse.diags_array(np.append(np.zeros(len(free)), np.tile(by_part, len(parts))))
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(bounds) - len(equal))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    linear = np.zeros(rows.shape[1])
    solution = clarabel.DefaultSolver(square.tocsc(), linear, rows, bounds, cones, settings).solve()
    if solution.status not in _ACCEPTED:
        message = f"The dispatch of least loss was not found: the solver reports {solution.status}."
        raise NoSolutionError("not_converged", message)
    moved_mw[free] = BASE_MVA * np.asarray(solution.x[: len(free)])
    return moved_mw
