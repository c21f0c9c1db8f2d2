"""Splits a RAW file into sections of records with named fields."""

import math
import re
from dataclasses import dataclass, field

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.formats.grids._psse.layout import REVISIONS, SECTIONS, field_names
from gridfare_shared.formats.grids._records import FieldError, Record

_FIELD = re.compile(r"""\s*+(?:'([^']*)'|"([^"]*)"|([^\s,/'"]+)|(?=,))\s*+,?""")
_REVISION = re.compile(r"(?:PSS\S{0,5}?E|RAWD?|REV(?:ISION)?)[ .:-]*V?(\d\d)(?!\d)", re.IGNORECASE)
_SETTING = re.compile(r"\s*[A-Za-z]{2}")


@dataclass(frozen=True)
class Entry(Record):
    """The first line of a record, with any lines that continue it."""

    cells: tuple[str, ...] = ()
    more: tuple["Entry", ...] = ()


@dataclass
class Raw:
    base_mva: float
    revision: int
    sections: dict[str, list[Entry]] = field(default_factory=lambda: {n: [] for n in SECTIONS})
    has_substations: bool = False


def parse_raw(file: str, text: str) -> Raw:
    """Raises `InputError` at the first line after which the layout cannot be trusted."""
    try:
        return _Parser(file, text).parse()
    except FieldError as error:
        raise InputError(Finding(message=str(error), **error.place)) from None


