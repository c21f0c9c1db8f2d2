"""Runs one step. Both executors call `run_step`, so both give the same result."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import Request, Summary
from gridfare_contracts.v1.plans import Step
from gridfare_shared.errors import GridfareError, NoSolutionError
from gridfare_shared.formats.files import File
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.result import Lazy, StepResult
from gridfare_shared.runtime.sources import Sources
from gridfare_shared.runtime.workspace import Workspace

Progress: TypeAlias = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""


class Inputs:
    """All that a service function may reach. Time spent reading here is not in `solve_s`."""

    def __init__(
        self,
        step: Step,
        request: Request,
        workspace: Workspace,
        progress: Progress,
        time_limit_s: float | None,
    ):
        self.arguments = step.arguments
        self.needs = step.needs
        self.progress = progress
        limits = [limit for limit in (request.time_limit, time_limit_s) if limit]
        self.deadline = time.monotonic() + min(limits, default=float("inf"))
        """When to give up, on the clock of `time.monotonic`."""
        self.reading_s = 0.0
        self._request = request
        self._workspace = workspace
        self._sources = Sources(workspace)
        self.findings = self._sources.findings
        """Warnings and assumptions put here are added to the summary."""

    def grid(self) -> Grid:
        """What is in service, in the requested periods, with the request's overlays."""
        with self._reading():
            return self._sources.grid(self._request)

    def whole_grid(self) -> Grid:
        """The grid in all its periods, with what is out of service too."""
        with self._reading():
            return self._sources.whole_grid(self._request)

    def kind(self, id: str) -> str:
        with self._reading():
            return self._sources.kind(id)

    def file(self, id: str, option: str) -> File:
        with self._reading():
            return self._sources.file(id, option)

    def result(self, role: str) -> StepResult:
        """The result of the earlier step that has this role in `needs`."""
        with self._reading():
            result = self._workspace.result(self.needs[role])

        def table(name: str) -> pd.DataFrame:
            with self._reading():
                return result.tables[name]

        return replace(result, tables=Lazy(list(result.tables), table))

    def check_time(self) -> None:
        """Give up if the time limit has passed."""
        if time.monotonic() > self.deadline:
            raise NoSolutionError("time_limit", "The time limit passed before the work was done.")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        start = time.perf_counter()
        try:
            yield
        finally:
            self.reading_s += time.perf_counter() - start


Operation: TypeAlias = Callable[[Any, Inputs], StepResult]
"""A service function: its analysis's request and the inputs, to a result."""


def run_step(
    step: Step,
    operation: Operation,
    workspace: Workspace,
    progress: Progress = lambda _: None,
    time_limit_s: float | None = None,
) -> StepResult:
    """The step's result. No solution is a result too, and passes on to the steps that need it.

    The warnings, assumptions and `solve_s` of the datasets and earlier steps are carried into
    the summary. A tolerant step carries only their time, and says the rest itself.
    """
    earlier = []
    for needed in step.needs.values():
        with suppress(*([GridfareError] if step.tolerant else [])):
            earlier.append(workspace.result(needed))
    carried = [] if step.tolerant else earlier
    for needed, result in zip(step.needs.values(), carried, strict=False):
        if not result.solved:
            borrowed = {name: [(needed, name)] for name in result.tables}
            return StepResult(result.summary, borrowed=borrowed, timings=result.timings)

    request = ANALYSES[step.analysis].request.model_validate(step.request)
    inputs = Inputs(step, request, workspace, progress, time_limit_s)
    start = time.perf_counter()
    try:
        result = operation(request, inputs)
    except NoSolutionError as error:
        summary = Summary(status=error.status, headline=str(error).splitlines())
        result = StepResult.of(summary, error.tables)
    timings = {name: seconds for other in earlier for name, seconds in other.timings.items()}
    timings[step.id] = time.perf_counter() - start - inputs.reading_s

    found = inputs.findings
    read = {"warnings": found.warning_texts, "assumptions": found.assumptions}
    summaries = [*(other.summary for other in carried), read, result.summary]
    notes = {key: list(dict.fromkeys(t for s in summaries for t in s[key])) for key in read}
    total = {"solve_s": sum(timings.values())}
    return replace(result, summary=result.summary | notes | total, timings=timings)


def borrow_all(inputs: Inputs) -> dict[str, list[tuple[str, str]]]:
    """For joining blocks of periods: every table of the needed steps, end to end."""
    borrowed: dict[str, list[tuple[str, str]]] = {}
    for role, step in inputs.needs.items():
        for name in inputs.result(role).tables:
            borrowed.setdefault(name, []).append((step, name))
    return borrowed
