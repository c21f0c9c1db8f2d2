"""A network from the CSV files of `export_to_csv_folder`."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.formats._tabular.cells import Cells
from gridfare_shared.formats._tabular.columns import read_texts
from gridfare_shared.formats._tabular.numbers import read_flags, read_numbers
from gridfare_shared.formats.files import Bundle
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

_DESCRIPTIVE = ("network", "carriers", "shapes", "sub_networks")


def read_folder(bundle: Bundle, findings: Findings) -> Network:
    network = {kind: Component(kind, f"{kind}.csv", findings) for kind in COMPONENTS}
    for file in bundle.files:
        kind, _, attribute = file.name.lower().removesuffix(".csv").partition("-")
        if not file.name.lower().endswith(".csv") or kind in _DESCRIPTIVE or is_result(attribute):
            continue
        if kind not in network:
            message = "This file is not part of a PyPSA network, and is not used."
            findings.warn(message, file=file.name, remedy=did_you_mean(kind, COMPONENTS))
            continue
        cells = read_cells(file, () if attribute else ("name", "snapshot"), findings)
        if not cells.header:
            findings.error("It is empty.", file=file.name, remedy="Export the network again.")
        elif attribute:
            network[kind].series[attribute] = _series(cells, findings)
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
