"""Splits a .m file into statements and follows them. What it cannot follow, it refuses by line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.arrays import Matrix
from gridfare_shared.errors import InputError
from gridfare_shared.formats.grids._matpower.expressions import Expression, UnsupportedError
from gridfare_shared.formats.grids._matpower.names import INDEX_FUNCTIONS

_STRING = r"""(?<![\w)\]}.])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_COMMENT = re.compile(rf"({_STRING})|(\.\.\.).*|[%#].*")
_OUTSIDE = re.compile(rf"{_STRING}|[\[\](){{}};,\n]")
_INSIDE = re.compile(r"""[\[\](){}'"]""")
_NAME = re.compile(r"[A-Za-z]\w*(\.[A-Za-z]\w*)*", re.ASCII)
_JOIN = "\v"
"""Stands for a line break after `...`: white space to the parser, and a line to the count."""
_BLOCKS = ("if", "for", "while", "switch", "try", "parfor")
_ENDS = ("end", "endif", "endfor", "endwhile", "endfunction")


@dataclass
class Script:
    """The fields of the case, and the line of the file that each matrix row stands on."""

    case: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)


class _LineError(UnsupportedError):
    def __init__(self, line: int, text: str, reason: str):
        super().__init__(reason)
        self.line, self.text = line, text


def run_script(file: str, text: str) -> Script:
    """The case that the file builds. Raises `InputError` naming each line that is not read."""
    state = _State()
    faults: list[_LineError] = []
    try:
        for line, statement in _statements(_without_comments(text)):
            try:
                state.follow(line, statement)
            except _LineError as error:
                faults.append(error)
            except UnsupportedError as error:
                faults.append(_LineError(line, statement, str(error)))
            if len(faults) >= 50 or state.returned:
                break
        if state.blocks and not state.returned:
            faults.append(_LineError(state.blocks[-1].line, "if", "this block has no end"))
    except _LineError as error:
        faults.append(error)
    if faults:
        raise InputError(_finding(file, fault) for fault in faults)
    prefix = f"{state.output}."
    return Script(
        {k.removeprefix(prefix): v for k, v in state.variables.items() if k.startswith(prefix)},
        {k.removeprefix(prefix): v for k, v in state.lines.items() if k.startswith(prefix)},
    )


def _finding(file: str, fault: _LineError) -> Finding:
    value = " ".join(fault.text[:80].split())
    return Finding(
        file=file,
        row=fault.line,
        value=value,
        message=f"`{value}` cannot be read: {fault}.",
        remedy="Correct it, or load the case in MATPOWER and write it out with savecase.",
    )


def _without_comments(text: str) -> str:
    out, depth = [], 0
    for line in text.replace(_JOIN, " ").split("\n"):
        if depth or "%" in line or "..." in line or "#" in line:
            mark = line.strip()
            depth += mark == "%{"
            line = "" if depth else _COMMENT.sub(lambda m: m[1] or (_JOIN if m[2] else ""), line)
            depth -= bool(depth) and mark == "%}"
        out.append(line if line.endswith(_JOIN) else line + "\n")
    return "".join(out)


def _count_lines(text: str) -> int:
    return text.count("\n") + text.count(_JOIN)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    start, at, line, depth = 0, 0, 1, 0
    while found := (_INSIDE if depth else _OUTSIDE).search(text, at):
        mark, at = found[0], found.end()
        if mark in ("'", '"') and (quoted := _OUTSIDE.match(text, found.start())):
            at = quoted.end()
        elif mark in "([{":
            depth += 1
        elif mark in ")]}":
            depth = max(depth - 1, 0)
        elif mark in ";,\n":
            statement = text[start : found.start()]
            if statement.strip():
                yield line, statement.strip()
            line, start = line + _count_lines(text[start:at]), at
    if text[start:].strip():
        raise _LineError(
            line, text[start:], "a bracket is never closed, so the file may be cut short"
        )


@dataclass
class _Block:
    line: int
    running: bool
    settled: bool
    """A branch of this `if` has run, or the whole block lies in one that is not taken."""


