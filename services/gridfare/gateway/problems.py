"""The one place where errors become HTTP answers: RFC 9457 problem documents."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict
from starlette.exceptions import HTTPException

from gridfare.plans.requests import option_error
from gridfare_contracts.v1.base import Message
from gridfare_shared.errors import GridfareError
from gridfare_shared.runtime.logs import log
from gridfare_shared.runtime.outages import cause

MEDIA_TYPE = "application/problem+json"

_PARAMETERS = ("wait", "format", "spreadsheet", "limit", "cursor", "status", "purge")
_MEANINGS = {
    400: "The body cannot be parsed.",
    401: "The API key is missing or unknown.",
    404: "There is no such thing, or it is another caller's.",
    409: "The job has no result.",
    410: "The result is no longer in the store.",
    413: "A limit on size is passed.",
    422: "The input is wrong; `findings` lists every fault.",
    429: "Too many requests, or too many open jobs. Try again after Retry-After.",
    503: "Redis or the store is unavailable, or the disk is full. Nothing is lost.",
}


class Parameters(BaseModel):
    """The query of a route. A parameter that is misspelt is refused, never ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def reply(message: Message, status: int = 200, **headers: str) -> Response:
    return Response(message.model_dump_json(), status, headers, "application/json")


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`: these problems, and those that any caller's request may meet."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    listed = sorted({401, 422, 429, 503, *statuses})
    return {status: {"description": _MEANINGS[status], "content": content} for status in listed}


def problem_response(error: GridfareError, headers: Mapping[str, str] | None = None) -> Response:
    status, extra = error.http_status, dict(headers or {})
    if status == 401:
        extra["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        extra["Retry-After"] = "1"
    if status >= 500:
        log("request refused", logging.WARNING, code=error.code, cause=cause(error))
    return Response(error.problem().model_dump_json(), status, extra, MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(GridfareError)
    async def ours(_: Request, error: GridfareError) -> Response:
        return problem_response(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        faults = [{**fault, "loc": fault["loc"][1:]} for fault in error.errors()]
        return problem_response(option_error(faults, _PARAMETERS))

    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> Response:
        status = error.status_code
        code = HTTPStatus(status).name.lower()
        detail = "There is no such route. See /docs." if status == 404 else error.detail
        return problem_response(GridfareError(detail, code=code, http_status=status), error.headers)
