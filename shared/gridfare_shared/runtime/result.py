"""What a step gives: a summary, tidy tables, and sometimes files."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from gridfare_contracts.v1.base import Summary

T = TypeVar("T")


@dataclass(frozen=True)
class StepResult:
    """Table and file names match `[a-z0-9_.]+`; a study puts `<part>/` before them."""

    summary: dict[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    borrowed: Mapping[str, Sequence[tuple[str, str]]] = field(default_factory=dict)
    """Further tables, each the rows of other steps' tables, as (step id, table), end to end.

    Nothing is copied. A result that comes from a `Workspace` has them in `tables` already.
    """
    timings: Mapping[str, float] = field(default_factory=dict)
    """Seconds in the method of this step and of each step behind it. The runner fills it."""

    @classmethod
    def of(
        cls,
        summary: Summary,
        tables: Mapping[str, pd.DataFrame] | None = None,
        files: Mapping[str, bytes] | None = None,
        borrowed: Mapping[str, Sequence[tuple[str, str]]] | None = None,
    ) -> "StepResult":
        """A result whose summary is plain JSON, so that both executors give the same."""
        return cls(json.loads(summary.model_dump_json()), tables or {}, files or {}, borrowed or {})

    @property
    def solved(self) -> bool:
        return bool(self.summary["status"] == "solved")


class Lazy(Mapping[str, T]):
    """A mapping whose values are fetched when first asked for, and then kept."""

    def __init__(self, names: Sequence[str], fetch: Callable[[str], T]):
        self._names = list(names)
        self._fetch = fetch
        self._values: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self._names:
            raise KeyError(f"{name!r} is not one of: {', '.join(self._names)}")
        if name not in self._values:
            self._values[name] = self._fetch(name)
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
