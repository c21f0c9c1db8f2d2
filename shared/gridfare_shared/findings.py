"""Collects every fault in an input, so that the user sees them all at once."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import Any

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError

MAX_FINDINGS = 2000
"""Of each severity. Beyond this many, findings are counted and not listed."""


class Findings:
    """Errors, warnings and assumptions met while reading or checking."""

    def __init__(self) -> None:
        self.errors: list[Finding] = []
        self.warnings: list[Finding] = []
        self.assumptions: list[str] = []
        self._unlisted = 0

    def error(self, message: str, **place: Any) -> None:
        """Record a fault. `place` holds any of file, row, column, value and remedy."""
        if self.full:
            self._unlisted += 1
        else:
            self.errors.append(Finding(message=message, **place))

    def warn(self, message: str, **place: Any) -> None:
        """Record a doubt that does not stop the work."""
        if len(self.warnings) < MAX_FINDINGS:
            self.warnings.append(Finding(message=message, severity="warning", **place))

    def assume(self, text: str) -> None:
        """Record what stands in for missing data."""
        if text not in self.assumptions:
            self.assumptions.append(text)

    def skip(self, count: int) -> None:
        """Count errors that there is no room to list."""
        self._unlisted += count

    @property
    def full(self) -> bool:
        return len(self.errors) >= MAX_FINDINGS

    @property
    def warning_texts(self) -> list[str]:
        return [str(warning) for warning in self.warnings]

    def raise_errors(self) -> None:
        """Raise `InputError` with every finding, if any is an error."""
        if self.errors:
            more = [Finding(message=f"{self._unlisted:,} more errors.")] if self._unlisted else []
            raise InputError([*self.errors, *more, *self.warnings])


def did_you_mean(value: str, known: Iterable[str]) -> str | None:
    """A remedy naming the closest known text, if one is close."""
    by_folded = {text.casefold(): text for text in islice(known, 20_000)}
    close = get_close_matches(value[:200].casefold(), by_folded, n=1, cutoff=0.75)
    return f'Did you mean "{by_folded[close[0]]}"?' if close else None


def some(names: Iterable[object], limit: int = 5) -> str:
    """`a, b, c and 4 more`, for a sentence."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - limit:,} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + rest


def count(number: int, noun: str, plural: str | None = None) -> str:
    """`1 bus` or `2 buses`, for a sentence."""
    plural = plural or noun + ("es" if noun.endswith(("s", "ch")) else "s")
    return f"{number:,} {noun if number == 1 else plural}"
