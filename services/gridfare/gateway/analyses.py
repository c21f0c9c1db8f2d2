"""One route an analysis: validate the options, plan, and queue."""

from contextlib import suppress
from typing import Annotated, Any

import fastapi
from fastapi import APIRouter, Header, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json

from gridfare.gateway.callers import Caller, CurrentCaller
from gridfare.gateway.jobs import Wait, wait_for
from gridfare.gateway.problems import problems, reply
from gridfare.plans.builder import make_plan
from gridfare.plans.queued import submit_plan
from gridfare.plans.requests import make_request
from gridfare_contracts.v1.analyses import ANALYSES, Analysis
from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.errors import Finding
from gridfare_contracts.v1.jobs import Job
from gridfare_shared.errors import InputError, UnreachableError
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.settings import Settings
from gridfare_shared.runtime.sources import period_span

router = APIRouter(tags=["Analyses"])

_Key = Annotated[
    str,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="A request that repeats a key gets the first one's job, and starts no other.",
    ),
]


def _add_route(analysis: Analysis) -> None:
    async def submit(
        http: fastapi.Request,
        caller: CurrentCaller,
        query: Annotated[Wait, Query()],
        key: _Key = "",
    ) -> Response:
        request = make_request(analysis.name, _options(await http.body()))
        job = await run_in_threadpool(_submit, caller, analysis.name, request, key)
        http.state.job = job.id
        if query.wait and not job.is_final:
            with suppress(UnreachableError):  # The job is accepted, and its caller needs the id.
                job = await wait_for(caller, job.id, query.wait)
        status = 200 if query.wait and job.is_final else 202
        return reply(job, status, Location=f"/v1/jobs/{job.id}")

    body = {
        "schema": {"$ref": f"#/components/schemas/{analysis.request.__name__}"},
    }
    router.add_api_route(
        f"/v1/{analysis.name}",
        submit,
        methods=["POST"],
        name=analysis.name,
        description=f"{(analysis.request.__doc__ or '').strip()}\n\n"
        f"The job's `summary` is a `{analysis.summary.__name__}`.",
        status_code=202,
        response_model=Job,
        response_description="The job is accepted.",
        responses={
            200: {"model": Job, "description": "The job ended within `wait`."},
            **problems(400, 413),
        },
        openapi_extra={"requestBody": {"required": True, "content": {"application/json": body}}},
    )


def _options(body: bytes) -> dict[str, Any]:
    try:
        options = from_json(body, allow_inf_nan=False)
    except ValueError as error:
        message = f"The body is not valid JSON: {error}."
        raise InputError(message, code="invalid_json", http_status=400) from None
    if not isinstance(options, dict):
        message = 'The body must be a JSON object, such as {"grid": "example:turkey"}.'
        raise InputError(message, code="invalid_request")
    return options


def _submit(caller: Caller, analysis: str, request: Request, key: str) -> Job:
    if key and (earlier := caller.jobs.earlier(key, analysis, request)):
        return earlier
    settings = caller.platform.settings
    _check_options(request, settings)
    caller.platform.store.check_room()
    if isinstance(grid := caller.datasets.dataset(request.grid).content, Grid):
        _check_size(request, grid, settings.max_bus_periods)
    return submit_plan(caller.jobs, request, make_plan(request, caller.datasets), key)


def _check_options(request: Request, settings: Settings) -> None:
    """A solver's name picks a program for the worker to run, so the operator lists them."""
    findings = []
    solver = getattr(request, "solver", None)
    if "solver" in request.model_fields_set and solver not in (None, *settings.solvers):
        message = f'This gateway does not offer the solver "{solver}".'
        remedy = f"It offers: {', '.join(settings.solvers)}."
        findings.append(Finding(message=message, column="solver", value=solver, remedy=remedy))
    if (request.time_limit or 0) > settings.max_job_s:
        message = f"This gateway gives a job at most {settings.max_job_s:,g} s."
        value, remedy = f"{request.time_limit:g}", "Give less, or leave it out."
        findings.append(Finding(message=message, column="time_limit", value=value, remedy=remedy))
    if findings:
        raise InputError(findings, code="invalid_request")


def _check_size(request: Request, grid: Grid, most: int) -> None:
    buses, periods = len(grid.buses), len(period_span(request, len(grid.periods)))
    if buses * periods > most:
        finding = Finding(
            message=f"{buses:,} buses × {periods:,} periods is more than the {most:,} of one job.",
            column="periods",
            remedy=f"Ask for {most // buses:,} periods at a time." if most >= buses else None,
        )
        raise InputError(finding, code="too_large", http_status=413)


for _analysis in ANALYSES.values():
    _add_route(_analysis)
