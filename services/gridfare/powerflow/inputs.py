"""The schedule of a request: the grid's set points, or the dispatch of the `prices` step."""

import numpy as np

from gridfare.powerflow.schedule import Schedule, case_schedule, shed_schedule
from gridfare_shared.arrays import Labels, Matrix
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.steps import Inputs
from gridfare_shared.tidy import untidy


def read_schedule(grid: Grid, inputs: Inputs) -> Schedule:
    if "prices" not in inputs.needs:
        return case_schedule(grid)
    tables = inputs.result("prices").tables

    def read(table: str, key: str, ids: Labels, column: str) -> Matrix:
        if table not in tables:
            return np.zeros((len(grid.periods), len(ids)))
        return untidy(tables[table], grid.periods.id, key, ids, column)

    parts = [
        read("dispatch", "generator", grid.generators.id, "p_mw"),
        read("storage", "storage", grid.storage.id, "p_mw"),
        -read("links", "link", grid.links.id, "from_mw"),
        -read("links", "link", grid.links.id, "to_mw"),
    ]
    return shed_schedule(grid, np.hstack(parts), read("shed", "bus", grid.buses.id, "shed_mw"))
