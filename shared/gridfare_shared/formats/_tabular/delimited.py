"""Splits CSV text into cells, finding its separator and its header."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridfare_shared.findings import Findings, count
from gridfare_shared.formats._tabular.cells import (
    HEADER_ROWS,
    Cells,
    Row,
    find_header,
    make_cells,
    no_cells,
    warn_of_rows_above,
)

HEAD = 4_000_000
"""The header ends within this many characters."""

_ENOUGH = 100_000
"""No further row is tried as the header after this many characters."""
_LARGE = 300_000
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs"}

# A column of geometry can pass the default.
csv.field_size_limit(max(csv.field_size_limit(), 1 << 26))


def first_rows(text: str) -> dict[str, list[Row]]:
    """The rows among which the header may be, as each possible separator splits them."""
    declared = _DECLARED.match(text)
    head = _lines(text[declared.end() if declared else 0 : HEAD])
    lines = head.readlines(_ENOUGH)
    found: dict[str, list[Row]] = {}
    for separator in declared[1] if declared else ",;\t|":
        rows = found.setdefault(separator, [])
        with suppress(csv.Error):
            rows.extend(islice(_rows(iter(lines), separator, 0, strict=False), HEADER_ROWS))
    return {separator: rows for separator, rows in found.items() if rows}


def split(file: str, text: str, known: Collection[str], findings: Findings) -> Cells:
    """The table whose header has the most of the `known` plain names."""
    text = text.rstrip("\x1a")
    if "\r" in text and "\n" not in text:
        text = text.replace("\r", "\n")
    candidates = first_rows(text)
    if not candidates:
        return no_cells(file)
    headers = {separator: find_header(rows, known) for separator, rows in candidates.items()}
    separator = max(headers, key=lambda key: headers[key][1])
    above, at = candidates[separator], headers[separator][0]
    warn_of_rows_above(file, above, at, findings)
    line, header = above[at]
    head = _lines(text[:HEAD])
    before = sum(map(len, islice(head, line - 1)))
    reader = csv.reader(iter(head.readline, ""), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):
        next(reader, None)
    body, line = text[max(head.tell(), before) :], line - 1 + reader.line_num
    if len(body) > _LARGE and (texts := _regular(body, separator, len(header))) is not None:
        lines = np.arange(len(texts) // len(header)) + line + 1
        return make_cells(file, header, lines, texts, separator)
    rows: list[Row] = []
    try:
        rows.extend(_rows(_lines(body), separator, line, strict=True))
    except csv.Error:
        findings.error(
            "A quotation mark here is not closed, or a cell is far too long.",
            file=file,
            row=(rows[-1][0] if rows else line) + 1,
            remedy='Put "" for a quotation mark inside a quoted cell.',
        )
    rows = _of_right_width(file, list(header), rows, separator, findings)
    columns = zip(*(row for _, row in rows), strict=True)
    texts = pa.array(list(chain.from_iterable(columns)), pa.large_string())
    return make_cells(file, header, np.array([n for n, _ in rows], np.int64), texts, separator)


def _lines(text: str) -> io.StringIO:
    return io.StringIO(text, newline="")


def _rows(lines: Iterator[str], separator: str, skipped: int, *, strict: bool) -> Iterator[Row]:
    """Rows that are not empty, each with the line that it starts on."""
    last = ["\n", "\0end"] if strict else []  # A quotation that is never closed swallows this.
    reader = csv.reader(chain(lines, last), delimiter=separator, skipinitialspace=True)
    read = 0
    for row in reader:
        if strict and row and row[-1].endswith("\0end"):
            if row != ["\0end"]:
                raise csv.Error
        elif "".join(row).strip():
            yield skipped + read + 1, row
        read = reader.line_num


def _regular(body: str, separator: str, width: int) -> "pa.Array | None":
    """The quick way, for text in which every line is one row of the right width."""
    if ' "' in body or body.count('"') % 2 or not separator.isascii():
        return None
    names, data = [str(k) for k in range(width)], body.rstrip("\r\n").encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 26),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != data.count(b"\n") + 1:
        return None
    return pa.concat_arrays([chunk for column in table.columns for chunk in column.chunks])


def _of_right_width(
    file: str, header: list[str], rows: list[Row], separator: str, findings: Findings
) -> list[Row]:
    """Rows as wide as the header. A row with a cell more or less may have its values shifted."""
    width = len(header)
    widths = {len(row) for _, row in rows}
    if widths <= {width}:
        return rows
    named = max(at for at, name in enumerate(header) if name.strip()) + 1
    allowed = {width, named} | (widths if len(widths) == 1 and min(widths) > named else set())
    kept: list[Row] = []
    for line, row in rows:
        if len(row) in allowed and not "".join(row[width:]).strip():
            kept.append((line, [*row[:width], *[""] * (width - len(row))]))
            continue
        remedy = f"Check its {_NAMES.get(separator, 'separators')}."
        if separator == "," and len(row) > width:
            remedy += " A decimal comma, or a comma in a name, needs quotation marks around it."
        message = f"It has {count(len(row), 'cell')}, and the header has {width}."
        findings.error(message, file=file, row=line, remedy=remedy)
    return kept
