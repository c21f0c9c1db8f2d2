"""Says why a program has no solution, by solving it again with every node free to miss."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridfare.opf_lmp.engine.program import Program, Solution, UnsolvedError, placement
from gridfare.opf_lmp.engine.solve import Clock, solve
from gridfare.opf_lmp.stages import Stage
from gridfare_shared.arrays import Labels, Vector
from gridfare_shared.errors import GridfareError, InputError, NoSolutionError
from gridfare_shared.findings import count, some
from gridfare_shared.grid.model import Grid
from gridfare_shared.tidy import tidy

_PERIODS_SOLVED = 168
_PERIODS_TOLD = 5
_NOTICED_MW = 1e-4


def explain(grid: Grid, stage: Stage, failure: UnsolvedError, clock: Clock) -> GridfareError:
    """The error to raise for a stage that did not solve."""
    program, periods = stage.program, grid.periods.id
    if failure.unbounded:
        return InputError(
            "The cost falls without end. Give every generator finite min_mw and max_mw."
        )
    if not program.coupled:
        stop = min(failure.period + _PERIODS_SOLVED, program.periods)
        program, periods = program.during(failure.period, stop), periods[failure.period : stop]
    try:
        solution = solve(_elastic(program), stage.network, Clock(clock.deadline))
    except UnsolvedError:
        if program.coupled:
            return NoSolutionError(
                "infeasible",
                "A ramp limit or a store contradicts its own unit's range, whatever the grid does. "
                "Check ramp limits against profiles that move min_mw or max_mw.",
            )
        return _not_converged(periods[0])
    missed = solution.x[:, program.width :].reshape(len(periods), 4, -1)
    short, surplus = missed[:, 0] + missed[:, 1], missed[:, 2] + missed[:, 3]
    failed = np.flatnonzero(np.maximum(short, surplus).max(axis=1) > _NOTICED_MW)
    if not len(failed):
        return _not_converged(periods[0])

    limits = _limits(grid, solution, periods)
    lines = [f"No dispatch meets demand within the limits in period {some(periods[failed])}."]
    for at in failed[:_PERIODS_TOLD]:
        parts = [
            _sentence(stage, mw[at], word)
            for mw, word in ((short, "short"), (surplus, "in surplus"))
        ]
        binding = limits["branch"][limits["period"] == periods[at]].unique()
        parts.append(f"At its limit: branch {some(binding)}." if len(binding) else "")
        lines.append(f"Period {periods[at]}: " + " ".join(part for part in parts if part))
    if (short > _NOTICED_MW).any():
        lines.append("Add supply or capacity there, or pass --shed-price X to let load be shed.")
    table = tidy(periods, {stage.noun: stage.names, "short_mw": short, "surplus_mw": surplus})
    table = table[np.maximum(short, surplus).ravel() > _NOTICED_MW].reset_index(drop=True)
    limits = limits[limits["period"].isin(periods[failed])].reset_index(drop=True)
    return NoSolutionError("infeasible", "\n".join(lines), {"imbalance": table, "limits": limits})


def _elastic(program: Program) -> Program:
    """The least total miss. Missing a node's own demand or forced output costs less than more."""
    nodes = placement(program.inject.shape[0], np.arange(program.inject.shape[0]))
    forced = program.injection_mw(np.clip(0.0, program.lower, program.upper))
    free = replace(program, cost=0 * program.cost, square=0 * program.square)
    return (
        free.with_columns(nodes, 0.0, np.maximum(-forced, 0.0), 1.0)
        .with_columns(nodes, 0.0, np.inf, 100.0)
        .with_columns(-nodes, 0.0, np.maximum(forced, 0.0), 1.0)
        .with_columns(-nodes, 0.0, np.inf, 100.0)
    )


def _sentence(stage: Stage, mw: Vector, word: str) -> str:
    nodes = np.argsort(-mw, kind="stable")[: np.count_nonzero(mw > _NOTICED_MW)]
    if not len(nodes):
        return ""
    where = some(f"{stage.names[node]} ({mw[node]:,.6g} MW)" for node in nodes)
    return f"{mw.sum():,.6g} MW {word} at {count(len(nodes), stage.noun)}: {where}."


def _limits(grid: Grid, solution: Solution, periods: Labels) -> pd.DataFrame:
    binding, ids = solution.binding, np.append(grid.branches.id, "")
    return pd.DataFrame(
        {
            "period": periods[binding.period],
            "branch": ids[binding.branch],
            "outage": ids[binding.outage],
            "flow_mw": binding.flows(solution.flow_mw),
        }
    )


def _not_converged(period: str) -> NoSolutionError:
    return NoSolutionError(
        "not_converged",
        f"No solver reached an answer that passes the checks in period {period}. "
        "Look for reactances, ratings or costs of very different sizes.",
    )
