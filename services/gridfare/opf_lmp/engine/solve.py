"""Chooses the solver for each window of a program, and checks what it gives."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridfare.opf_lmp.engine.checks import is_optimal
from gridfare.opf_lmp.engine.interior import solve_interior
from gridfare.opf_lmp.engine.lazy import Answer, HandOverError, LazyModel
from gridfare.opf_lmp.engine.network import Limits, Network
from gridfare.opf_lmp.engine.pooling import Pooling
from gridfare.opf_lmp.engine.program import Program, Solution, UnsolvedError
from gridfare_shared.errors import NoSolutionError

_BATCH_CELLS = 200_000


@dataclass(frozen=True)
class Clock:
    """When to give up, on the clock of `time.monotonic`, and whom to tell of progress."""

    deadline: float = float("inf")
    progress: Callable[[float], None] = lambda _: None

    def check(self) -> None:
        if time.monotonic() >= self.deadline:
            raise NoSolutionError("time_limit", "The time limit passed before the market cleared.")

    def part(self, start: float, stop: float) -> "Clock":
        """The clock for a stage that is this share of the work."""
        return Clock(self.deadline, lambda done: self.progress(start + done * (stop - start)))


def solve(program: Program, network: Network, clock: Clock) -> Solution:
    """The least-cost x and its prices. Raises `UnsolvedError` at the first period that fails.

    Linear programs start on the lazy model. Quadratic ones go straight to the interior point,
    because HiGHS's quadratic solver stalls on real grids.
    """
    pooling = Pooling(program)
    solution = _in_batches(pooling.program, network, clock)
    return replace(solution, x=pooling.share(solution.x))


def _in_batches(program: Program, network: Network, clock: Clock) -> Solution:
    lazy = not (program.square.any() or network.lossy)
    size = program.periods if program.coupled else max(1, _BATCH_CELLS // network.dc.buses // 4)
    parts = []
    for start in range(0, program.periods, size):
        stop = min(start + size, program.periods)
        batch = program.during(start, stop)
        stage = clock.part(start / program.periods, stop / program.periods)
        try:
            solved, lazy = _by_lazy(batch, network, stage) if lazy else ([], False)
            done = sum(len(part.x) for part in solved)
            solved += _by_interior(batch, network, stage, range(done, batch.periods))
        except UnsolvedError as error:
            clock.check()
            raise UnsolvedError(start + error.period, unbounded=error.unbounded) from None
        parts += solved
    return _joined(parts)


def _by_lazy(program: Program, network: Network, clock: Clock) -> tuple[list[Solution], bool]:
    """Solutions for the first periods, up to where it handed over; and whether it never did."""
    model, answers = LazyModel(program, network, clock.deadline), []
    starts = range(1 if program.coupled else program.periods)
    try:
        for start in starts:
            clock.check()
            answers.append(model.solve(start))
            clock.progress((start + 1) / len(starts))
    except HandOverError:
        pass
    if not answers:
        return [], False
    done = program.during(0, sum(len(answer.x) for answer in answers))
    solution = _priced(done, network, answers)
    passed = is_optimal(done, network, solution)
    if passed.all():
        return [solution], len(answers) == len(starts)
    if program.coupled:
        return [], True
    return [
        _priced(done.during(at, at + 1), network, [answer])
        if passed[at]
        else _by_interior(program, network, clock, range(at, at + 1))[0]
        for at, answer in enumerate(answers)
    ], len(answers) == len(starts)


def _priced(program: Program, network: Network, answers: list[Answer]) -> Solution:
    """price = the slack's price + Σ dual · PTDF."""
    x = np.clip(np.vstack([answer.x for answer in answers]), program.lower, program.upper)
    binding = _in_sequence([answer.binding for answer in answers], [len(a.x) for a in answers])
    limit_dual = np.concatenate([answer.limit_dual for answer in answers])
    price = np.vstack([answer.slack_price for answer in answers])[:, network.dc.island]
    price = price + network.congestion(binding, limit_dual, program.periods)
    flow = network.dc.flows_mw(program.injection_mw(x))
    side_dual = np.concatenate([answer.side_dual for answer in answers])
    return Solution(x, price, flow, binding, limit_dual, side_dual)


def _by_interior(
    program: Program, network: Network, clock: Clock, periods: range
) -> list[Solution]:
    size = program.periods if program.coupled else 1
    solutions = []
    for start in periods[::size]:
        clock.check()
        try:
            solutions.append(
                solve_interior(program.during(start, start + size), network, clock.deadline)
            )
        except UnsolvedError as error:
            raise UnsolvedError(start, unbounded=error.unbounded) from None
        clock.progress((start + size) / program.periods)
    return solutions


def _in_sequence(parts: list[Limits], sizes: list[int]) -> Limits:
    starts = np.cumsum(sizes) - sizes
    stacked = Limits.stack(parts)
    return replace(stacked, period=stacked.period + np.repeat(starts, [len(p) for p in parts]))


def _joined(parts: list[Solution]) -> Solution:
    """Windows end to end. The side rows of uncoupled periods stand in order of period."""
    if len(parts) == 1:
        return parts[0]
    return Solution(
        x=np.vstack([part.x for part in parts]),
        price=np.vstack([part.price for part in parts]),
        flow_mw=np.vstack([part.flow_mw for part in parts]),
        binding=_in_sequence([part.binding for part in parts], [len(part.x) for part in parts]),
        limit_dual=np.concatenate([part.limit_dual for part in parts]),
        side_dual=np.concatenate([part.side_dual for part in parts]),
    )
