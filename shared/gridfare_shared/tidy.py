"""Between periods-by-elements matrices, which the maths uses, and tidy result tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridfare_shared.arrays import Labels, Matrix
from gridfare_shared.table import locate


def tidy(periods: Labels, columns: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
    """One row a period and element. A column is given by element, or periods by elements."""
    size = next(iter(columns.values())).shape[-1]
    data = {"period": np.repeat(periods, size)}
    for name, values in columns.items():
        flat = np.tile(values, len(periods)) if values.ndim == 1 else values.ravel()
        data[name] = flat + 0.0 if flat.dtype.kind == "f" else flat  # No negative zeros.
    return pd.DataFrame(data, copy=False)


def untidy(
    frame: pd.DataFrame, periods: Labels, key: str, ids: Labels, column: str, fill: float = 0.0
) -> Matrix:
    """A column of a tidy table as periods by `ids`. Rows for other periods or ids are ignored."""
    out = np.full((len(periods), len(ids)), fill)
    rows = locate(frame["period"].to_numpy(dtype=object), periods)
    columns = locate(frame[key].to_numpy(dtype=object), ids)
    known = (rows >= 0) & (columns >= 0)
    out[rows[known], columns[known]] = frame[column].to_numpy(dtype=float)[known]
    return out
