"""Where a client's work is done: in this process, or behind a gateway."""

from typing import Protocol

from gridfare.result import Result
from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_shared.formats.files import Bundle
from gridfare_shared.runtime.steps import Progress


class Backend(Protocol):
    def add(self, bundle: Bundle) -> DatasetInfo:
        """Read and validate a dataset, and keep it under its id."""

    def run(self, analysis: str, request: Request, progress: Progress) -> Result:
        """The result, solved or not. Bad input and failures are raised."""

    def close(self) -> None:
        """Let go of connections and datasets."""
