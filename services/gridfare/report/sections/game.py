"""The bidding game: for some periods the merit order, the clusters, payoffs and market power."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from gridfare.report.blocks import Block, Chart, Choice, Spec, table
from gridfare.report.charts import (
    BLUE,
    GREY,
    INK,
    MOST_SERIES,
    ORANGE,
    axis,
    colour,
    line,
    over_time,
    plain,
    rule,
    short,
    staircase,
    stroke,
)
from gridfare.report.part import Part
from gridfare.report.sections.dendrogram import dendrogram
from gridfare.report.sections.payoffs import payoff_tables
from gridfare.report.thinning import Runs, evenly
from gridfare.report.units import PRICE

FIGURES = {
    "price": "Price of the bids",
    "equilibrium_price": "Price in equilibrium",
    "markup_pct": "Mark-up",
    "hhi": "Concentration (HHI)",
    "pivotal_players": "Pivotal players",
    "equilibria": "Equilibria",
}
_DRAWN = (
    "periods merit_order linkage leaves units payoffs outcomes equilibria advice screens abnormal"
)
_MOST_PERIODS = 12
_MOST_BANDS = 600
_AXIS = f"Price ({PRICE})"


def blocks(part: Part) -> list[Block]:
    periods = part["periods"]
    worst = int(periods["markup_pct"].fillna(-np.inf).to_numpy().argmax())
    every = len(periods) <= _MOST_PERIODS
    chosen = np.union1d(evenly(len(periods), _MOST_PERIODS - (not every)), [worst])
    wanted = periods["period"].iloc[chosen]
    held = {name: part[name][part[name]["period"].isin(wanted)] for name in _DRAWN.split()}

    def during(period: str) -> Callable[[str], pd.DataFrame]:
        return lambda name: held[name][held[name]["period"] == period]

    options = {period: _period(during(period), advise=len(periods) > 1) for period in wanted}
    caption = (
        "Pairs of units of different owners whose bids are nearly the same, the closest first."
    )
    alike = table("Rivals that bid alike", caption, part["alike"], most=8)
    if len(periods) == 1:
        return [*next(iter(options.values())), *alike]
    runs = Runs.of(periods)
    curves = [
        line("As bid", [], runs.mean(periods["price"]), BLUE),
        line("In equilibrium", [], runs.mean(periods["equilibrium_price"]), ORANGE),
    ]
    caption = "The clearing price of the bids as they stand, and when each player bids its best."
    note = "It starts at the highest mark-up."
    if not every:
        note += f" The rest are an even sample of the {len(periods):,} periods."
    return [
        over_time("Clearing prices", caption, runs, _AXIS, curves),
        Choice("Period", options, int(np.searchsorted(chosen, worst)), note),
        *alike,
    ]


def _period(rows: Callable[[str], pd.DataFrame], *, advise: bool) -> list[Block]:
    """The findings of a game of one period give the advice already."""
    advice = rows("advice") if advise else pd.DataFrame()
    screens = rows("screens")
    shades = {name: colour(at) for at, name in enumerate(screens["player"].iloc[:MOST_SERIES])}
    power = (
        "The residual supply index (RSI) is what the others offer ÷ the requirement. Below 1, the "
        "requirement cannot be met without this player, which is then pivotal."
    )
    unlike = "Units that bid unlike any cluster, and are left out of the players."
    return [
        *_merit_order(rows("merit_order"), rows("periods").iloc[0], shades),
        *dendrogram(rows("linkage"), rows("leaves"), rows("units")),
        *payoff_tables(rows("payoffs"), rows("outcomes"), rows("equilibria")),
        *table("Advice", "For each player, in the focal equilibrium.", advice, "player advice"),
        *table("Market power", power, screens, "player units offered_mw share rsi pivotal"),
        *table("Abnormal bidders", unlike, rows("abnormal").drop(columns="period"), most=6),
    ]


def _merit_order(
    bands: pd.DataFrame, period: "pd.Series[Any]", shades: dict[str, str]
) -> list[Block]:
    if bands.empty:
        return []
    needed = period["requirement_mw"]
    last = int((bands["accepted_mw"] > 0).sum())
    near = bands.iloc[max(last - _MOST_BANDS // 2, 0) :][:_MOST_BANDS]
    x, y, _ = staircase(bands["mw"], bands["price"])
    group = near["player"].where(near["player"].isin(shades), "")
    data: list[Spec] = [
        {
            "type": "bar",
            "name": short([name])[0] if name else "Others",
            "x": (own["cumulative_mw"] - own["mw"] / 2).to_numpy(),
            "width": own["mw"].to_numpy(),
            "y": own["price"].to_numpy(),
            "hovertext": plain(own["unit"]),
            "marker": {"color": shades.get(name, GREY), "line": {"width": 0}},
            "hovertemplate": "%{hovertext}<br>%{width:,.1f} MW at %{y:,.2f}<extra></extra>",
        }
        for name in (*shades, "")
        if len(own := near[group == name])
    ]
    data.append(stroke("", x, y, INK, width=1))
    data.append(rule("Requirement", [needed] * 2, [min(y.min(), 0), max(y.max(), 0)]))
    caption = (
        f"Bids for {period['side']}-regulation in the order in which they are taken, coloured by "
        "player. Those left of the dashed line are accepted, and the last of them sets the price."
    )
    if len(near) < len(bands):
        caption += f" Of {len(bands):,} bands, the {len(near)} nearest that line are coloured."
    layout = {"xaxis": axis("Power offered (MW)"), "yaxis": axis(_AXIS), "barmode": "overlay"}
    return [Chart("Merit order", caption, data, layout)]
