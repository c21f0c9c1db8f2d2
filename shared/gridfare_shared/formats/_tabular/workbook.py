"""The sheets of an .xlsx workbook, as cells."""

import io
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats._tabular.cells import (
    Cells,
    Row,
    cells_of_values,
    find_header,
    no_cells,
    warn_of_rows_above,
)
from gridfare_shared.formats._tabular.survey import TooLargeError, survey
from gridfare_shared.formats.files import File, member_bytes

MAX_XML_BYTES = 512 * 1024**2


@dataclass(frozen=True)
class Sheet:
    name: str
    place: str
    """The workbook and the sheet, for a finding."""
    rows: list[Row]
    """Those that are not empty."""

    def cells(self, known: Collection[str], findings: Findings) -> Cells:
        if not self.rows:
            return no_cells(self.place)
        at, _ = find_header(self.rows, known)
        warn_of_rows_above(self.place, self.rows, at, findings)
        return cells_of_values(self.place, self.rows[at][1], self.rows[at + 1 :])


_loaded: WeakKeyDictionary[File, list[Sheet] | InputError] = WeakKeyDictionary()
"""Every kind of table asks whether a workbook is its own, and it is loaded once for them all."""


def is_workbook(file: File) -> bool:
    return file.data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in file.data


def sheets(file: File) -> list[Sheet]:
    """Raises `InputError` if the workbook is damaged or too large."""
    if (loaded := _loaded.get(file)) is None:
        loaded = _loaded[file] = _guarded(file)
    if isinstance(loaded, InputError):
        raise InputError(loaded.findings, code=loaded.code, http_status=loaded.http_status)
    return loaded


def _guarded(file: File) -> list[Sheet] | InputError:
    try:
        return _load(file)
    except TooLargeError as error:
        remedy = "Delete any stray cells, or save the tables as CSV."
        finding = Finding(file=file.name, message=f"{error}.", remedy=remedy)
        return InputError(finding, code="too_large", http_status=413)
    except BaseException as error:
        # Damage surfaces as any exception of the zip, XML or Rust code, even as a panic.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        message = f"The workbook cannot be opened: {str(error)[:200]}."
        return InputError(
            Finding(file=file.name, message=message, remedy="Save it again as .xlsx.")
        )


def _load(file: File) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    parts = _repacked(file)
    with zipfile.ZipFile(parts) as archive:
        surveyed = survey(archive)
    parts.seek(0)
    found = []
    with CalamineWorkbook.from_filelike(parts) as book:
        for name, valueless in surveyed.items():
            sheet = book.get_sheet_by_name(name)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            if valueless:
                width = max(len(rows[0]) if rows else 0, *(column for _, column in valueless))
                rows += [[] for _ in range(max(valueless)[0] - len(rows))]
                rows = [row + [""] * (width - len(row)) for row in rows]
                for (row, column), text in valueless.items():
                    rows[row - 1][column - 1] = text
            filled: list[Row] = [(k, r) for k, r in enumerate(rows, 1) if r.count("") < len(r)]
            _fill_down(rows, sheet.merged_cell_ranges or [])
            found.append(Sheet(name, f"{file.name} ({name})", filled))
    return found


def _fill_down(
    rows: list[list[Any]], merged: list[tuple[tuple[int, int], tuple[int, int]]]
) -> None:
    """A cell that is merged down several rows shows its value in each, and stores it once."""
    done: dict[int, int] = {}
    for (top, left), (bottom, _) in sorted(merged):
        if top >= done.get(left, 0) and top < len(rows) and left < len(rows[top]):
            done[left] = bottom + 1
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def _repacked(file: File) -> io.BytesIO:
    """The XML parts, each held to its stated size, so that the loader sees what was surveyed."""
    parts = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive, zipfile.ZipFile(parts, "w") as copy:
        members = {m.filename.lower().replace("\\", "/"): m for m in archive.infolist()}
        if sum(member.file_size for member in members.values()) > MAX_XML_BYTES:
            raise TooLargeError(f"It unpacks to more than {MAX_XML_BYTES:,} bytes")
        for name, member in members.items():
            if name.endswith((".xml", ".rels")):
                copy.writestr(member.filename.replace("\\", "/"), member_bytes(archive, member))
    return parts
