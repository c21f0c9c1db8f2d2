"""The result of an analysis, as the client gives it."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gridfare_shared.errors import InputError
from gridfare_shared.formats.output import csv_bytes

_ROWS_AT_ONCE = 100_000


class Result:
    """A summary and tidy tables. `result["prices"]` and `result.prices` give a table.

    Results come from a `Client`; the constructor is private.
    """

    def __init__(
        self,
        analysis: str,
        summary: dict[str, Any],
        tables: Mapping[str, pd.DataFrame],
        files: Mapping[str, bytes],
        report: Callable[[], bytes],
    ):
        self.analysis = analysis
        self.summary = summary
        self.tables = tables
        self.files = files
        self._report = report

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def __getattr__(self, table: str) -> pd.DataFrame:
        if table in self.__dict__.get("tables", ()):
            return self.tables[table]
        raise AttributeError(f"This result has no table {table!r}.")

    def __repr__(self) -> str:
        return f"<Result of {self.analysis}: {self.summary['status']}; {', '.join(self.tables)}>"

    def write(self, folder: str | PathLike[str], *, spreadsheet: bool = False) -> None:
        """Write `summary.json`, one CSV a table, and the result's other files.

        With `spreadsheet`, text that a spreadsheet would run as a formula gets an apostrophe.
        """
        for name, frame in self.tables.items():
            _write(Path(folder, f"{name}.csv"), _csv_chunks(frame, spreadsheet))
        for name, data in self.files.items():
            _write(Path(folder, name), [data])
        text = json.dumps(self.summary, indent=2, ensure_ascii=False)
        _write(Path(folder, "summary.json"), [f"{text}\n".encode()])

    def write_report(self, path: str | PathLike[str]) -> None:
        """Write the result as one HTML page. A gateway's result needs its client still open."""
        _write(Path(path), [self.files.get("report.html") or self._report()])


def _csv_chunks(frame: pd.DataFrame, spreadsheet: bool) -> Iterator[bytes]:
    for start in range(0, max(len(frame), 1), _ROWS_AT_ONCE):
        rows = frame.iloc[start : start + _ROWS_AT_ONCE]
        yield csv_bytes(rows, spreadsheet=spreadsheet, header=start == 0)


def _write(path: Path, chunks: Iterable[bytes]) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            file.writelines(chunks)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
