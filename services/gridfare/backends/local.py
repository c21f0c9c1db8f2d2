"""Runs analyses in this process, with no server."""

from gridfare.examples import PREFIX, example
from gridfare.plans.builder import make_plan
from gridfare.plans.local import run_plan
from gridfare.result import Result
from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_shared.formats.datasets import Dataset, read_dataset
from gridfare_shared.formats.files import Bundle
from gridfare_shared.runtime.sources import Sources
from gridfare_shared.runtime.steps import Progress
from gridfare_shared.runtime.workspace import unknown_dataset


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
        kept = LocalBackend()  # The result outlives this backend, and its report needs the grid.
        kept._datasets = {id: self.dataset(id) for id in request.datasets().values()}

        def report() -> bytes:
            from gridfare.report import render_report  # Most callers never want one.

            grid = Sources(kept).grid_to_draw(request)
            return render_report(analysis, result.summary, result.tables, result.files, grid)

        return Result(analysis, result.summary, result.tables, result.files, report)

    def close(self) -> None:
        self._datasets.clear()
