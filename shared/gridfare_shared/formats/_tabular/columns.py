"""Cells as the typed columns of a schema."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gridfare_shared.arrays import Labels
from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.formats._tabular.cells import Cells, plain
from gridfare_shared.formats._tabular.numbers import read_flags, read_numbers
from gridfare_shared.formats._tabular.times import iso_periods, mark_repeated_hour, warn_of_spacing
from gridfare_shared.table import Column, Schema, Table

_DAMAGED = r"[\x00-\x08\x0b\x0c\x0e-\x1f]|^#(REF!|N/A|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)$"
_TOTAL = re.compile(r"(grand|genel)?(totals?|sum|summe|gesamt|toplam)")


def known_names(schema: Schema) -> dict[str, Column]:
    """Columns by the plain form of each name that they go by."""
    aliases = {plain(alias): column for column in schema.columns for alias in column.aliases}
    return aliases | {plain(column.name): column for column in schema.columns}


def typed_table(cells: Cells, schema: Schema, findings: Findings) -> Table:
    columns = _match(cells, schema, findings)
    numeric = {at: column.name for at, column in columns.items() if column.kind == "number"}
    data: dict[str, Any] = dict.fromkeys(column.name for column in columns.values())
    data |= zip(numeric.values(), read_numbers(cells, numeric, findings), strict=True)
    for at, column in columns.items():
        if column.kind == "flag":
            data[column.name] = read_flags(cells, at, column.name, findings)
        elif column.kind != "number":
            data[column.name] = read_texts(cells, at, column.name, findings)
    table = Table(cells.file, pd.DataFrame(data, index=cells.lines))
    for name in (column.name for column in columns.values() if column.kind == "period"):
        table.frame[name] = iso_periods(table, name, findings)
        if name in schema.key:
            key = [part for part in schema.key if part in table]
            table.frame[name] = mark_repeated_hour(table, name, key, findings)
        if "hours" in known_names(schema) and "hours" not in table:
            warn_of_spacing(table, name, findings)
    _refuse_totals(table, cells, list(numeric.values()), findings)
    return table


def read_texts(cells: Cells, at: int, name: str, findings: Findings) -> Labels:
    """Text as given. Only an accent stored apart from its letter is joined to it."""
    coded = cells.column(at).dictionary_encode()
    words, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
    texts = np.array([unicodedata.normalize("NFC", word) for word in words], dtype=object)[codes]
    damaged = pc.match_substring_regex(coded.dictionary, _DAMAGED).to_numpy(zero_copy_only=False)
    if damaged.any():
        shown = np.array([repr(word)[1:-1] for word in words], dtype=object)[codes]
        Table(cells.file, pd.DataFrame({name: shown}, index=cells.lines)).refuse(
            findings,
            damaged[codes],
            name,
            '"{value}" is a spreadsheet error, or holds a control character.',
            "Type it again.",
        )
    return np.asarray(texts)


def _match(cells: Cells, schema: Schema, findings: Findings) -> dict[int, Column]:
    """The column that each place in the header stands for."""
    known = known_names(schema)
    matched = [known.get(plain(header)) for header in cells.header]
    absent = sorted({c.name for c in schema.columns} - {c.name for c in matched if c})
    columns: dict[int, Column] = {}
    seen: set[str] = set()
    for at, (header, column) in enumerate(zip(cells.header, matched, strict=True)):
        place: dict[str, Any] = {"file": cells.file, "column": header[:200]}
        if not header:
            if pc.any(pc.not_equal(cells.column(at), "")).as_py():
                findings.warn(f"Column {at + 1} has no name, and is not used.", file=cells.file)
            continue
        if column is None and schema.wide and not _holds_words(cells, at):
            column = Column(header, "number")
        if column is None and not findings.full and (guess := did_you_mean(header, absent)):
            findings.error("This column is unknown.", remedy=guess, **place)
        elif column is None:
            findings.warn("This column is not used.", **place)
        elif column.name in seen:
            findings.error("This column stands twice.", remedy="Remove one of them.", **place)
        else:
            columns[at] = column
            seen.add(column.name)
    return columns


def _holds_words(cells: Cells, at: int) -> bool:
    """Whether a column is one of notes: more than one text, and nothing like a number."""
    column = cells.column(at)
    if len(column) < 2 or column[0].as_py()[:1].isdigit():
        return False
    words = pc.match_substring_regex(column, r"^\pL")
    others = pc.match_substring_regex(column, r"^(\PL|(?i:nan|inf|infinity|n/?a|null)$)")
    return bool(words.true_count > 1 and not others.true_count)


def _refuse_totals(table: Table, cells: Cells, numeric: list[str], findings: Findings) -> None:
    """A last row that is called Total and adds up the others would count everything twice."""
    if len(table) < 3 or not numeric:
        return
    last = (cells.column(at)[len(table) - 1].as_py() for at in range(len(cells.header)))
    label = next(filter(None, last))
    if _TOTAL.fullmatch(plain(label)):
        values = table.frame[numeric].to_numpy()
        values = np.where(np.abs(values) < 1e15, values, 0.0)
        if (np.isclose(values[:-1].sum(axis=0), values[-1], rtol=1e-3) & (values[-1] != 0)).any():
            findings.error(
                "This row is the total of the rows above it.",
                file=table.file,
                row=int(cells.lines[-1]),
                value=label,
                remedy="Delete it.",
            )
