"""Looks through an .xlsx file before it is loaded, for its size and for cells without a value.

The loader sets aside memory for a sheet's whole rectangle, and reads an error such as #DIV/0! or
a formula that was never calculated as an empty cell. An empty rating would mean no limit.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable
from functools import lru_cache
from xml.parsers import expat

from gridfare_shared.formats._tabular.cells import MAX_CELLS

MAX_TEXT = 500_000_000

Valueless = dict[tuple[int, int], str]
"""The error or formula in a cell, by row and column from 1."""

_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")


class TooLargeError(Exception):
    """The message says what is too large."""


def survey(archive: zipfile.ZipFile) -> dict[str, Valueless]:
    """By the name of each worksheet. Raises `TooLargeError`, or whatever damage causes."""
    targets: dict[str, str] = {}
    sheets: dict[str, str] = {}
    lengths: list[int] = []

    def listed(tag: str, attributes: dict[str, str]) -> None:
        if tag == "Relationship" and attributes["Type"].endswith("/worksheet"):
            path = posixpath.normpath(posixpath.join("/xl", attributes["Target"]))
            targets[attributes["Id"]] = path.lstrip("/")
        elif tag == "sheet":
            id = next(value for key, value in attributes.items() if key.endswith(":id"))
            if id in targets:
                sheets[attributes["name"]] = targets[id]
        elif tag == "sst" and int(attributes.get("uniqueCount", 0)) > MAX_CELLS:
            raise TooLargeError(f"It claims more than {MAX_CELLS:,} texts")
        elif tag == "si":
            lengths.append(0)

    def shared(text: str) -> None:
        if lengths:
            lengths[-1] += len(text)

    for name in ("xl/_rels/workbook.xml.rels", "xl/workbook.xml"):
        _parse(archive, name, listed)
    for name in archive.namelist():
        if name.lower().endswith("sharedstrings.xml"):
            _parse(archive, name, listed, shared)
    scan = _Scan(lengths)
    return {name: scan.sheet(archive, name, path) for name, path in sheets.items()}


class _Scan:
    """Follows the cells of each sheet in turn, and counts across all of them."""

    def __init__(self, lengths: list[int]):
        self._lengths = lengths
        self._cells = self._text = 0

    def sheet(self, archive: zipfile.ZipFile, name: str, path: str) -> Valueless:
        self._name, self._kind, self._inside = name, "", ""
        self._row = self._column = self._height = self._width = 0
        self._valueless: Valueless = {}
        _parse(archive, path, self._start, self._characters)
        self._cells += self._height * self._width
        return self._valueless

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._inside = tag
        if tag == "c":
            self._kind = attributes.get("t", "")
            self._column += 1
            if "r" in attributes:
                if not (match := _REFERENCE.fullmatch(attributes["r"])):
                    raise ValueError(f"{attributes['r'][:20]} is not a cell")
                self._row, self._column = int(match[2]), _column_number(match[1])
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag in ("v", "is", "f"):
            if tag == "f":
                self._valueless[self._row, self._column] = "="
            elif self._kind in ("str", "inlineStr"):
                self._valueless.pop((self._row, self._column), None)
            if self._row > self._height or self._column > self._width:
                self._grow()

    def _grow(self) -> None:
        self._height, self._width = max(self._height, self._row), max(self._width, self._column)
        if self._cells + self._height * self._width > MAX_CELLS:
            raise TooLargeError(
                f'Sheet "{self._name}" reaches row {self._height:,} and column {self._width:,}, '
                f"which makes more than {MAX_CELLS:,} cells"
            )

    def _characters(self, text: str) -> None:
        if not text.strip():
            return
        cell = (self._row, self._column)
        if self._inside == "f" and cell in self._valueless:
            self._valueless[cell] = (self._valueless[cell] + text)[:200]
        elif self._inside == "v" and self._kind == "e":
            self._valueless[cell] = text[:200]
        elif self._inside == "v":
            self._valueless.pop(cell, None)
            self._text += self._lengths[int(text)] if self._kind == "s" else 0
            if self._text > MAX_TEXT:
                raise TooLargeError(f"Its cells hold more than {MAX_TEXT:,} characters")


@lru_cache(maxsize=1 << 15)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters.upper())))


def _parse(
    archive: zipfile.ZipFile,
    path: str,
    start: Callable[[str, dict[str, str]], None],
    characters: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("it declares a document type, which no spreadsheet does")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    parser.CharacterDataHandler = characters
    names = {name.lower(): name for name in archive.namelist()}
    with archive.open(names[path.lower()]) as member:
        parser.ParseFile(member)
