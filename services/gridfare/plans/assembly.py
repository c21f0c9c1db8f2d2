"""The last step of a study: gathers the parts, and writes the report and the workbook."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridfare.report import render_report, render_workbook
from gridfare_contracts.v1.study import StudyRequest, StudySummary
from gridfare_shared.errors import GridfareError
from gridfare_shared.runtime.result import Lazy, StepResult
from gridfare_shared.runtime.steps import Inputs, Operation

PARTS = ("prices", "powerflow", "trace", "tariff", "zones", "game", "losses")
_SENTENCES = dict.fromkeys(PARTS, 2) | {"prices": 3, "game": 1}
"""How much of each part's headline is in the study's."""


def study(request: StudyRequest, inputs: Inputs) -> StepResult:
    grid = inputs.grid()
    results: dict[str, StepResult] = {}
    parts: dict[str, dict[str, Any]] = {}
    for part in PARTS:
        if part not in inputs.needs:
            parts[part] = _absent("skipped", inputs.arguments["skipped"][part])
            continue
        try:
            results[part] = inputs.result(part)
            parts[part] = results[part].summary
        except GridfareError as error:
            parts[part] = _absent("failed", str(error).splitlines()[:10])
    if not results:
        inputs.result(next(iter(inputs.needs)))  # Nothing ran, so its error is the study's.

    summary = _summary(request, inputs, parts)
    borrowed = {
        f"{part}/{name}": [(inputs.needs[part], name)]
        for part, result in results.items()
        for name in result.tables
    }
    files = {f"{p}/{name}": data for p, r in results.items() for name, data in r.files.items()}
    for part, result in results.items():
        text = json.dumps(result.summary, indent=2, ensure_ascii=False)
        files[f"{part}/summary.json"] = f"{text}\n".encode()
    tables = Lazy(list(borrowed), lambda n: results[n.split("/")[0]].tables[n.split("/")[1]])
    result = StepResult.of(summary, borrowed=borrowed)
    files["report.html"] = render_report("study", result.summary, tables, files, grid)
    inputs.progress(0.5)
    files["study.xlsx"] = render_workbook(result.summary, tables)
    return replace(result, files=files)


def _absent(status: str, why: list[str]) -> dict[str, Any]:
    return {"status": status, "headline": why, "warnings": [], "assumptions": []}


def _summary(
    request: StudyRequest, inputs: Inputs, parts: Mapping[str, dict[str, Any]]
) -> StudySummary:
    solved = [part for part in parts if parts[part]["status"] == "solved"]
    ran = [summary for summary in parts.values() if summary["status"] not in ("skipped", "failed")]
    missing = [
        f"The part {part} has no result ({summary['status']}). {' '.join(summary['headline'][:2])}"
        for part, summary in parts.items()
        if summary["status"] != "solved" and (part != "losses" or request.contracts)
    ]

    findings = [line for part in solved for line in parts[part]["headline"][: _SENTENCES[part]]]

    def gathered(key: str, own: list[str]) -> list[str]:
        return list(dict.fromkeys([*own, *(text for part in parts.values() for text in part[key])]))

    return StudySummary(
        status="solved" if solved else ran[0]["status"],
        name=inputs.arguments["name"],
        parts=dict(parts),
        headline=findings or missing,
        warnings=gathered("warnings", missing),
        assumptions=gathered("assumptions", inputs.arguments["assumptions"]),
    )


OPERATIONS: dict[str, Operation] = {"study": study}
