"""For formats that list one element at a time: checked fields in, native tables out."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from gridfare_shared.findings import Findings, some
from gridfare_shared.formats._tabular.text import decode, glimpse
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.grid.elements import BASE_MVA, SCHEMAS
from gridfare_shared.table import Table

_LARGEST = 1e15
_R = TypeVar("_R", bound="Record")


class FieldError(Exception):
    """A field that cannot be used. `Draft.each` turns it into a finding."""

    def __init__(self, record: "Record", column: str, message: str, remedy: str = "Correct it."):
        super().__init__(message)
        value = record.text(column)[:200]
        self.place = {**record.place, "column": column, "value": value, "remedy": remedy}


@dataclass(frozen=True)
class Record:
    """The named fields of one element. An empty field is None, "" or absent."""

    file: str
    line: int | None
    fields: Mapping[str, Any]

    @property
    def place(self) -> dict[str, Any]:
        return {"file": self.file, "row": self.line}

    def text(self, name: str, default: str = "") -> str:
        value = self.fields.get(name)
        if isinstance(value, float):
            return default if math.isnan(value) else f"{value:.15g}"
        text = "" if value is None else str(value).strip()
        return (text if text.isascii() else text.encode(errors="replace").decode()) or default

    def number(self, name: str, default: float | None = None) -> float:
        """A finite number. Without a default it must be given. An infinite default is allowed."""
        value = self.fields.get(name)
        if value is None or value == "" or value != value:
            if default is None:
                raise FieldError(self, name, "It has no value.", "Give it one.")
            return default
        try:
            number = float(_fortran(value) if isinstance(value, str) else value)
        except (ValueError, TypeError, OverflowError):
            number = math.nan
        if not abs(number) < _LARGEST and number != default:
            raise FieldError(self, name, f'"{self.text(name)[:40]}" is not a usable number.')
        return number

    def positive(self, name: str, default: float | None = None) -> float:
        number = self.number(name, default)
        if number <= 0:
            raise FieldError(self, name, f"{number:g} is out of range.", "It must be above 0.")
        return number

    def code(self, name: str, allowed: Collection[int], default: int | None = None) -> int:
        number = self.number(name, default)
        if number not in allowed:
            remedy = f"Use one of {some(allowed, 10)}."
            raise FieldError(self, name, f"{number:g} is not a known code.", remedy)
        return int(number)

    def flag(self, name: str, default: bool = True) -> bool:
        return bool(self.code(name, (0, 1), default))

    def pair(self, real: str, imaginary: str, default: float | None = 0) -> complex:
        return complex(self.number(real, default), self.number(imaginary, default))


def _fortran(text: str) -> str:
    """Fortran writes 1.5D-3. Python alone would also take 1_5 for 15."""
    return text.replace("D", "E").replace("d", "e").replace("_", "?")


@dataclass(frozen=True)
class _PlacedTable(Table):
    """A table whose rows come from several places in a file."""

    records: tuple[Record, ...] = ()

    def place(self, at: int, column: str) -> dict[str, Any]:
        return super().place(at, column) | self.records[at].place


class Draft:
    """The native tables of a grid while they are read."""

    def __init__(self, file: str, findings: Findings):
        self.file, self.findings = file, findings
        self.buses: dict[str, dict[str, Any]] = {}
        self._rows: dict[str, list[tuple[Record, dict[str, Any]]]] = {}
        self._notes: dict[tuple[str, bool], dict[str, None]] = {}

    def each(self, records: Iterable[_R], read: Callable[[_R], object]) -> None:
        """Read every record, so that one fault does not hide the next."""
        for record in records:
            try:
                read(record)
            except FieldError as error:
                self.findings.error(str(error), **error.place)
            except ArithmeticError:
                remedy = "Look for a zero or a huge value among its ratings and ratios."
                self.findings.error(
                    "Its values give no finite result.", remedy=remedy, **record.place
                )

    def add(self, table: str, record: Record, **cells: Any) -> dict[str, Any]:
        self._rows.setdefault(table, []).append((record, cells))
        if table == "buses":
            self.buses.setdefault(cells["bus"], cells)
        return cells

    def add_inner_bus(self, record: Record, id: str, like: str, **cells: Any) -> str:
        """A bus inside an element, such as a star point, placed with the bus `like`."""
        shared = {k: v for k, v in self.buses[like].items() if k in ("kv", "zone", "lon", "lat")}
        self.add("buses", record, bus=id, **(shared | {"in_service": True} | cells))
        return id

    def add_shunt(self, bus: str, admittance_pu: complex) -> None:
        cells = self.buses[bus]
        cells["shunt_mw"] = cells.get("shunt_mw", 0.0) + BASE_MVA * admittance_pu.real
        cells["shunt_mvar"] = cells.get("shunt_mvar", 0.0) + BASE_MVA * admittance_pu.imag

    def known_bus(self, record: Record, column: str, id: str) -> str:
        if id not in self.buses:
            raise FieldError(record, column, f'There is no bus "{id}".', "Correct it, or add it.")
        return id

    def live(self, *buses: str) -> bool:
        return all(self.buses[bus]["in_service"] for bus in buses)

    def warn(self, sentence: str, name: str) -> None:
        """Name an element under a warning. All that share the sentence are listed together."""
        self._notes.setdefault((sentence, True), {})[name] = None

    def assume(self, sentence: str, name: str) -> None:
        """Name an element under an assumption."""
        self._notes.setdefault((sentence, False), {})[name] = None

    def tables(self) -> dict[str, Table]:
        """The finished tables. Raises `InputError` if any record was at fault."""
        self.findings.raise_errors()
        for (sentence, warning), names in self._notes.items():
            text = f"{sentence}: {some(names, 10)}."
            if warning:
                self.findings.warn(text, file=self.file)
            else:
                self.findings.assume(text)
        empty = {"buses": Table(self.file, pd.DataFrame())}
        return empty | {name: self._table(name, rows) for name, rows in self._rows.items()}

    def _table(self, name: str, rows: list[tuple[Record, dict[str, Any]]]) -> Table:
        records = tuple(record for record, _ in rows)
        frame = pd.DataFrame([cells for _, cells in rows], index=[r.line or 0 for r in records])
        for column in SCHEMAS[name].columns:
            if column.name in frame:
                cells = frame[column.name]
                text = column.kind == "text"
                frame[column.name] = cells.fillna("") if text else cells.astype(float)
        return _PlacedTable(self.file, frame, records)


def program_head(bundle: Bundle, size: int) -> str:
    """The start of a lone file, to know its format by."""
    return _plain_lines(glimpse(bundle.only.data, size)) if bundle.only else ""


def program_text(file: File, findings: Findings) -> str:
    """A file that a program reads. Only names and comments are not ASCII, so doubts only warn."""
    doubts = Findings()
    text = decode(file.name, file.data, doubts)
    for doubt in (*doubts.errors, *doubts.warnings):
        remedy = "If a name is wrong, save the file as UTF-8."
        findings.warn(doubt.message, file=file.name, row=doubt.row, remedy=remedy)
    return _plain_lines(text)


def _plain_lines(text: str) -> str:
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
