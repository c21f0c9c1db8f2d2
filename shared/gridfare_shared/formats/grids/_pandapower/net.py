"""The tables inside pandapower's JSON, read as plain data. No class that it names is loaded."""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats.grids._records import Draft, FieldError, Record

_REMEDY = "Write it again with pandapower.to_json, from version 2 or later."


@dataclass(frozen=True)
class Element(Record):
    kind: str = ""
    index: str = ""

    @property
    def id(self) -> str:
        return f"{self.kind}_{self.index}"

    @property
    def on(self) -> bool:
        return self.flag("in_service")


class Net(Draft):
    """A stored network, and the native tables that it is becoming."""

    def __init__(self, file: str, text: str, findings: Findings):
        super().__init__(file, findings)
        stored = _contents(file, text)
        self.settings = Record(file, None, stored)
        self.frames = {
            name: value
            for name, value in stored.items()
            if isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")
        }
        if "bus" not in self.frames or self.settings.text("version").startswith(("0.", "1.")):
            message = "It has no bus table in the form that pandapower 2 and 3 write."
            raise InputError(Finding(file=file, message=message, remedy=_REMEDY))
        self._stored = stored
        self._elements: dict[str, list[Element]] = {}
        self._groups: dict[tuple[str, ...], dict[tuple[str, ...], list[Element]]] = {}

    def __getitem__(self, kind: str) -> list[Element]:
        """The rows of a table, in the order of their index."""
        if kind not in self._elements:
            self._elements[kind] = self._read(kind) if kind in self._stored else []
        return self._elements[kind]

    def where(self, kind: str, **wanted: str) -> list[Element]:
        """The rows of a table with these values, `index` among them."""
        key = (kind, *wanted)
        if key not in self._groups:
            self._groups[key] = defaultdict(list)
            for row in self[kind]:
                self._groups[key][tuple(map(row.text, wanted))].append(row)
        return self._groups[key].get(tuple(wanted.values()), [])

    def result(self, element: Element, column: str, default: float) -> float:
        """What the last power flow gave, if the file holds one."""
        rows = self.where(f"res_{element.kind}", index=element.index)
        return rows[0].number(column, default) if rows else default

    def characteristic(self, element: Element, table: str, step: str) -> Element:
        """The row of a characteristic table for an element's present step."""
        id = element.text("id_characteristic_table")
        rows = self.where(table, id_characteristic=id, step=element.text(step))
        if not rows:
            raise FieldError(element, step, f"{table} has no row for it at this step.")
        return rows[-1]

    def bus(self, element: Record, column: str = "bus") -> str:
        return self.known_bus(element, column, element.text(column))

    def kv(self, bus: str) -> float:
        return float(self.buses[bus]["kv"])

    def _read(self, kind: str) -> list[Element]:
        try:
            rows = _rows(self._stored[kind])
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            message = f'Its table "{kind[:40]}" is damaged.'
            raise InputError(Finding(file=self.file, message=message, remedy=_REMEDY)) from None
        elements = []
        for label, fields in rows:
            index = Record(self.file, None, {"index": label}).text("index")[:40]
            place = f"{self.file} ({kind} {index})"
            elements.append(Element(place, None, fields | {"index": index}, kind, index))
        return sorted(elements, key=lambda element: (len(element.index), element.index))


def _contents(file: str, text: str) -> dict[str, Any]:
    try:
        stored = json.loads(text)
        stored = stored.get("_object", stored)
        stored = json.loads(stored) if isinstance(stored, str) else stored
        return {name: _plain(value) for name, value in stored.items()}
    except json.JSONDecodeError as error:
        message = f"It is not valid JSON: {error.msg.removesuffix(' at').lower()}."
        finding = Finding(file=file, row=error.lineno, message=message, remedy=_REMEDY)
    except (ValueError, AttributeError, RecursionError):
        finding = Finding(file=file, message="It does not hold a network.", remedy=_REMEDY)
    raise InputError(finding)


def _plain(value: Any) -> Any:
    """A NumPy scalar is stored in a wrapper."""
    wrapped = isinstance(value, dict) and value.get("_module") == "numpy"
    return value.get("_object") if wrapped else value


def _rows(frame: Any) -> list[tuple[Any, dict[str, Any]]]:
    table = json.loads(frame["_object"])
    if frame["_class"] == "GeoDataFrame":
        return [(f["id"], {**f["properties"], "geo": f["geometry"]}) for f in table["features"]]
    if frame.get("orient", "split") == "split":
        return [
            (index, dict(zip(table["columns"], row, strict=True)))
            for index, row in zip(table["index"], table["data"], strict=True)
        ]
    rows: dict[str, dict[str, Any]] = defaultdict(dict)
    for column, cells in table.items():
        for index, cell in cells.items():
            rows[index][column] = cell
    return list(rows.items())
