"""The operations of zoning."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridfare.zoning.comparison import GIVEN, MONEY, comparison_table, proposals, verdict
from gridfare.zoning.drawing import geojson
from gridfare.zoning.inputs import read_setting
from gridfare.zoning.methods import Problem, Zoning
from gridfare.zoning.setting import Setting
from gridfare.zoning.summary import summarise
from gridfare.zoning.tables import Scores, result_tables, zone_names
from gridfare_contracts.v1.base import Summary
from gridfare_contracts.v1.zones import ZonesRequest
from gridfare_shared.arrays import Positions
from gridfare_shared.errors import GridfareError, NoSolutionError
from gridfare_shared.findings import Findings, some
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Inputs, Operation

_DRAWN = ["zone", "buses", "demand_mw", "contiguous", "mean", "min", "max", "silhouette"]
_CANDIDATES = {"method": object, "count": np.int64, "bus": object, "zone": object}


def zones(request: ZonesRequest, inputs: Inputs) -> StepResult:
    """One zoning, by the request's method."""
    setting = read_setting(request, inputs)
    inputs.progress(0.2)
    zoning = setting.problem.solve(request.method, request.count, request.floor, inputs.findings)
    inputs.progress(0.8)
    return _result(request, setting, zoning, inputs.findings)


def propose(request: ZonesRequest, inputs: Inputs) -> StepResult:
    """For a comparison: the zonings of the argument `method`, at each count.

    The summary's `zonings` has a row for each count, which says why where there is no zoning.
    """
    problem, method = read_setting(request, inputs).problem, inputs.arguments["method"]
    counts, rows, frames = request.compared_counts(), [], [_no_candidates()]
    for done, wanted in enumerate(counts):
        inputs.progress(done / len(counts))
        row, notes = {"method": method, "count": wanted}, Findings()
        try:
            zoning = _candidate(problem, method, wanted, request.floor, notes)
        except NoSolutionError as error:
            if error.status != "infeasible":
                raise
            rows.append(row | _unsolved(error.status, str(error)))
            continue
        note = " ".join(notes.warning_texts)
        rows.append(row | _fit(problem, zoning.zone) | {"floor": zoning.floor, "note": note})
        frames.append(pd.DataFrame(row | {"bus": problem.buses, "zone": zone_names(zoning.zone)}))
    summary = Summary.model_validate({"zonings": rows})
    return StepResult.of(summary, {"candidates": pd.concat(frames, ignore_index=True)})


def compare(request: ZonesRequest, inputs: Inputs) -> StepResult:
    """Rank the zonings whose markets cleared, and give the best in full."""
    nodal, findings = inputs.result("nodal"), inputs.findings
    if not nodal.solved:
        return StepResult(
            nodal.summary, borrowed={n: [(inputs.needs["nodal"], n)] for n in nodal.tables}
        )
    setting = read_setting(request, inputs)
    problem = setting.problem
    for warning in nodal.summary["warnings"]:
        findings.warn(warning)
    rows, candidates = _proposed(request, inputs)
    table = comparison_table([*_baselines(setting, inputs), *rows])
    zoning = Zoning(request.method, np.zeros(len(problem.buses), dtype=np.int64))
    added: dict[str, Any] = {}
    if len(ranked := proposals(table)):
        best = ranked.iloc[0]
        chosen = (candidates["method"] == best["method"]) & (candidates["count"] == best["count"])
        zone = candidates["zone"][chosen].to_numpy().astype(np.int64) - 1
        zoning = Zoning(best["method"], zone, None if math.isnan(best["floor"]) else best["floor"])
        money = best[["redispatch_cost", "redispatch_saved"]].dropna()
        added = {str(name): float(value) for name, value in money.items()}
        if best["note"]:
            findings.warn(best["note"])
    elif not problem.vectors.one_price:
        reasons = dict.fromkeys(table["note"][table["note"] != ""])
        late = (table["status"] == "time_limit").any()
        message = "\n".join(["No zoning could be cleared.", *list(reasons)[:3]])
        raise NoSolutionError(
            "time_limit" if late else "infeasible", message, {"comparison": table}
        )
    _note_comparison(request, table, problem, findings)
    result = _result(request, setting, zoning, findings)
    if len(ranked):
        added["headline"] = [*verdict(table), *result.summary["headline"]]
    tables = {**result.tables, "comparison": table, "candidates": candidates}
    return replace(result, summary=result.summary | added, tables=tables)


