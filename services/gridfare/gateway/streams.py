"""A stored table as JSON, CSV or Parquet, a batch at a time, so that its size costs no memory."""

import io
from collections.abc import Iterator, Sequence
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic_core import to_json

from gridfare_contracts.v1.store import TablePart
from gridfare_shared.formats.output import csv_bytes
from gridfare_shared.runtime.stored_results import StoredResults

_ROWS = 20_000
_BYTES = 1024**2


class StoredTable:
    """Every part is opened here first, so a missing one is an error and not a broken stream."""

    def __init__(self, results: StoredResults, parts: Sequence[TablePart]):
        self._results = results
        self._parts = parts
        schemas = []
        for part in parts:
            with results.open(part.path) as file:
                schemas.append(pq.read_schema(file))
        self._schema = schemas[0]
        if not all(schema.equals(self._schema) for schema in schemas):
            # As pandas joins them: every column of any part, and integers widened to floats.
            self._schema = pa.unify_schemas(schemas, promote_options="permissive").remove_metadata()

    def json(self) -> Iterator[bytes]:
        """An array with an object a row. A number that is not finite is null."""
        yield b"["
        for k, batch in enumerate(self._batches(_ROWS)):
            yield b"," * bool(k) + to_json(batch.to_pylist(), inf_nan_mode="null")[1:-1]
        yield b"]"

    def csv(self, spreadsheet: bool) -> Iterator[bytes]:
        yield csv_bytes(self._schema.empty_table().to_pandas(), spreadsheet=spreadsheet)
        for batch in self._batches(_ROWS):
            frame = batch.to_pandas(use_threads=False)
            yield csv_bytes(frame, spreadsheet=spreadsheet, header=False)

    def parquet(self) -> Iterator[bytes]:
        if len(self._parts) == 1:
            yield from chunks(self._results.open(self._parts[0].path))
            return
        sink = _Tap()
        with pq.ParquetWriter(sink, self._schema) as writer:
            for batch in self._batches(10 * _ROWS):
                writer.write_table(batch)
                yield sink.drain()
        yield sink.drain()

    def _batches(self, rows: int) -> Iterator[Any]:
        empty = self._schema.empty_table()
        for part in self._parts:
            with self._results.open(part.path) as file:
                for batch in pq.ParquetFile(file).iter_batches(rows, use_threads=False):
                    pieces = [empty, pa.Table.from_batches([batch])]
                    yield pa.concat_tables(pieces, promote_options="permissive")


class _Tap(io.RawIOBase):
    """A file that gives up what has been written to it."""

    def __init__(self) -> None:
        self._held = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._held += data
        return len(data)

    def drain(self) -> bytes:
        data, self._held = bytes(self._held), bytearray()
        return data


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(_BYTES):
            yield chunk
