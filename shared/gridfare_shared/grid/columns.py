"""Declares a column once, as a dataclass field that also gives its schema."""

import math
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, ClassVar, Self

from gridfare_shared.arrays import Mask, Positions
from gridfare_shared.table import Column, Schema


def text(**column: Any) -> Any:
    return field(metadata={"kind": "text", **column})


def number(default: float = math.nan, **column: Any) -> Any:
    return field(metadata={"kind": "number", "default": default, **column})


def flag(default: bool) -> Any:
    return field(metadata={"kind": "flag", "default": float(default)})


def reference(table: str, *, required: bool = True, kind: str = "text") -> Any:
    """An id of another table in a file, and a position in it in the model (-1: none)."""
    return field(metadata={"kind": kind, "required": required, "table": table})


@dataclass(frozen=True, eq=False)
class Rows:
    """A table of the grid, as one array a column. The field `id` is the column named `NOUN`."""

    NAME: ClassVar[str]
    NOUN: ClassVar[str]
    KEY: ClassVar[tuple[str, ...] | None] = None

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Mask | Positions | slice) -> Self:
        """These rows only."""
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    @classmethod
    def column(cls, of: Field[Any]) -> Column:
        options: dict[str, Any] = {k: v for k, v in of.metadata.items() if k != "table"}
        return Column(cls.NOUN if of.name == "id" else of.name, **options)

    @classmethod
    def schema(cls) -> Schema:
        columns = tuple(cls.column(f) for f in fields(cls))
        key = (cls.NOUN,) if cls.KEY is None else cls.KEY
        return Schema(cls.NAME, columns, key, wide=cls.NAME == "profiles")

    @classmethod
    def references(cls) -> dict[str, str]:
        """The table that each referring column points into."""
        return {f.name: f.metadata["table"] for f in fields(cls) if "table" in f.metadata}
