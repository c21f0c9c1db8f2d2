"""The Python interface: the same analyses, in this process or through a gateway."""

import re
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, get_args, get_origin

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from gridfare.backends import Backend
from gridfare.backends.local import LocalBackend
from gridfare.examples import PREFIX, example
from gridfare.plans.requests import make_request
from gridfare.result import Result
from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import DATASET_PATTERN, file_options
from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError, NoSolutionError
from gridfare_shared.formats.files import Bundle, File, open_path
from gridfare_shared.formats.output import csv_bytes

_Source: TypeAlias = str | PathLike[str] | DatasetInfo | pd.DataFrame | Mapping[str, pd.DataFrame]


class Client:
    """Runs analyses. With no `url` they run in this process.

    A grid, or any option that takes a file, may be a path, `example:<name>`, an uploaded dataset
    or its id, a DataFrame, or (for a grid) a dict of the native tables as DataFrames. Options are
    the command's flags with underscores. `progress` is told the share done, from 0 to 1.

    Raises `InputError` for bad input, `NoSolutionError` when there is no solution (its `result`
    explains), and `UnreachableError` when the gateway does not answer.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        progress: Callable[[float], None] | None = None,
    ):
        self._progress = progress or (lambda _: None)
        self._backend: Backend = LocalBackend()
        if url:
            from gridfare.backends.remote import RemoteBackend  # Local work needs no HTTP.

            self._backend = RemoteBackend(url, api_key)

    def prices(self, grid: _Source, **options: Any) -> Result:
        """What is power worth at each bus?"""
        return self._run("prices", grid, options)

    def powerflow(self, grid: _Source, **options: Any) -> Result:
        """What flows on each branch, and at what voltages?"""
        return self._run("powerflow", grid, options)

    def trace(self, grid: _Source, **options: Any) -> Result:
        """Who uses each branch, and what should they pay?"""
        return self._run("trace", grid, options)

    def losses(self, grid: _Source, **options: Any) -> Result:
        """What losses does each bilateral contract cause? Needs `contracts`."""
        return self._run("losses", grid, options)

    def tariff(self, grid: _Source, **options: Any) -> Result:
        """What tariff should each bus pay, and what would a new load be quoted?"""
        return self._run("tariff", grid, options)

    def zones(self, grid: _Source, **options: Any) -> Result:
        """Where should price zones lie?"""
        return self._run("zones", grid, options)

    def game(self, bids: _Source, **options: Any) -> Result:
        """How will generators bid? Takes a table of bids, or a grid to derive them from."""
        return self._run("game", bids, options)

    def study(self, grid: _Source, **options: Any) -> Result:
        """Every analysis of one grid, with a report."""
        return self._run("study", grid, options)

    def upload(self, source: _Source) -> DatasetInfo:
        """Read and validate a file once. Pass what this returns to any number of analyses."""
        if isinstance(source, DatasetInfo):
            return source
        if isinstance(source, str) and source.startswith(PREFIX):
            return example(source).info
        return self._backend.add(_bundle(source))

    def close(self) -> None:
        """Let go of connections, and of datasets held in this process."""
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _dataset_id(self, option: str, source: _Source, annotation: Any) -> str:
        words = _keywords(annotation)
        if words and isinstance(source, str) and not Path(source).expanduser().exists():
            message = f'"{source}" is not {", ".join(words)} or a file.'
            raise InputError(Finding(message=message, column=option, value=source))
        return self.upload(source).id

    def _run(self, analysis: str, grid: _Source, options: dict[str, Any]) -> Result:
        kind = ANALYSES[analysis].request
        given = {k: v for k, v in {"grid": grid, **options}.items() if v is not None}
        if isinstance(span := given.get("periods"), slice) and span.step in (None, 1):
            given["periods"] = ":".join(
                "" if e is None else str(e) for e in (span.start, span.stop)
            )
        for name in file_options(kind):
            if name in given and not _is_value(kind.model_fields[name].annotation, given[name]):
                given[name] = self._dataset_id(
                    name, given[name], kind.model_fields[name].annotation
                )
        result = self._backend.run(analysis, make_request(analysis, given), self._progress)
        if result.summary["status"] != "solved":
            error = NoSolutionError(result.summary["status"], "\n".join(result.summary["headline"]))
            error.result = result
            raise error
        return result


def _keywords(annotation: Any) -> list[str]:
    """The words that an option takes in place of a file."""
    return [w for m in get_args(annotation) if get_origin(m) is Literal for w in get_args(m)]


def _is_value(annotation: Any, value: object) -> bool:
    """Whether an option that may name a file was given an id, a keyword or a number instead."""
    if isinstance(value, str) and re.fullmatch(DATASET_PATTERN, value):
        return True
    if annotation is str or not isinstance(value, str | int | float | list | tuple):
        return False
    try:
        TypeAdapter(annotation).validate_python(value)
    except ValidationError:
        return not isinstance(value, str) or bool(re.fullmatch(r"[-+]?[0-9.]+", value))
    return True


def _bundle(source: object) -> Bundle:
    if isinstance(source, pd.DataFrame):
        return Bundle("table.csv", (_file("table", source),))
    if isinstance(source, Mapping):
        return Bundle("tables", tuple(_file(name, frame) for name, frame in source.items()))
    if isinstance(source, str | PathLike):
        return open_path(Path(source).expanduser())
    raise InputError(f"A {type(source).__name__} is not a path, a dataset id or a DataFrame.")


def _file(name: str, frame: object) -> File:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f'The table "{name}" is a {type(frame).__name__}, not a DataFrame.')
    return File(f"{name}.csv", csv_bytes(frame.reset_index() if frame.index.name else frame))
