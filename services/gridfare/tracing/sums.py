"""Named sparse totals over periods. Their size does not grow with the number of periods."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from gridfare_shared.arrays import Sparse, Vector


class Sums:
    """Adding to a name sums. A name that starts with `peak` keeps the largest value instead."""

    def __init__(self) -> None:
        self._totals: dict[str, Sparse] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._totals

    def __getitem__(self, name: str) -> Sparse:
        return self._totals[name]

    def vector(self, name: str) -> Vector:
        return np.asarray(self._totals[name].toarray()[0])

    def add(self, name: str, values: Sparse | Vector | float) -> None:
        new = sparse.csr_array(values if sparse.issparse(values) else np.atleast_2d(values))
        if (old := self._totals.get(name)) is not None:
            new = old.maximum(new) if name.startswith("peak") else old + new
        self._totals[name] = new

    def shapes(self) -> dict[str, list[int]]:
        return {name: list(map(int, total.shape)) for name, total in self._totals.items()}

    def frames(self) -> dict[str, pd.DataFrame]:
        """A table of row, column and value a name, to pass to the next step with `shapes`."""
        entries = {name: total.tocoo() for name, total in self._totals.items()}
        return {
            name: pd.DataFrame({"row": e.row, "column": e.col, "value": e.data}, copy=False)
            for name, e in entries.items()
        }

    def absorb(
        self, shapes: Mapping[str, Sequence[int]], frames: Mapping[str, pd.DataFrame]
    ) -> None:
        """Add another step's totals."""
        for name, shape in shapes.items():
            row, column, value = (frames[name][c].to_numpy() for c in ("row", "column", "value"))
            self.add(name, sparse.csr_array((value, (row, column)), shape=tuple(shape)))
