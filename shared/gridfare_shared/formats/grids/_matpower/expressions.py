"""Arithmetic of the small part of MATLAB that case files use. Every value is a 2-D array."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridfare_shared.arrays import Matrix, Positions

_TOKEN = re.compile(
    r"(?P<space>\s*)(?:(?P<number>(?:\d+\.(?![*/^])\d*|\.\d+|\d+)(?:[eEdD][+-]?\d+)?)"
    r"|(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)|(?P<sign>\.[*/^]|\S))",
    re.ASCII,
)
_FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin,
    "acos": np.arccos, "atan": np.arctan, "abs": np.abs, "exp": np.exp, "log": np.log,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_CONSTANTS |= {"true": 1.0, "false": 0.0}
_MAX_DEPTH = 40
_MAX_CELLS = 20_000_000


class UnsupportedError(Exception):
    """The text is outside the language that we read."""


class Expression:
    """A recursive-descent evaluator over one statement's text."""

    def __init__(self, text: str, variables: Mapping[str, Any]):
        self._tokens = [
            (m.lastgroup, m[m.lastgroup or 0], bool(m["space"])) for m in _TOKEN.finditer(text)
        ]
        self._tokens += [("end", "", True)] * 2
        self._at = 0
        self._variables = variables
        self._in_brackets: list[bool] = [False]

    def value(self) -> Matrix:
        """The value of the whole text."""
        with np.errstate(all="ignore"):
            value = self._sum()
        self._expect("")
        return value

    def target(self) -> tuple[str, tuple[Positions, Positions]]:
        """The text as `name(rows, columns)`: the name and the cells that it selects."""
        name = self._take()
        with np.errstate(all="ignore"):
            cells = self._subscripts(self._matrix(name))
        self._expect("")
        return name, cells

    def _peek(self) -> str:
        return self._tokens[self._at][1]

    def _take(self) -> str:
        text = self._peek()
        self._at += bool(text)
        return text

    def _expect(self, text: str) -> None:
        if (found := self._take()) != text:
            raise UnsupportedError(f'"{found}" is not expected here' if found else "it ends early")

    def _starts_element(self) -> bool:
        """In brackets, `[a -b]` is two elements, and `[a - b]` is one."""
        before, after = self._tokens[self._at][2], self._tokens[self._at + 1][2]
        return self._in_brackets[-1] and before and not after

    def _sum(self) -> Matrix:
        value = self._product()
        while self._peek() in ("+", "-") and not self._starts_element():
            value = _apply(self._take(), value, self._product())
        return value

    def _product(self) -> Matrix:
        value = self._signed(self._power)
        while self._peek() in ("*", "/", ".*", "./"):
            value = _apply(self._take(), value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Matrix]) -> Matrix:
        sign = 1.0
        while self._peek() in ("+", "-"):
            sign *= -1.0 if self._take() == "-" else 1.0
        return sign * operand()

    def _power(self) -> Matrix:
        value = self._atom()
        while self._peek() in ("^", ".^"):
            value = _apply(self._take(), value, self._signed(self._atom))
        return value

    def _atom(self) -> Matrix:
        kind, text = self._tokens[self._at][0], self._take()
        if kind == "number":
            return np.array([[float(text.lower().replace("d", "e"))]])
        if text == "(":
            return self._enclosed()
        if text == "[":
            return self._row()
        if kind != "name":
            raise UnsupportedError(f'"{text}" is not expected here' if text else "it ends early")
        called = self._peek() == "(" and not (self._in_brackets[-1] and self._tokens[self._at][2])
        if text in self._variables:
            matrix = self._matrix(text)
            return matrix[np.ix_(*self._subscripts(matrix))] if called else matrix
        if text in _FUNCTIONS and called:
            self._take()
            return _FUNCTIONS[text](self._enclosed())
        if text in _CONSTANTS:
            return np.array([[_CONSTANTS[text]]])
        raise UnsupportedError(f'"{text}" is not known')

    def _matrix(self, name: str) -> Matrix:
        value = self._variables.get(name)
        if not isinstance(value, np.ndarray):
            raise UnsupportedError(f'"{name}" is not a matrix of numbers')
        return value

    def _enter(self, brackets: bool) -> None:
        self._in_brackets.append(brackets)
        if len(self._in_brackets) > _MAX_DEPTH:
            raise UnsupportedError("it is nested too deeply")

    def _leave(self, closing: str) -> None:
        self._expect(closing)
        self._in_brackets.pop()

    def _enclosed(self) -> Matrix:
        self._enter(False)
        value = self._sum()
        self._leave(")")
        return value

    def _row(self) -> Matrix:
        self._enter(True)
        parts = []
        while self._peek() != "]":
            parts.append(self._sum())
            if self._peek() == ",":
                self._take()
        self._leave("]")
        if len({len(part) for part in parts}) > 1 or sum(p.size for p in parts) > _MAX_CELLS:
            raise UnsupportedError("the parts in brackets differ in height, or are too large")
        return np.hstack(parts) if parts else np.zeros((0, 0))

    def _subscripts(self, matrix: Matrix) -> tuple[Positions, Positions]:
        self._expect("(")
        self._enter(False)
        rows = self._subscript(matrix.shape[0])
        self._expect(",")
        columns = self._subscript(matrix.shape[1])
        self._leave(")")
        if len(rows) * len(columns) > _MAX_CELLS:
            raise UnsupportedError("it selects too many cells")
        return rows, columns

    def _subscript(self, size: int) -> Positions:
        if self._peek() == ":":
            self._take()
            return np.arange(size)
        numbers = _positions(self._sum(), size)
        if self._peek() != ":":
            return numbers
        self._take()
        last = _positions(self._sum(), size)
        if len(numbers) != 1 or len(last) != 1:
            raise UnsupportedError("a range needs one number at each end")
        return np.arange(numbers[0], last[0] + 1)


def _positions(numbers: Matrix, size: int) -> Positions:
    if not ((numbers >= 1) & (numbers <= size) & (numbers == np.floor(numbers))).all():
        raise UnsupportedError(f"a subscript is not a whole number from 1 to {size}")
    return numbers.ravel(order="F").astype(np.int64) - 1


def _apply(operator: str, left: Matrix, right: Matrix) -> Matrix:
    scalars = (left.size == 1, right.size == 1)
    by_element = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}.get(operator, True)
    if not by_element or not (any(scalars) or left.shape == right.shape):
        raise UnsupportedError(f'"{operator}" between these two matrices is not read')
    function = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
    return np.asarray(function[operator[-1]](left, right))
