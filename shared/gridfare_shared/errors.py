"""Bad input, no solution, an unreachable gateway and our own bug, with their codes."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from gridfare_contracts.v1.base import Status
from gridfare_contracts.v1.errors import Finding, Problem


class GridfareError(Exception):
    """Base of every error that Gridfare raises on purpose. Raised as itself, it is our bug."""

    exit_code = 1
    http_status = 500
    code = "internal_error"

    def __init__(self, message: str, *, code: str | None = None, http_status: int | None = None):
        super().__init__(message)
        self.code = code or self.code
        self.http_status = http_status or self.http_status
        self.findings: list[Finding] = []

    def problem(self) -> Problem:
        """This error as an RFC 9457 document."""
        return Problem(
            title=HTTPStatus(self.http_status).phrase,
            status=self.http_status,
            code=self.code,
            detail=str(self),
            findings=self.findings,
        )


class InputError(GridfareError):
    """The input or the options are wrong. `findings` lists every fault that was found."""

    exit_code = 2
    http_status = 422
    code = "invalid_input"

    def __init__(
        self,
        findings: str | Finding | Iterable[Finding],
        *,
        code: str | None = None,
        http_status: int | None = None,
    ):
        if isinstance(findings, str):
            findings = Finding(message=findings)
        listed = [findings] if isinstance(findings, Finding) else list(findings)
        text = "\n".join(str(f) for f in listed if f.severity == "error")
        super().__init__(text, code=code, http_status=http_status)
        self.findings = listed


class NoSolutionError(GridfareError):
    """The input is valid, and the method found no answer. The message says why.

    From the client, `result` holds the summary and any tables that explain it.
    """

    exit_code = 3
    http_status = 422

    def __init__(self, status: Status, message: str, tables: Mapping[str, Any] | None = None):
        super().__init__(message, code=status)
        self.status = status
        self.tables = tables or {}
        self.result: Any = None


class UnreachableError(GridfareError):
    """The gateway, or a part that it depends on, does not answer."""

    exit_code = 4
    http_status = 503
    code = "unavailable"


def from_problem(problem: Problem) -> GridfareError:
    """The error that a problem document stands for."""
    status = problem.status
    if status in (429, 502, 503, 504):
        return UnreachableError(problem.detail, code=problem.code, http_status=status)
    if status < 500:
        return InputError(problem.findings or problem.detail, code=problem.code, http_status=status)
    return GridfareError(problem.detail, code=problem.code, http_status=status)
