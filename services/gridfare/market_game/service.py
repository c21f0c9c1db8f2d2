"""The operations of market-game."""

from collections.abc import Mapping

import pandas as pd

from gridfare.market_game.across import compare_periods
from gridfare.market_game.game_tables import game_rows
from gridfare.market_game.inputs import read_source
from gridfare.market_game.play import play
from gridfare.market_game.summary import summarise
from gridfare.market_game.tables import BY_PERIOD, Rows, bid_rows, frame
from gridfare_contracts.v1.base import Summary
from gridfare_contracts.v1.game import GameRequest
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Inputs, Operation, borrow_all

_SUMMARISED = ("periods", "units", "curves", "screens", "abnormal", "advice")


def game(request: GameRequest, inputs: Inputs) -> StepResult:
    """Play each period, or those from and to the positions in the argument `block`."""
    source = read_source(request, inputs)
    block = inputs.arguments.get("block")
    scenarios = source.scenarios[slice(*block)] if block else source.scenarios
    parts: dict[str, list[Rows]] = {name: [] for name in BY_PERIOD}
    for done, (period, side, requirement_mw) in enumerate(scenarios):

        def tick(share: float, done: int = done) -> None:
            inputs.check_time()
            inputs.progress((done + share) / len(scenarios))

        tick(0.0)
        played = play(source.market(period), side, requirement_mw, request, tick)
        rows = game_rows(played, request.max_rows // len(source.scenarios))
        for name, columns in (*bid_rows(played), *rows):
            parts[name].append(columns | {"period": period})
    tables = {name: frame(name, parts.pop(name)) for name in BY_PERIOD}
    if block:  # The join speaks for all the periods.
        return StepResult.of(Summary(), tables)
    tables |= _compared(request, inputs, tables)
    return StepResult.of(summarise(request, tables), tables)


def join(request: GameRequest, inputs: Inputs) -> StepResult:
    """Blocks of periods end to end, and what only all of them together show."""
    blocks = [inputs.result(role).tables for role in inputs.needs]
    tables = {
        name: pd.concat([block[name] for block in blocks], ignore_index=True)
        for name in _SUMMARISED
    }
    compared = _compared(request, inputs, tables)
    summary = summarise(request, tables | compared)
    return StepResult.of(summary, compared, borrowed=borrow_all(inputs))


def _compared(
    request: GameRequest, inputs: Inputs, tables: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    units = tables["units"] if inputs.arguments["compare"] else tables["units"].head(0)
    return compare_periods(
        units, tables["curves"], request.alike, inputs.findings, inputs.check_time
    )


OPERATIONS: dict[str, Operation] = {"game": game, "join": join}
