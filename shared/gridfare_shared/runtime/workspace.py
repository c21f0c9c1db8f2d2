"""Where steps find datasets and earlier results: in memory here, in the store on the platform."""

from dataclasses import replace
from typing import Protocol

import pandas as pd

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import GridfareError, InputError
from gridfare_shared.formats.datasets import Dataset
from gridfare_shared.runtime.result import Lazy, StepResult


class Datasets(Protocol):
    def dataset(self, id: str) -> Dataset:
        """The dataset with this id. Raises `unknown_dataset` where there is none."""


class Workspace(Datasets, Protocol):
    def result(self, step: str) -> StepResult:
        """The result of an earlier step. Raises that step's error if it failed."""


def unknown_dataset(id: str) -> InputError:
    finding = Finding(message=f'There is no dataset "{id}".', value=id, remedy="Upload it first.")
    return InputError(finding, code="unknown_dataset")


class MemoryWorkspace:
    """The workspace of one plan that runs in this process."""

    def __init__(self, datasets: Datasets):
        self.dataset = datasets.dataset
        self._outcomes: dict[str, StepResult | GridfareError] = {}

    def result(self, step: str) -> StepResult:
        outcome = self._outcomes[step]
        if isinstance(outcome, GridfareError):
            raise outcome
        return outcome

    def fail(self, step: str, error: GridfareError) -> None:
        self._outcomes[step] = error

    def release(self, step: str) -> None:
        """Forget a step that nothing more needs. What was borrowed from it stays."""
        del self._outcomes[step]

    def save(self, step: str, result: StepResult) -> None:
        lenders = {
            other: self.result(other).tables
            for pieces in result.borrowed.values()
            for other, _ in pieces
        }

        def table(name: str) -> pd.DataFrame:
            if name in result.tables:
                return result.tables[name]
            pieces = [lenders[other][piece] for other, piece in result.borrowed[name]]
            filled = [piece for piece in pieces if len(piece)] or pieces[:1]
            return filled[0] if len(filled) == 1 else pd.concat(filled, ignore_index=True)

        tables = Lazy([*result.borrowed, *result.tables], table)
        self._outcomes[step] = replace(result, tables=tables, borrowed={})
