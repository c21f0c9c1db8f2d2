"""Options to a validated request, with pydantic's complaints put as findings."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import DATASET_PATTERN, Request
from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import did_you_mean

_NOT_A_DATASET = "It is not the id of a dataset"


def make_request(analysis: str, options: Mapping[str, Any]) -> Request:
    kind = ANALYSES[analysis].request
    try:
        return kind.model_validate(options)
    except ValidationError as error:
        raise option_error(error.errors(), kind.model_fields) from None


def option_error(errors: Iterable[Mapping[str, Any]], known: Iterable[str]) -> InputError:
    """pydantic's errors as findings."""
    findings: list[Finding] = []
    for error in errors:
        option = next((str(part) for part in error["loc"] if part not in ("body", "query")), None)
        message, remedy = _in_plain_words(error, option, known)
        if message == _NOT_A_DATASET and any(finding.column == option for finding in findings):
            continue  # The option also takes a number or a word, and that fault is already told.
        given = error.get("input")
        value = str(given)[:200] if isinstance(given, str | int | float) else None
        message = message[:1].upper() + message[1:] + "."
        findings.append(Finding(message=message, column=option, value=value, remedy=remedy))
    unknown_version = any(finding.column == "version" for finding in findings)
    return InputError(findings, code="unknown_version" if unknown_version else "invalid_request")


def _in_plain_words(
    error: Mapping[str, Any], option: str | None, known: Iterable[str]
) -> tuple[str, str | None]:
    """The message and the remedy for one error."""
    if error["type"] == "extra_forbidden":
        return "This option is unknown", did_you_mean(option or "", known)
    if error["type"] == "missing":
        return "This is required", None
    if error["type"] == "string_pattern_mismatch" and option == "periods":
        return "It is not a range", "Give START:STOP, such as 0:24."
    if error.get("ctx", {}).get("pattern") == DATASET_PATTERN:
        return _NOT_A_DATASET, "Upload the file to /v1/datasets, and give the id that it returns."
    return str(error["msg"]).removeprefix("Value error, "), None
