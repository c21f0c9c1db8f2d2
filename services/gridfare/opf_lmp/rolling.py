"""The rolling horizon: coupled periods a few at a time, each run starting where the last ended."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gridfare.opf_lmp.engine.network import Network
from gridfare.opf_lmp.engine.solve import Clock
from gridfare.opf_lmp.market import Cleared, Rules, clear
from gridfare_shared.grid.model import Grid


def roll(
    grid: Grid, network: Network, rules: Rules, clock: Clock, horizon: int, look_ahead: int
) -> Iterator[tuple[Cleared, int]]:
    """Each run, and how many of its periods are kept."""
    periods, before_mw = len(grid.periods), None
    if horizon < periods:
        grid = replace(grid, storage=replace(grid.storage, cyclic=grid.storage.cyclic & False))
    for start in range(0, periods, horizon):
        kept = min(horizon, periods - start)
        run = grid.during(slice(start, start + kept + look_ahead))
        stage = clock.part(start / periods, (start + kept) / periods)
        cleared = clear(run, network, rules, stage, before_mw)
        yield cleared, kept
        final = cleared.final
        before_mw = final.formulation.output_mw(final.x)[kept - 1]
        level = final.formulation.part(final.x, "level")[kept - 1]
        since = grid.generators.initial_h
        for on, hours in zip(final.on[:kept], run.periods.hours, strict=False):
            since = np.where(on, np.maximum(since, 0) + hours, np.minimum(since, 0) - hours)
        storage = replace(grid.storage, initial_mwh=level)
        grid = replace(grid, storage=storage, generators=replace(grid.generators, initial_h=since))
