"""One job's results in the store, under `results/<job>/`.

Each attempt at a step writes under a name of its own, and the job's record says which attempt
counts. So two workers that run the same step never touch the same file.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO

import pandas as pd

from gridfare_contracts.v1.errors import Problem
from gridfare_contracts.v1.store import ResultManifest, TablePart
from gridfare_shared.errors import GridfareError, from_problem
from gridfare_shared.runtime.parquet import from_parquet, to_parquet
from gridfare_shared.runtime.result import Lazy, StepResult
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.workspace import Datasets


class StoredResults:
    def __init__(self, store: Store, job: str):
        self._store = store
        self._folder = f"results/{job}"
        self._manifests: dict[str, ResultManifest] = {}

    def save(
        self, name: str, result: StepResult, borrowed: Mapping[str, list[TablePart]]
    ) -> ResultManifest:
        """Write the result's own tables and files, and then its manifest."""
        tables = dict(borrowed)
        for k, (table, frame) in enumerate(result.tables.items()):
            part = TablePart(path=f"{name}-{k}.parquet", rows=len(frame), columns=list(frame))
            self._store.write(f"{self._folder}/{part.path}", to_parquet(frame))
            tables[table] = [part]
        files = {file: f"{name}-{k}.bin" for k, file in enumerate(result.files)}
        for file, path in files.items():
            self._store.write(f"{self._folder}/{path}", result.files[file])
        manifest = ResultManifest(
            summary=result.summary, tables=tables, files=files, timings=dict(result.timings)
        )
        self._store.write(f"{self._folder}/{name}.json", manifest.model_dump_json().encode())
        return manifest

    def manifest(self, name: str) -> ResultManifest:
        if name not in self._manifests:
            self._manifests[name] = ResultManifest.model_validate_json(self._read(f"{name}.json"))
        return self._manifests[name]

    def load(self, name: str) -> StepResult:
        """The result. Its tables and files are read when they are asked for."""
        manifest = self.manifest(name)

        def table(name: str) -> pd.DataFrame:
            pieces = [from_parquet(self._read(part.path)) for part in manifest.tables[name]]
            return pieces[0] if len(pieces) == 1 else pd.concat(pieces, ignore_index=True)

        return StepResult(
            manifest.summary,
            Lazy(list(manifest.tables), table),
            Lazy(list(manifest.files), lambda file: self._read(manifest.files[file])),
            timings=manifest.timings,
        )

    def open(self, path: str) -> IO[bytes]:
        with _absence_explained():
            return self._store.open(f"{self._folder}/{path}")

    def remove(self) -> None:
        self._store.remove(self._folder)

    def _read(self, path: str) -> bytes:
        with _absence_explained():
            return self._store.read(f"{self._folder}/{path}")


class StoreWorkspace:
    """The workspace of one step on a worker.

    `outcomes` holds, for each step that has ended, the name of its result or its error.
    """

    def __init__(
        self, datasets: Datasets, results: StoredResults, outcomes: Mapping[str, str | Problem]
    ):
        self.dataset = datasets.dataset
        self._results = results
        self._outcomes = outcomes
        self._loaded: dict[str, StepResult] = {}

    def result(self, step: str) -> StepResult:
        if step not in self._loaded:
            self._loaded[step] = self._results.load(self._name(step))
        return self._loaded[step]

    def save(self, name: str, result: StepResult) -> ResultManifest:
        """A borrowed table is saved as a list of the other steps' files."""
        borrowed = {}
        for table, pieces in result.borrowed.items():
            parts = [
                part
                for step, piece in pieces
                for part in self._results.manifest(self._name(step)).tables[piece]
            ]
            borrowed[table] = [part for part in parts if part.rows] or parts[:1]
        return self._results.save(name, result, borrowed)

    def _name(self, step: str) -> str:
        outcome = self._outcomes[step]
        if isinstance(outcome, Problem):
            raise from_problem(outcome)
        return outcome


@contextmanager
def _absence_explained() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        message = (
            "The result is not in the store. It was removed, or the gateway and the workers do "
            "not share one store. Send the request again."
        )
        raise GridfareError(message, code="result_gone", http_status=410) from None
