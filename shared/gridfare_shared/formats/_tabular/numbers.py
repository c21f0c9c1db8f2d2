"""Cells as numbers and flags, with a decimal point or a decimal comma."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridfare_shared.arrays import Mask, Matrix, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular.cells import Cells, plain

_TRUE = "true t yes y on wahr ja doğru evet vrai oui verdadero sí"
_FALSE = "false f no n off falsch nein yanlış hayır faux non falso"
_FLAGS = {plain(w): float(words == _TRUE) for words in (_TRUE, _FALSE) for w in words.split()}
_DIGITS = {"": np.nan} | {d + end: float(d) for d in "01" for end in ("", ".0", ",0", ".00", ",00")}
_SPACERS = " \xa0\u202f\u2009'’"
_EITHER = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
"""1.234 is a little over one, or a little over a thousand."""


def _pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}([{thousands}{_SPACERS}][0-9]{{3}})+"
    digits = rf"(([0-9]+|{grouped})([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][+-]?[0-9]+)?"
    return rf"^[+-]?({digits}|(?i:inf|infinity))$"


def read_numbers(cells: Cells, names: Mapping[int, str], findings: Findings) -> Matrix:
    """These columns, as columns by rows. An empty cell is NaN, and so is one that is refused."""
    shape = (len(names), len(cells.lines))
    texts = cells.columns(list(names))
    given = pc.binary_length(texts).to_numpy().reshape(shape) > 0
    stored = np.full(shape, np.nan) if cells.numbers is None else cells.numbers[list(names)]
    given &= np.isnan(stored)
    try:
        values = _floats(texts, given)
        if cells.separator == "," or not _matches(texts, _EITHER, given).any():
            _report(cells, names, given & np.isnan(values), findings, _not_a_number)
            return np.where(given, values, stored)
    except pa.ArrowInvalid:
        pass
    return np.where(given, _by_convention(cells, names, texts, given, findings), stored)


def _by_convention(
    cells: Cells, names: Mapping[int, str], texts: Any, given: Mask, findings: Findings
) -> Matrix:
    """A column's decimal mark is the one its numbers show; else the table's; else in doubt."""
    texts = pc.replace_substring(texts, "−", "-")
    point = _matches(texts, _pattern(".", ","), given)
    comma = _matches(texts, _pattern(",", "."), given)
    either = _matches(texts, _EITHER, point & comma)
    points, commas = (point & ~comma).sum(axis=1), (comma & ~point).sum(axis=1)
    shown = points + commas > 0
    uses_comma = np.where(shown, commas > points, commas.any())[:, np.newaxis]
    doubt = either & (~shown & (points.any() == commas.any()))[:, np.newaxis]
    if doubt.any() and not shown.any():
        # The separator suggests a mark, and is believed where that reads these as decimals.
        mark = "," if cells.separator == ";" else "."
        uses_comma[:] = mark == ","
        believed = _matches(texts, f"[{mark}]", doubt)
        if cells.separator != ",":
            first = believed & (np.cumsum(believed).reshape(believed.shape) == 1)
            _report(cells, names, first, findings, _taken_as_decimal, warn=True)
        doubt &= ~believed
    _report(cells, names, doubt, findings, _ambiguous)
    _report(cells, names, given & ~point & ~comma, findings, _not_a_number)
    _report(cells, names, np.where(uses_comma, point & ~comma, comma & ~point), findings, _mixed)
    values = np.full(given.shape, np.nan)
    for chosen, thousands in ((point & ~uses_comma, ","), (comma & uses_comma, ".")):
        chosen &= ~doubt
        bare = pc.replace_substring_regex(
            texts.filter(chosen.ravel()), f"[{thousands}{_SPACERS}]", ""
        )
        values[chosen] = pc.replace_substring(bare, ",", ".").cast(pa.float64()).to_numpy()
    return values


def _floats(texts: Any, given: Mask) -> Matrix:
    values = np.full(given.shape, np.nan)
    values[given] = texts.filter(given.ravel()).cast(pa.float64()).to_numpy()
    return values


def _matches(texts: Any, pattern: str, among: Mask) -> Mask:
    found = np.zeros(among.shape, dtype=bool)
    chosen = texts.filter(among.ravel())
    found[among] = pc.match_substring_regex(chosen, pattern).to_numpy(zero_copy_only=False)
    return found


def read_flags(cells: Cells, at: int, name: str, findings: Findings) -> Vector:
    """1, 0, or NaN for an empty cell."""
    coded = cells.column(at).dictionary_encode()
    words = coded.dictionary.to_pylist()
    meanings = [_DIGITS.get(w, _FLAGS.get(plain(w), -1.0) if w.isalpha() else -1.0) for w in words]
    values = np.array(meanings, dtype=float)[coded.indices.to_numpy()]
    _report(cells, {at: name}, (values < 0)[np.newaxis], findings, _not_a_flag)
    return np.where(values < 0, np.nan, values)


def _report(
    cells: Cells,
    names: Mapping[int, str],
    wrong: Mask,
    findings: Findings,
    words: Any,
    *,
    warn: bool = False,
) -> None:
    columns, places = list(names), np.argwhere(wrong)
    for done, (column, row) in enumerate(places):
        if findings.full:
            findings.skip(0 if warn else len(places) - done)
            return
        value = cells.column(columns[column])[int(row)].as_py()[:200]
        message, remedy = words(value)
        (findings.warn if warn else findings.error)(
            message,
            file=cells.file,
            row=int(cells.lines[row]),
            column=names[columns[column]],
            value=value,
            remedy=remedy,
        )


def _not_a_number(value: str) -> tuple[str, str]:
    remedy = "Correct it, or leave the cell empty."
    if value.startswith("="):
        remedy = "A formula needs its result: open the file in a spreadsheet, and save it."
    elif value[0] in "0123456789" and not value[-1].isdigit():
        remedy = "Give the number alone, in the column's unit."
    return f'"{value}" is not a number.', remedy


def _not_a_flag(value: str) -> tuple[str, str]:
    return f'"{value}" is not true or false.', "Write true or false, or leave the cell empty."


def _mixed(value: str) -> tuple[str, str]:
    message = f'"{value}" does not have the decimal mark of the other numbers in its column.'
    return message, "Use a decimal point throughout, or a decimal comma throughout."


def _ambiguous(value: str) -> tuple[str, str]:
    whole = value.replace(",", "").replace(".", "")
    message = f'"{value}" is ambiguous: its mark may be a decimal mark or a thousands mark.'
    return message, f"Write {whole}, or {value}0 if it is a decimal."


def _taken_as_decimal(value: str) -> tuple[str, str]:
    message = f'The mark in "{value}" and the like is read as a decimal mark.'
    return message, "If it marks thousands, remove it."