class _Parser:
    def __init__(self, file: str, text: str):
        self._file = file
        self._lines = text.rstrip().split("\n")
        self._at = 0
        self._comment = ""
        self._names: dict[str, list[str]] = {}

    def parse(self) -> Raw:
        raw = self._header()
        self._names = field_names(raw.revision)
        if raw.revision >= 34:
            self._skip_settings()
        for section in SECTIONS:
            # Some programs write revision 34 without this section, and say so in the comment.
            if section == "switching device" and (
                raw.revision < 34 or re.search(r"BEGIN\s+TRANSFORMER", self._comment.upper())
            ):
                continue
            if not self._section(section, raw):
                return raw
        while (cells := self._next()) is not None and cells[0].upper() != "Q":
            raw.has_substations |= cells[0] != "0"
        return raw

    def _refusal(self, message: str, remedy: str) -> InputError:
        row = min(self._at, len(self._lines))
        return InputError(Finding(file=self._file, row=row, message=message, remedy=remedy))

    def _next(self) -> list[str] | None:
        """The fields of the next line that has any. Commas or spaces part them."""
        while self._at < len(self._lines):
            line = self._lines[self._at]
            self._at += 1
            if line.lstrip().startswith("@!"):
                continue
            cells, end = [], 0
            while found := _FIELD.match(line, end):
                cells.append(found[found.lastindex].strip() if found.lastindex else "")
                end = found.end()
            self._comment = line[end:].strip()
            if self._comment[:1] in ("'", '"'):
                raise self._refusal("A quote is opened and never closed.", "Close it.")
            if cells:
                return cells
        return None

    def _header(self) -> Raw:
        header = self._entry(["IC", "SBASE", "REV"], self._next() or [])
        if header.number("IC", 0) != 0:
            remedy = "Apply it to its base case in PSS/E, and save the whole case."
            raise self._refusal("It holds changes to another case (IC is not 0).", remedy)
        noted = _REVISION.search(self._comment)
        revision = header.number("REV", 0) or (int(noted[1]) if noted else 0)
        if not revision:
            remedy = "Put it third on this line, as in `0, 100.0, 33`."
            raise self._refusal("The revision is not stated, and the layout depends on it.", remedy)
        if int(revision) not in REVISIONS:
            remedy = f"Save it as a revision from {REVISIONS[0]} to {REVISIONS[-1]}."
            raise self._refusal(f"Revision {revision:g} is not read.", remedy)
        raw = Raw(header.positive("SBASE", 100), int(revision))
        for _ in range(2):  # Two lines of free text.
            if self._at < len(self._lines) and self._is_data(self._lines[self._at]):
                self._at += 1
                raise self._refusal(
                    "A bus stands where a title should.",
                    "Put two title lines, which may be empty, after the first line.",
                )
            self._at += 1
        return raw

    @staticmethod
    def _is_data(line: str) -> bool:
        return bool(re.match(r"\s*\d+[\s,]+'[^']*'[\s,]+[\d.]+[\s,]+[1-4]\b", line))

    def _skip_settings(self) -> None:
        """System-wide data holds solver settings and the names of ratings. It may be absent."""
        while True:
            start, cells = self._at, self._next()
            if cells is None or cells[0] == "0":
                return
            if cells[0].upper() == "Q" or not _SETTING.match(cells[0]):
                self._at = start
                return

    def _section(self, section: str, raw: Raw) -> bool:
        """Read to the section's end. False if the data ends here."""
        entries = raw.sections[section]
        while (cells := self._next()) is not None:
            if cells[0].upper() == "Q" and len(cells) == 1:
                return False
            if cells[0] == "0" and not any(cells[1:]):
                if entries:
                    self._check_label(section, raw.revision)
                return True
            entries.append(self._record(section, cells, raw.revision))
        if section in ("GNE", "induction machine") and not entries:
            return False
        raise self._refusal(
            f"The file ends within the {section} data, so it may be cut short.",
            "If it is whole, end it with a line that holds only Q.",
        )

    def _check_label(self, section: str, revision: int) -> None:
        """A lost or extra `0` line would have one kind of record read as another."""
        label = re.match(r"/\s*END OF\s+(.*)", self._comment.upper())
        named = [n for n, words in SECTIONS.items() if label and re.match(words, label[1])]
        if named and section not in named:
            raise self._refusal(
                f"This line ends the {named[0]} data, but in revision {revision} "
                f"the lines above it are {section} data.",
                "Check the revision, and that each section ends with one 0 line.",
            )

    def _entry(self, names: list[str], cells: list[str]) -> Entry:
        return Entry(self._file, self._at, dict(zip(names, cells, strict=False)), tuple(cells))

    def _continuation(self, kind: str = "") -> Entry:
        cells = self._next()
        if (
            cells is None
            or cells == ["Q"]
            or (cells == ["0"] and "END OF" in self._comment.upper())
        ):
            raise self._refusal("The record above lacks some of its lines.", "Restore them.")
        return self._entry(self._names.get(kind, []), cells)

    def _record(self, section: str, cells: list[str], revision: int) -> Entry:
        first = self._entry(self._names.get(section, []), cells)
        more = []
        if section == "transformer":
            windings = 3 if first.text("K", "0") != "0" else 2
            more = [self._continuation(k) for k in ["impedances", *["winding"] * windings]]
        elif section in ("two-terminal DC", "VSC DC"):
            kind = "VSC converter" if section == "VSC DC" else "converter"
            more = [self._continuation(kind), self._continuation(kind)]
        elif section == "impedance correction" and revision >= 34:
            last = first
            while not _ends_table(last.cells, numbered=last is first):
                more.append(last := self._continuation())
        else:
            for _ in range(self._extra_lines(section, first)):
                self._continuation()
        return (
            Entry(first.file, first.line, first.fields, first.cells, tuple(more)) if more else first
        )

    def _extra_lines(self, section: str, first: Entry) -> int:
        if section == "multi-terminal DC":
            return int(sum(first.number(name, 0) for name in ("NCONV", "NDCBS", "NDCLN")))
        if section == "GNE":
            names = ["NREAL", "NINTG", "NCHAR"]
            sizes = self._entry(names, list(first.cells[3 + int(first.number("NTERM", 1)) :]))
            return 1 + sum(math.ceil(sizes.number(name, 0) / 10) for name in names)
        return 0


def _ends_table(cells: tuple[str, ...], numbered: bool) -> bool:
    """A correction table has six points a line, and ends with a point of zeros or a short line."""
    values = cells[numbered:]
    return len(values) < 18 or not "".join(values[-3:]).strip("0.+-Ee")
