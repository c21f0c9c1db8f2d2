"""The workbook: an index, the findings, and a sheet a table."""

import io
import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from gridfare.report.units import unit_of

MOST_ROWS = 20_000
PREVIEW_ROWS = 1000
_RULE = (
    f"A table of up to {MOST_ROWS:,} rows is here in full. Of a longer one, only the first "
    f"{PREVIEW_ROWS:,} rows are here: use its CSV file. Money is in the currency of the input."
)
_LONGEST_NAME = 31
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13},
    "cut": {"bold": True, "font_color": "#B3261E"},
    "head": {"bold": True, "bg_color": "#DCE6F0"},
    "unit": {"italic": True, "bg_color": "#DCE6F0", "font_color": "#52606D", "bottom": 1},
    "wrapped": {"text_wrap": True, "valign": "top"},
}


def render_workbook(summary: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An .xlsx file. Text is always stored as text, so that no id becomes a formula."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        index = book.add_worksheet("Index")
        _text(index, 0, 0, f"Gridfare: {summary.get('name') or 'results'}", styles["title"])
        _text(index, 1, 0, _RULE)
        index.write_row(
            3, 0, ("Sheet", "CSV file", "Rows", "Rows here", "Complete"), styles["head"]
        )
        index.set_column(0, 1, 32)
        index.set_column(2, 4, 12)
        index.freeze_panes(4, 0)
        index.write_url(4, 0, "internal:Summary!A1", string="Summary")
        _summary_sheet(book.add_worksheet("Summary"), summary, styles)
        for row, name in enumerate(tables, 5):
            frame = tables[name]
            shown = frame if len(frame) <= MOST_ROWS else frame.iloc[:PREVIEW_ROWS]
            sheet = book.add_worksheet(_sheet_name(name, book.sheetnames))
            part = summary.get("parts", {}).get(name.partition("/")[0], summary)
            _table_sheet(sheet, shown, part.get("quantity", "mw"), styles)
            if cut := len(shown) < len(frame):
                told = f"{name}: the first {len(shown):,} of {len(frame):,} rows. See {name}.csv."
            _text(sheet, 0, 0, told if cut else name, styles["cut" if cut else "title"])
            index.write_url(row, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
            _text(index, row, 1, f"{name}.csv")
            index.write_row(row, 2, (len(frame), len(shown)))
            _text(index, row, 4, "no" if cut else "yes", styles["cut"] if cut else None)
    return out.getvalue()


def _sheet_name(table: str, taken: Collection[str]) -> str:
    """Excel allows 31 characters, few signs, and no two names that differ only by case."""
    name = stem = re.sub(r"[^\w.]", " ", table)[:_LONGEST_NAME]
    used, copy = {other.casefold() for other in taken}, 1
    while name.casefold() in used:
        copy += 1
        name = f"{stem[: _LONGEST_NAME - 4]} {copy}"
    return name


def _table_sheet(sheet: Any, frame: pd.DataFrame, quantity: str, styles: dict[str, Any]) -> None:
    for column, name in enumerate(frame.columns):
        values = frame[name]
        unit = unit_of(name, quantity) if values.dtype.kind in "fiu" else ""
        _text(sheet, 1, column, name, styles["head"])
        _text(sheet, 2, column, unit, styles["unit"])
        texts = values.iloc[:100] if values.dtype == object else ()
        width = max(len(str(text)) for text in (name, unit, "12345678901", *texts))
        sheet.set_column(column, column, min(width + 3, 50))
        for row, value in enumerate(values.tolist(), 3):
            _cell(sheet, row, column, value)
    sheet.freeze_panes(3, 0)
    if not frame.empty:
        sheet.autofilter(2, 0, len(frame) + 2, len(frame.columns) - 1)


def _summary_sheet(sheet: Any, summary: Mapping[str, Any], styles: dict[str, Any]) -> None:
    sheet.write_row(0, 0, ("Part", "Item", "Value", "Unit", "Text"), styles["head"])
    sheet.set_column(0, 3, 20)
    sheet.set_column(4, 4, 110, styles["wrapped"])
    sheet.freeze_panes(1, 0)
    for row, cells in enumerate(_summary_rows(summary), 1):
        for column, value in enumerate(cells):
            _cell(sheet, row, column, value)


def _summary_rows(summary: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    for part, own in {"": summary, **summary.get("parts", {})}.items():
        for key, value in own.items():
            if isinstance(value, list):
                yield from ((part, key, None, None, str(text)) for text in value)
            elif key != "version" and not isinstance(value, dict):
                yield part, key, value, unit_of(key)


def _cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float):
        if math.isfinite(value):
            sheet.write_number(row, column, value)
        elif not math.isnan(value):
            _text(sheet, row, column, str(value))
    elif value:
        _text(sheet, row, column, str(value))


def _text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own rich-text XML. In pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text, style)