class _State:
    def __init__(self) -> None:
        self.output = "mpc"
        self.variables: dict[str, Any] = {}
        self.lines: dict[str, list[int]] = {}
        self.blocks: list[_Block] = []
        self.returned = False

    def follow(self, line: int, statement: str) -> None:
        named = _NAME.match(statement)
        word = named[0] if named else ""
        rest = statement[len(word) :]
        running = not self.blocks or self.blocks[-1].running
        if word in _BLOCKS:
            self.blocks.append(_Block(line, running=False, settled=True))
            if running and word != "if":
                raise UnsupportedError(f"a {word} block is not read")
            if running:
                self._branch(self._holds(rest))
        elif word in ("else", "elseif") and self.blocks:
            if word == "else" and rest.strip():
                raise UnsupportedError("else must stand on a line of its own")
            self._branch(
                not self.blocks[-1].settled and (word == "else" or self._holds(rest)), keep=True
            )
        elif word in _ENDS and not rest:
            del self.blocks[-1:]
        elif running:
            self._run(line, word, statement)

    def _branch(self, taken: bool, *, keep: bool = False) -> None:
        block = self.blocks[-1]
        block.running, block.settled = taken, taken or (keep and block.settled)

    def _holds(self, condition: str) -> bool:
        value = Expression(condition, self.variables).value()
        return bool(value.size and value.all())

    def _run(self, line: int, word: str, statement: str) -> None:
        left, equals, right = (part.strip() for part in statement.partition("="))
        if statement == "return":
            self.returned = True
        elif statement == "define_constants":
            for values in INDEX_FUNCTIONS.values():
                self.variables |= {name: np.array([[float(v)]]) for name, v in values.items()}
        elif word == "function" and not self.variables:
            self.output = left.removeprefix("function").strip(" \t[]")
            if not _NAME.fullmatch(self.output):
                raise UnsupportedError("only version 2 cases, which return one struct, are read")
        elif not equals:
            raise UnsupportedError("it is not an assignment")
        elif left.startswith("[") and right.removesuffix("()") in INDEX_FUNCTIONS:
            names = re.findall(r"[\w~]+", left)
            numbers = INDEX_FUNCTIONS[right.removesuffix("()")].values()
            self.variables |= {
                n: np.array([[float(v)]]) for n, v in zip(names, numbers, strict=False)
            }
        elif left == word:
            first = line + _count_lines(statement[: len(statement) - len(right)])
            self.variables[left] = self._value(left, first, right)
        else:
            name, cells = Expression(left, self.variables).target()
            value = Expression(right, self.variables).value()
            if value.size != 1 and value.shape != (len(cells[0]), len(cells[1])):
                raise UnsupportedError("its two sides differ in size")
            self.variables[name] = self.variables[name].copy()
            self.variables[name][np.ix_(*cells)] = value

    def _value(self, name: str, line: int, text: str) -> Any:
        self.lines.pop(name, None)
        if re.fullmatch(_STRING, text):
            return _unquoted(text)
        if text.startswith("{") and text.endswith("}"):
            return [_unquoted(cell) for cell in re.findall(rf"{_STRING}|[^\s;,]+", text[1:-1])]
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            matrix, self.lines[name] = self._literal(line, text[1:-1])
            return matrix
        return Expression(text, self.variables).value()

    def _literal(self, line: int, body: str) -> tuple[Matrix, list[int]]:
        rows, lines = [], []
        for text in body.split("\n"):
            for row in text.split(";"):
                if row.strip():
                    rows.append(row)
                    lines.append(line)
            line += 1 + text.count(_JOIN)
        if not rows:
            return np.zeros((0, 0)), []
        try:
            return np.loadtxt(rows, ndmin=2, comments=None), lines
        except ValueError:  # Commas, arithmetic or a fault: take it row by row.
            values = [self._row(at, row) for at, row in zip(lines, rows, strict=True)]
        width = int(np.bincount([len(value) for value in values]).argmax())
        for at, row, value in zip(lines, rows, values, strict=True):
            if len(value) != width:
                raise _LineError(
                    at, row, f"it has {len(value)} values, and other rows have {width}"
                )
        return np.array(values), lines

    def _row(self, line: int, row: str) -> Any:
        try:
            if "_" not in row:
                return [float(cell) for cell in row.replace(",", " ").split()]
        except ValueError:
            pass
        try:
            value = Expression(f"[{row}]", self.variables).value()
        except UnsupportedError as error:
            raise _LineError(line, row, str(error)) from None
        if len(value) != 1:
            raise _LineError(line, row, "a matrix inside a matrix is not read")
        return value[0]


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace("''", "'") if cell[0] in "'\"" else cell
