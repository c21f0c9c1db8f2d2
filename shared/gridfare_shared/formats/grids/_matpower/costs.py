"""MATPOWER's `gencost` rows as native cost columns and offers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Matrix, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.table import Table

_PIECEWISE, _POLYNOMIAL = 1, 2


class _CostError(Exception):
    pass


def cost_columns(
    file: str,
    case: Mapping[str, Any],
    lines: Mapping[str, list[int]],
    min_mw: Vector,
    max_mw: Vector,
    findings: Findings,
) -> tuple[dict[str, Any], Table]:
    """Cost columns for the generators, and the offers that piecewise costs become."""
    file, units = f"{file} (mpc.gencost)", len(min_mw)
    rows = _cost_rows(file, case, "gencost", findings)
    if not rows.size:
        return {}, Table(file, pd.DataFrame())
    if len(rows) not in (units, 2 * units) or rows.shape[1] < 4:
        message = f"It has {len(rows)} rows of {rows.shape[1]} values, for {units} generators."
        findings.error(message, file=file, remedy="Give one whole row a generator.")
        return {}, Table(file, pd.DataFrame())
    if len(rows) > units:
        findings.assume("The case's costs of reactive power play no part in DC prices.")
    terms = np.zeros((units, 3))
    steps, step_lines = [], []
    for unit, line in zip(range(units), lines.get("gencost") or range(1, units + 1), strict=False):
        try:
            values = _parameters(rows[unit])
            if rows[unit, 0] == _POLYNOMIAL:
                terms[unit] = _polynomial(values)
                continue
            constant, widths, prices = _piecewise(values, min_mw[unit], max_mw[unit])
            terms[unit] = constant, np.nan, 0.0
            steps += [(str(unit + 1), mw, price) for mw, price in zip(widths, prices, strict=True)]
            step_lines += [line] * len(widths)
        except _CostError as error:
            remedy = "Give a polynomial up to the square (model 2), or rising points (model 1)."
            message = f'The cost of generator "{unit + 1}" {error}.'
            findings.error(message, file=file, row=line, remedy=remedy)
    columns = dict(zip(("cost_per_h", "cost_per_mwh", "cost_per_mw2h"), terms.T, strict=True))
    columns |= {"start_cost": rows[:units, 1], "stop_cost": rows[:units, 2]}
    return columns, Table(file, pd.DataFrame(steps, step_lines, ["generator", "mw", "price"]))


def link_costs(file: str, case: Mapping[str, Any], links: int, findings: Findings) -> Vector:
    """The cost a MWh of each HVDC line. Only linear costs are modelled."""
    rows, costs = _cost_rows(file, case, "dclinecost", findings), np.zeros(links)
    if not rows.size:
        return costs
    for link in range(links):
        try:
            if rows.shape[1] < 4 or len(rows) != links or rows[link, 0] != _POLYNOMIAL:
                raise _CostError("is missing or not a polynomial")
            constant, costs[link], square = _polynomial(_parameters(rows[link]))
            if constant or square:
                raise _CostError("is not linear")
        except _CostError as error:
            message = f'The cost of HVDC line "{link + 1}" {error}.'
            findings.error(message, file=file, column="dclinecost", remedy="Give one cost a MWh.")
    return costs


def _cost_rows(file: str, case: Mapping[str, Any], name: str, findings: Findings) -> Matrix:
    rows = case.get(name, np.zeros((0, 0)))
    if isinstance(rows, np.ndarray):
        return rows
    findings.error(f"mpc.{name} is not a matrix of real numbers.", file=file, remedy="Correct it.")
    return np.zeros((0, 0))


def _parameters(row: Vector) -> Vector:
    if row[0] not in (_PIECEWISE, _POLYNOMIAL):
        raise _CostError(f"has the unknown model {row[0]:g}")
    size = row[3] * (2 if row[0] == _PIECEWISE else 1)
    if not 0 <= size <= len(row) - 4 or row[3] % 1:
        raise _CostError(f"states {row[3]:g} terms, which its row does not hold")
    values = row[4 : 4 + int(size)]
    if not (np.abs(values) < 1e15).all():
        raise _CostError("holds a value that is not a finite number")
    return values


def _polynomial(highest_first: Vector) -> Vector:
    terms = np.concatenate([highest_first[::-1], np.zeros(3)])
    if terms[3:].any():
        raise _CostError("has a cubic or higher term")
    return terms[:3]


def _piecewise(values: Vector, min_mw: float, max_mw: float) -> tuple[float, Vector, Vector]:
    """The cost at 0 MW, and steps from min(0, min_mw) to max_mw. The end segments extend."""
    mw, cost = values[0::2], values[1::2]
    if len(mw) < 2 or (np.diff(mw) <= 1e-12).any():
        raise _CostError("needs two or more points of rising output")
    if not np.isfinite([min_mw, max_mw]).all():
        raise _CostError("is piecewise, which needs finite PMIN and PMAX")
    prices = np.diff(cost) / np.diff(mw)
    low = min(0.0, min_mw)
    high = max(max_mw, 0.0)
    widths = np.diff(np.concatenate([[low], np.clip(mw[1:-1], low, high), [high]]))
    at_zero = int(np.searchsorted(mw[1:-1], 0.0))
    return float(cost[at_zero] - prices[at_zero] * mw[at_zero]), widths, prices
