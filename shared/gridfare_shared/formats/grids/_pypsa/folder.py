"""A network from the tables of `export_to_csv_folder` or `export_to_excel`."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.formats._tabular.cells import Cells
from gridfare_shared.formats._tabular.columns import read_texts
from gridfare_shared.formats._tabular.numbers import read_flags, read_numbers
from gridfare_shared.formats._tabular.workbook import sheets
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.grids._pypsa.network import (
    COMPONENTS,
    FLAGS,
    TEXTS,
    Component,
    Network,
    Series,
    is_result,
)
from gridfare_shared.formats.tabular import read_cells

_DESCRIPTIVE = ("network", "carriers", "shapes", "sub_networks", "meta", "crs")
_SHORTENED = {"soc_set": "state_of_charge_set", "eff_dispatch": "efficiency_dispatch"}
"""A sheet's name holds only 31 characters."""


def read_folder(bundle: Bundle, findings: Findings) -> Network:
    tables = [
        (file.name[:-4], file.name, partial(read_cells, file))
        for file in bundle.files
        if file.name.lower().endswith(".csv")
    ]
    return _network(tables, "{}.csv".format, findings)


def read_workbook(file: File, findings: Findings) -> Network:
    tables = [(sheet.name, sheet.place, sheet.cells) for sheet in sheets(file) if sheet.rows]
    return _network(tables, lambda kind: f"{file.name} ({kind})", findings)


def _network(
    tables: Sequence[tuple[str, str, Callable[[Collection[str], Findings], Cells]]],
    place_of: Callable[[str], str],
    findings: Findings,
) -> Network:
    """From each table's name, its place, and a way to read it."""
    network = {kind: Component(kind, place_of(kind), findings) for kind in COMPONENTS}
    for name, place, read in tables:
        kind, _, attribute = name.lower().partition("-")
        if kind in _DESCRIPTIVE or is_result(attribute):
            continue
        if kind not in network:
            message = "This table is not part of a PyPSA network, and is not used."
            findings.warn(message, file=place, remedy=did_you_mean(kind, COMPONENTS))
            continue
        cells = read(() if attribute else ("name", "snapshot"), findings)
        if not cells.header:
            findings.error("It is empty.", file=place, remedy="Export the network again.")
        elif attribute:
            network[kind].series[_SHORTENED.get(attribute, attribute)] = _series(cells, findings)
        else:
            _fill(network[kind], cells, findings)
    return network


def _series(cells: Cells, findings: Findings) -> Series:
    """Rows follow the snapshots in order, whatever the first column says, as in PyPSA."""
    names = {at: name for at, name in enumerate(cells.header) if at and name}
    ids = np.array(list(names.values()), dtype=object)
    return Series(cells.file, ids, read_numbers(cells, names, findings).T)


def _fill(component: Component, cells: Cells, findings: Findings) -> None:
    """Users add columns of their own, so a fault in a number counts only if it is asked for."""
    names = [name.lower() for name in cells.header]
    component.lines = cells.lines
    component.ids = read_texts(
        cells, names.index("name") if "name" in names else 0, "name", findings
    )
    static: dict[str, Any] = {}
    numeric = {}
    for at, name in enumerate(names):
        if name and name in names[:at]:
            findings.error("This column stands twice.", file=cells.file, column=name)
        elif name in TEXTS:
            static[name] = read_texts(cells, at, name, findings)
        elif name in FLAGS:
            static[name] = read_flags(cells, at, name, findings)
        elif name and pc.any(pc.not_equal(cells.column(at), "")).as_py():
            numeric[at] = name
    for at, name in numeric.items():
        own = component.faults[name] = Findings()
        static[name] = read_numbers(cells, {at: name}, own)[0]
    component.static = static
