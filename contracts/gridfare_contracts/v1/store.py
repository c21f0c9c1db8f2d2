"""The manifests of the store. Paths in them are relative to the manifest's folder."""

from typing import Any

from pydantic import Field

from gridfare_contracts.v1.base import Reply
from gridfare_contracts.v1.datasets import DatasetInfo


class DatasetManifest(Reply):
    """A stored dataset: the Parquet tables of a grid, or one file as it came."""

    info: DatasetInfo
    tables: list[str] = Field(default=[], description="A grid's tables, each <name>.parquet.")
    file: str | None = Field(default=None, description="The name of the file kept as `content`.")


class TablePart(Reply):
    """One Parquet file of a result table."""

    path: str
    rows: int
    columns: list[str]


class ResultManifest(Reply):
    """The stored result of one step."""

    summary: dict[str, Any]
    tables: dict[str, list[TablePart]] = Field(description="Each table is its parts, end to end.")
    files: dict[str, str] = Field(description="The path of each other file, by its name.")
    timings: dict[str, float] = Field(description="Seconds in the method, by step.")
