"""The routes that give a job's tables, files and report."""

import mimetypes
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse
from pydantic import Field

from gridfare.gateway.callers import Caller, CurrentCaller
from gridfare.gateway.jobs import JobId
from gridfare.gateway.problems import Parameters, problems
from gridfare.gateway.streams import StoredTable, chunks
from gridfare.plans.requests import make_request
from gridfare_contracts.v1.errors import Finding
from gridfare_contracts.v1.jobs import Contents, Job, TableInfo
from gridfare_contracts.v1.store import ResultManifest
from gridfare_shared.errors import GridfareError, InputError
from gridfare_shared.runtime.sources import Sources
from gridfare_shared.runtime.stored_results import StoredResults

router = APIRouter(tags=["Results"])

_REPORT = "report.html"
_FORMATS = {
    "json": "application/json",
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
}
_TYPES = mimetypes.MimeTypes()
_TYPES.add_type("application/geo+json", ".geojson")
_TYPES.add_type("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx")
_SANDBOX = {"Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals"}
"""A report shows text from uploads, so its scripts get no access to the gateway's origin."""


class _Form(Parameters):
    format: Literal["json", "csv", "parquet"] = Field(
        default="json", description="JSON is an array with an object a row."
    )
    spreadsheet: bool = Field(
        default=False, description="CSV for a spreadsheet, where an id such as =1+1 must stay text."
    )


@dataclass(frozen=True)
class _Answer:
    job: Job
    name: str
    results: StoredResults
    manifest: ResultManifest


def _gives(description: str, *media_types: str) -> dict[int | str, dict[str, Any]]:
    content: dict[str, Any] = {media_type: {} for media_type in media_types}
    return {200: {"description": description, "content": content}, **problems(404, 409, 410)}


@router.get("/v1/jobs/{id}/tables", responses=problems(404, 409, 410))
def list_tables(caller: CurrentCaller, id: JobId) -> Contents:
    """List a result's tables, with their rows and columns, and its other files."""
    manifest = _answer(caller, id).manifest
    tables = [
        TableInfo(
            name=name,
            rows=sum(part.rows for part in parts),
            columns=list(dict.fromkeys(column for part in parts for column in part.columns)),
        )
        for name, parts in manifest.tables.items()
    ]
    return Contents(tables=tables, files=list(manifest.files))


@router.get(
    "/v1/jobs/{id}/tables/{table:path}",
    response_class=StreamingResponse,
    responses=_gives("The table.", *_FORMATS.values()),
)
def get_table(
    caller: CurrentCaller, id: JobId, table: str, form: Annotated[_Form, Query()]
) -> Response:
    """Stream a table. Those of a study are named `<part>/<table>`, such as `prices/flows`."""
    if form.spreadsheet and form.format != "csv":
        finding = Finding(
            message="It applies to CSV.", column="spreadsheet", remedy="Add format=csv."
        )
        raise InputError(finding, code="invalid_request")
    answer = _answer(caller, id)
    _need("table", table, answer.manifest.tables)
    stored = StoredTable(answer.results, answer.manifest.tables[table])
    if form.format == "json":
        return StreamingResponse(stored.json(), media_type=_FORMATS["json"])
    stream = stored.csv(form.spreadsheet) if form.format == "csv" else stored.parquet()
    headers = _attachment(f"{table}.{form.format}")
    return StreamingResponse(stream, media_type=_FORMATS[form.format], headers=headers)


@router.get(
    "/v1/jobs/{id}/files/{name:path}",
    response_class=StreamingResponse,
    responses=_gives("The file.", "*/*"),
)
def get_file(caller: CurrentCaller, id: JobId, name: str) -> Response:
    """Download one of a result's other files, such as `study.xlsx`."""
    answer = _answer(caller, id)
    _need("file", name, answer.manifest.files)
    return StreamingResponse(
        chunks(answer.results.open(answer.manifest.files[name])),
        media_type=_TYPES.guess_type(name)[0] or "application/octet-stream",
        headers=_attachment(name) | _SANDBOX,
    )


@router.get(
    "/v1/jobs/{id}/report",
    response_class=HTMLResponse,
    responses=_gives("The report.", "text/html"),
)
def get_report(caller: CurrentCaller, id: JobId) -> Response:
    """Show a result as one HTML page that loads nothing from elsewhere."""
    answer = _answer(caller, id)
    result = answer.results.load(answer.name)
    if _REPORT in result.files:
        return HTMLResponse(result.files[_REPORT], headers=_SANDBOX)
    from gridfare.report import render_report  # Its libraries load only once a report is wanted.

    request = make_request(answer.job.analysis, answer.job.request)
    grid = Sources(caller.datasets).grid_to_draw(request)
    page = render_report(answer.job.analysis, result.summary, result.tables, result.files, grid)
    return HTMLResponse(page, headers=_SANDBOX)


def _answer(caller: Caller, id: str) -> _Answer:
    record = caller.jobs.get(id)
    if record.result is None:
        message = f"The job has no result: its status is {record.job.status}."
        raise GridfareError(message, code="no_result", http_status=409)
    results = StoredResults(caller.platform.store, record.job.id)
    return _Answer(record.job, record.result, results, results.manifest(record.result))


def _need(kind: str, name: str, names: Collection[str]) -> None:
    if name not in names:
        message = f'The result has no {kind} "{name}". It has: {", ".join(names) or "none"}.'
        raise GridfareError(message, code=f"unknown_{kind}", http_status=404)


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name.replace("/", "-")}"'}
