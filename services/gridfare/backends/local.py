"""Runs analyses in this process, with no server."""

from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_shared.formats.datasets import Dataset, read_dataset
from gridfare_shared.formats.files import Bundle
from gridfare_shared.runtime.sources import Sources
from gridfare_shared.runtime.steps import Progress
from gridfare_shared.runtime.workspace import unknown_dataset

from gridfare.examples import PREFIX, example
from gridfare.plans.builder import make_plan
from gridfare.plans.local import run_plan
from gridfare.result import Result


class LocalBackend:
    def __init__(self) -> None:
        self._datasets: dict[str, Dataset] = {}

    def add(self, bundle: Bundle) -> DatasetInfo:
        dataset = read_dataset(bundle)
        self._datasets[dataset.info.id] = dataset
        return dataset.info

    def dataset(self, id: str) -> Dataset:
        if id.startswith(PREFIX):
            return example(id)
        if id not in self._datasets:
            raise unknown_dataset(id)
        return self._datasets[id]

    def run(self, analysis: str, request: Request, progress: Progress) -> Result:
        result = run_plan(make_plan(request, self), self, progress)
        sources = Sources(self)
        grid = sources.grid(request) if sources.kind(request.grid) == "grid" else None

        def report() -> bytes:
            from gridfare.report import render_report  # Most callers never want one.

            return render_report(analysis, result.summary, result.tables, result.files, grid)

        return Result(analysis, result.summary, result.tables, result.files, report)

    def close(self) -> None:
        self._datasets.clear()
