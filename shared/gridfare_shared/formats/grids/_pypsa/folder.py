"""A network from the CSV files of `export_to_csv_folder`."""

import io

import numpy as np
import pandas as pd

from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import Bundle, File
from gridfare_shared.formats.grids._pypsa.network import (
    COMPONENTS,
    TEXTS,
    Component,
    Network,
    Series,
    is_result,
)


def read_folder(bundle: Bundle, findings: Findings) -> Network:
    network = {kind: Component(kind, f"{kind}.csv", findings) for kind in COMPONENTS}
    for file in bundle.files:
        kind, _, attribute = file.name.lower().removesuffix(".csv").partition("-")
        if kind not in network or is_result(attribute):
            continue
        frame, component = _frame(file), network[kind]
        if attribute:
            ids = frame.columns[1:].to_numpy(dtype=object)
            values = frame.iloc[:, 1:].replace("", "nan").to_numpy(dtype=float)
            component.series[attribute] = Series(file.name, ids, values)
            continue
        component.ids = frame.iloc[:, 0].to_numpy(dtype=object)
        component.lines = np.arange(len(frame)) + 2
        flags = {"True": "1", "False": "0"}
        component.static = {
            name: cells.to_numpy(dtype=object)
            if name in TEXTS
            else pd.to_numeric(cells.replace(flags), errors="coerce").to_numpy(dtype=float)
            for name, cells in zip(frame.columns, (c for _, c in frame.items()), strict=True)
        }
    return network


def _frame(file: File) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(file.data), dtype=str, keep_default_na=False)
