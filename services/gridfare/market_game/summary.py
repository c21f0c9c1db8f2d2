"""The summary of a game, from its tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridfare_contracts.v1.game import DEFAULT_PLAYERS, GameRequest, GameSummary
from gridfare_shared.findings import count, some

_PERIODS_TOLD = 4
_PLAYERS_TOLD = 10


def summarise(request: GameRequest, tables: Mapping[str, pd.DataFrame]) -> GameSummary:
    periods = tables["periods"]
    cleared_mw = periods["requirement_mw"] - periods["shortfall_mw"]

    def mean(column: str) -> float | None:
        known = periods[column].notna() & (cleared_mw > 0)
        if not known.any():
            return None
        return float((periods[column] * (cleared_mw / cleared_mw[known].sum()))[known].sum())

    return GameSummary(
        headline=list(_headline(tables)),
        warnings=list(_warnings(request, periods)),
        assumptions=list(_assumptions(request, tables)),
        periods=len(periods),
        units=int(periods["units"].max()),
        players=int(periods["players"].max()),
        profiles=int(periods["profiles"].max()),
        price=mean("price"),
        equilibrium_price=mean("equilibrium_price"),
        markup_pct=mean("markup_pct"),
        hhi=mean("hhi"),
        min_rsi=_known(periods["min_rsi"].min()),
        pivotal_players=int(periods["pivotal_players"].max()),
        equilibria=int(periods["equilibria"].sum()),
        pure_equilibria=int(periods["pure_equilibria"].sum()),
        complete=bool(periods["complete"].all()),
        regret=_known(periods["regret"].max()),
        shortfall_mw=float(periods["shortfall_mw"].max()),
        abnormal_units=tables["abnormal"]["unit"].nunique(),
        steadiness=_known(tables["steadiness"]["steadiness"].mean()),
    )


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _headline(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    periods, screens = tables["periods"], tables["screens"]
    for row in periods.head(_PERIODS_TOLD).itertuples():
        yield (f"Period {row.period}: " if len(periods) > 1 else "") + _period(row)
    if len(periods) > _PERIODS_TOLD:
        yield f"The table of periods has {len(periods) - _PERIODS_TOLD:,} more."
    if len(periods) == 1:
        yield from tables["advice"]["advice"].head(_PLAYERS_TOLD)
    else:
        yield "The table of advice says what each player should do in each period."
    pivotal = screens.loc[screens["pivotal"], "player"].unique()
    when = " in at least one period" * (len(periods) > 1)
    if len(pivotal):
        yield f"Pivotal{when}, as the others cannot meet the requirement: {some(pivotal)}."
    else:
        yield "No player is pivotal."
    if len(abnormal := tables["abnormal"]["unit"].unique()):
        yield f"Abnormal bids{when}: {some(abnormal)}."
    if pairs := len(tables["alike"]):
        yield (
            f"Units of different owners keep bidding alike in {count(pairs, 'pair')}. "
            "That is a lead to follow, not proof of collusion."
        )


def _period(row: Any) -> str:
    need = f"{row.requirement_mw:,.1f} MW of {row.side}-regulation"
    if not row.offered_mw:
        return f"Nothing is offered for {need}."
    text = f"{need} clears at {row.price:,.2f}."
    if row.shortfall_mw:
        text = (
            f"Only {row.offered_mw:,.1f} of {need} is offered, and it clears at {row.price:,.2f}."
        )
    text += f" The game of {count(row.players, 'player')} has "
    mixed = row.equilibria - row.pure_equilibria
    if not row.equilibria:
        return text + "no pure equilibrium."
    if row.regret:
        text += f"no pure equilibrium. In an approximate one, with a regret of {row.regret:,.2f},"
    else:
        kinds = {"pure": row.pure_equilibria, "mixed": mixed}
        found = " and ".join(f"{number:,} {kind}" for kind, number in kinds.items() if number)
        text += f"{found} equilibria. In the focal one," * (row.equilibria > 1)
        text += f"{found} equilibrium. In it," * (row.equilibria == 1)
    price = "the price" if row.pure_equilibria else "the expected price"
    markup = "" if np.isnan(row.markup_pct) else f" (a mark-up of {row.markup_pct:.1f}%)"
    return f"{text} {price} is {row.equilibrium_price:,.2f}{markup}, set by {row.price_setter}."


def _warnings(request: GameRequest, periods: pd.DataFrame) -> Iterator[str]:
    wanted = np.minimum(request.players or DEFAULT_PLAYERS, periods["units"])
    doubts = {
        f"Supply is short of the requirement by up to {periods['shortfall_mw'].max():,.1f} MW. "
        "All that is offered is accepted, at the last price.": periods["shortfall_mw"] > 0,
        "There are fewer players than were asked for, as too few curves differ.": (
            (periods["players"] < wanted) & (request.group == "cluster")
        ),
        "No pure equilibrium exists. Revenue only ranks the outcomes of down-regulation, so pass "
        "--payoff profit to look for a mixed one.": (
            (periods["equilibria"] == 0) & (periods["profiles"] > 0)
        ),
        "The equilibrium is approximate: a player could gain up to its regret by leaving it.": (
            periods["regret"] > 0
        ),
        "There may be more mixed equilibria. Fewer multipliers allow a full search.": (
            ~periods["complete"] & periods["all_equilibria"]
        ),
        "All equilibria are counted, but only the first and the focal one are listed. "
        "Raise --max-rows for more.": ~periods["all_equilibria"],
        "The table of payoffs is abridged to some equilibria and each player's deviations from "
        "them. All profiles were searched. Raise --max-rows for more.": ~periods["all_payoffs"],
    }
    for text, where in doubts.items():
        if where.any():
            yield f"Period {some(periods['period'][where])}: " * (len(periods) > 1) + text


def _assumptions(request: GameRequest, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    periods, units = tables["periods"], tables["units"]
    if request.payoff == "profit":
        yield "Profit takes each unscaled price as the true cost."
    elif (periods["side"] == "down").any():
        yield "In down-regulation a player prefers any trade to none, then the smallest payment."
    if ((periods["price"] - periods["unscaled_price"]).abs() > 1e-6).any():
        yield (
            "A cluster bids the mean of its units' prices, so the game's unscaled price differs "
            "from that of the bids. Mark-ups are over the game's."
        )
    if len(fringe := units.loc[units["player"] == "", "unit"].unique()):
        yield f"Units of no player are the fringe, and clear at their own prices: {some(fringe)}."
    unowned = units.loc[units["owner"] == "", "unit"].unique()
    if len(unowned) and (units["owner"] != "").any():
        yield f"A unit with no owner is its own: {some(unowned)}."
