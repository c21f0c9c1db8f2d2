"""Says why a power flow has no solution, in words and in a table."""

import numpy as np
import pandas as pd

from gridfare.powerflow.ac import DivergedError
from gridfare.powerflow.islands import Islands
from gridfare_contracts.v1.powerflow import PowerflowRequest
from gridfare_shared.arrays import Matrix
from gridfare_shared.errors import NoSolutionError
from gridfare_shared.findings import some
from gridfare_shared.grid.model import Grid

_NAMED = 5


def cut_off(grid: Grid, cut_mw: Matrix) -> NoSolutionError:
    period, bus = np.nonzero(cut_mw)
    table = pd.DataFrame(
        {"period": grid.periods.id[period], "bus": grid.buses.id[bus], "mw": cut_mw[period, bus]}
    )
    first, lines = cut_mw[period[0]], []
    for mw, text in ((first, "load is cut off from supply"), (-first, "output has nowhere to go")):
        if len(at := np.argsort(-mw, kind="stable")[: np.count_nonzero(mw > 0)]):
            buses = some(f"{grid.buses.id[k]} ({mw[k]:,.6g} MW)" for k in at)
            lines.append(
                f"In period {grid.periods.id[period[0]]}, {mw[at].sum():,.6g} MW of {text}: "
                f"bus {buses}."
            )
    if period[-1] > period[0]:
        lines.append("It happens in later periods too. See the table `cut_off`.")
    lines.append(
        "Put a branch to these buses in service, give their island enough generation, "
        "or take them out of service."
    )
    return NoSolutionError("infeasible", "\n".join(lines), {"cut_off": table})


def diverged(
    request: PowerflowRequest, grid: Grid, islands: Islands, error: DivergedError
) -> NoSolutionError:
    buses, period, lack = grid.buses.id, grid.periods.id[error.period], error.mismatch_mva
    worst = np.argsort(-np.abs(lack), kind="stable")
    named = ", ".join(
        f"{buses[k]} ({_figure(lack[k].real)} MW, {_figure(lack[k].imag)} Mvar)"
        for k in worst[:_NAMED]
        if abs(lack[k]) >= 1e-3 * abs(lack[worst[0]])
    )
    lines = [
        f"The AC power flow does not converge in period {period}.",
        f"The worst mismatches are at bus {named}.",
    ]
    if error.solvable:
        weakest = np.where(islands.energised, error.vm_pu, np.inf).argmin()
        lines.append(
            f"It solves at {error.solvable:.0%} of this period's load and generation, with "
            f"{error.vm_pu[weakest]:.3f} pu at bus {buses[weakest]}, so the grid probably "
            "cannot carry it all."
        )
    else:
        lines.append(
            "It does not solve with little load either. Check that impedances are in per unit on "
            "100 MVA, and check the taps, shifts and voltage set points near these buses."
        )
    tries = ["--model dc"]
    if request.slack == "single" and len(grid.generators) > 1:
        tries.insert(0, "--slack distributed")
    if error.at_limit.any():
        lines.append(
            f"It solves without reactive limits, which bind at bus {some(buses[error.at_limit])}."
        )
    lines.append(f"Try {' or '.join(tries)}.")
    columns = {"period": period, "bus": buses[worst], "p_mw": lack.real[worst] + 0.0}
    table = pd.DataFrame(columns | {"q_mvar": lack.imag[worst] + 0.0})
    return NoSolutionError("not_converged", "\n".join(lines), {"mismatches": table})


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0:.3g}"
