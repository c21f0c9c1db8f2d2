"""Options to a validated request, with pydantic's complaints put as findings."""

from collections.abc import Iterable, Mapping
from typing import Any

from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import did_you_mean
from pydantic import ValidationError

_PATTERNS = {"periods": "Give START:STOP, such as 0:24."}


def make_request(analysis: str, options: Mapping[str, Any]) -> Request:
    kind = ANALYSES[analysis].request
    try:
        return kind.model_validate(options)
    except ValidationError as error:
        raise option_error(error.errors(), kind.model_fields) from None


def option_error(errors: Iterable[Mapping[str, Any]], known: Iterable[str]) -> InputError:
    """One finding for each of pydantic's errors."""
    findings = []
    for error in errors:
        option = next((str(part) for part in error["loc"] if part not in ("body", "query")), None)
        message, remedy = str(error["msg"]).removeprefix("Value error, "), None
        if error["type"] == "extra_forbidden":
            message, remedy = "This option is unknown", did_you_mean(option or "", known)
        elif error["type"] == "string_pattern_mismatch" and option in _PATTERNS:
            message, remedy = "It is not a range", _PATTERNS[option]
        given = error.get("input")
        value = str(given)[:200] if isinstance(given, str | int | float) else None
        message = message[:1].upper() + message[1:] + "."
        findings.append(Finding(message=message, column=option, value=value, remedy=remedy))
    unknown_version = any(finding.column == "version" for finding in findings)
    return InputError(findings, code="unknown_version" if unknown_version else "invalid_request")