def _result(
    request: ZonesRequest, setting: Setting, zoning: Zoning, findings: Findings
) -> StepResult:
    scores = Scores.of(setting.problem, zoning.zone)
    tables = result_tables(setting, zoning, scores)
    files = {}
    if (outlines := setting.outlines(zoning.zone, findings)) is not None:
        properties = json.loads(tables["statistics"][_DRAWN].to_json(orient="records"))
        files["zones.geojson"] = geojson(outlines, properties)
    summary = summarise(request, setting.problem, zoning, scores, tables["statistics"])
    return StepResult.of(summary, tables, files)


def _candidate(
    problem: Problem, method: str, wanted: int, floor: float | None, notes: Findings
) -> Zoning:
    zoning = problem.solve(method, wanted, floor, notes)
    if zoning.count < wanted:
        raise NoSolutionError("infeasible", f"Too few prices differ to make {wanted} zones.")
    return zoning


def _proposed(request: ZonesRequest, inputs: Inputs) -> tuple[list[dict[str, Any]], pd.DataFrame]:
    """A row for each method and count, and the zone of each bus in those that exist."""
    rows, frames = [], [_no_candidates()]
    for method in request.compared_methods():
        summary = _summary_of(method, inputs)
        if summary["status"] != "solved":
            failure = _unsolved(summary["status"], " ".join(summary["headline"]))
            rows += [{"method": method, "count": n} | failure for n in request.compared_counts()]
            continue
        frames.append(inputs.result(method).tables["candidates"])
        for row in summary["zonings"]:
            cleared = {} if "status" in row else _market(f"{method}-{row['count']}", inputs)
            rows.append(row | cleared)
    return rows, pd.concat(frames, ignore_index=True)


def _baselines(setting: Setting, inputs: Inputs) -> list[dict[str, Any]]:
    problem, size = setting.problem, len(setting.buses)
    uniform = _fit(problem, np.zeros(size, dtype=np.int64))
    fits = {
        "nodal": {"count": size, "explained": 1.0, "contiguous": True},
        "uniform": {"count": 1} | uniform,
    }
    if GIVEN in inputs.needs:
        zone, names = pd.factorize(setting.buses.zone)
        fits[GIVEN] = {"count": len(names)} | _fit(problem, zone)
    return [{"method": m, "note": ""} | fit | _market(m, inputs) for m, fit in fits.items()]


def _fit(problem: Problem, zone: Positions) -> dict[str, Any]:
    scores = Scores.of(problem, zone)
    return {
        "explained": scores.explained,
        "silhouette": scores.mean_silhouette,
        "contiguous": bool(scores.connected.all()),
    }


def _market(role: str, inputs: Inputs) -> dict[str, Any]:
    summary = _summary_of(role, inputs)
    if summary["status"] != "solved":
        return {"status": summary["status"], "note": " ".join(summary["headline"])}
    for assumption in summary["assumptions"]:
        inputs.findings.assume(assumption)
    return {"status": "solved"} | {name: summary[name] for name in MONEY}


def _summary_of(role: str, inputs: Inputs) -> dict[str, Any]:
    try:
        return inputs.result(role).summary
    except GridfareError as error:
        return {"status": "failed", "headline": str(error).splitlines()[:3]}


def _unsolved(status: str, why: str) -> dict[str, Any]:
    return {"contiguous": False, "status": status, "note": why.replace("\n", " ")}


def _no_candidates() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_CANDIDATES)).astype(_CANDIDATES)


def _note_comparison(
    request: ZonesRequest, table: pd.DataFrame, problem: Problem, findings: Findings
) -> None:
    missing = table[table["status"] != "solved"]
    if len(missing) and not problem.vectors.one_price:
        names = missing["method"] + " " + missing["count"].astype(str)
        findings.warn(f"There is no result for {some(names)}. The table `comparison` says why.")
    if request.floor and "kmeans" in request.compared_methods():
        findings.warn("K-means takes no floor, so its zones may be smaller.")
    findings.assume(
        f"Zonal markets have {request.border} borders, and redispatch costs each unit's own cost "
        f"plus {request.redispatch_premium:g} a MWh moved."
    )


OPERATIONS: dict[str, Operation] = {"zones": zones, "propose": propose, "compare": compare}
