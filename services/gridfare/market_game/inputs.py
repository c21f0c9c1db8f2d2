"""The periods that a request plays, and the bids in each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gridfare.market_game.from_grid import grid_market
from gridfare.market_game.market import SIGN, Bands, Market, technical_bands
from gridfare_contracts.v1.game import GameRequest
from gridfare_shared.findings import Findings
from gridfare_shared.formats.tables.bids import Bids, read_bids
from gridfare_shared.formats.tables.requirements import Scenario, bid_scenarios, grid_scenarios
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.sources import period_span
from gridfare_shared.runtime.steps import Inputs

_TECHNICAL = [
    *("available_mw", "schedule_mw", "min_stable_mw"),
    *("offer_price_1", "offer_price_2", "bid_price_1", "bid_price_2"),
]


@dataclass(frozen=True)
class Source:
    scenarios: list[Scenario]
    market: Callable[[str], Market]
    """The bids of a period."""


def read_source(request: GameRequest, inputs: Inputs) -> Source:
    sides = {"up": request.up, "down": request.down}
    needs = {s: inputs.file(n, s) if isinstance(n, str) else n for s, n in sides.items() if n}
    select, findings = partial(period_span, request), inputs.findings
    if inputs.kind(request.grid) == "grid":
        grid = inputs.whole_grid().active()
        scenarios = grid_scenarios(grid, needs, select, findings)
        return Source(scenarios, _grid_markets(grid, findings))
    bids = read_bids(inputs.file(request.grid, "grid"), findings)
    scenarios = bid_scenarios(bids.periods, needs, select, findings)
    return Source(scenarios, _bid_markets(bids))


def _grid_markets(grid: Grid, findings: Findings) -> Callable[[str], Market]:
    findings.assume(
        "Each generator's schedule is its dispatch in a uniform market. It offers the rest of "
        "its capacity, and bids its schedule, at marginal cost."
    )
    if grid.couples_periods or len(grid.links):
        findings.assume("Storage, ramp limits and HVDC links play no part in that schedule.")
    return lambda period: grid_market(grid.keep(periods=grid.periods.id == period), findings)


def _bid_markets(bids: Bids) -> Callable[[str], Market]:
    def rows_of(frame: pd.DataFrame, period: str) -> pd.DataFrame:
        names, name = frame["period"].to_numpy(), period if bids.periods else ""
        return frame.iloc[names.searchsorted(name) : names.searchsorted(name, "right")]

    def market(period: str) -> Market:
        units = rows_of(bids.units, period)
        units = units[units["available_mw"] > 0]
        unit, owner = (units[name].to_numpy(dtype=object) for name in ("unit", "owner"))
        available_mw = units["available_mw"].to_numpy(dtype=float)
        if bids.bands is None:
            technical = units[_TECHNICAL].to_numpy(dtype=float)
            return Market(unit, owner, available_mw, technical_bands(technical), technical)
        rows = rows_of(bids.bands, period)
        holder = np.asarray(pd.Index(unit).get_indexer(pd.Index(rows["unit"])), dtype=np.int64)
        side, price, mw = (rows[name].to_numpy() for name in ("side", "price", "mw"))
        bands = {s: Bands.of(holder, price, mw * ((side == s) & (holder >= 0))) for s in SIGN}
        return Market(unit, owner, available_mw, bands)

    return market
