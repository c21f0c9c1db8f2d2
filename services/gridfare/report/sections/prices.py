"""Prices: the map, the curves, the congested branches and the dispatch."""

import re

import numpy as np
import pandas as pd

from gridfare.report import maps
from gridfare.report.blocks import Block, Chart, Frame, table
from gridfare.report.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MOST_SERIES,
    ORANGE,
    RED,
    axis,
    bars,
    colour,
    line,
    over_time,
    ranked,
)
from gridfare.report.part import Part
from gridfare.report.thinning import Runs, slider_periods
from gridfare.report.units import PRICE, number
from gridfare_shared.arrays import Matrix
from gridfare_shared.tidy import untidy

FIGURES = {
    "mean_price": "Mean price",
    "min_price": "Lowest price",
    "max_price": "Highest price",
    "total_cost": "Cost of the schedule",
    "load_payment": "Paid by load",
    "congestion_rent": "Congestion rent",
}
_AXIS = f"Price ({PRICE})"
_FULL = 1 - 1e-5
_FUELS = {
    "lignite|brown": "#8c6d31",
    "coal": "#3d4550",
    "bio|waste": "#b5bd2e",
    "gas|cgt": "#d55e00",
    "nuclear": "#cc79a7",
    "solar|pv": "#f2c230",
    "offshore|offwind": "#17494d",
    "wind": GREEN,
    "river|ror": "#56b4e9",
    "hydro": BLUE,
    "geothermal": "#6a51a3",
}


def blocks(part: Part) -> list[Block]:
    runs, prices, flows = Runs.of(part["periods"]), part["prices"], part["flows"]
    buses = prices["bus"].to_numpy()[: len(prices) // len(runs.periods)]
    price = untidy(prices, runs.periods, "bus", buses, "price", np.nan)
    hours = runs.hours @ np.isfinite(price)
    mean = pd.Series(runs.hours @ np.nan_to_num(price) / np.where(hours, hours, np.nan), buses)
    full = flows[
        (flows["shadow_price"] > 0) | (flows["flow_mw"].abs() >= _FULL * flows["limit_mw"])
    ]
    shown = _map(part, runs, pd.DataFrame(price, columns=buses), full) if part.atlas.grid else []
    if mean.notna().any():
        shown += [_curves(part, runs, price, mean)] if len(price) > 1 else []
        shown.append(_by_bus(part, mean.dropna().sort_values()))
    return [*shown, *_congested(part, runs, full), *_dispatch(part, runs), *_extras(part, runs)]


def _map(part: Part, runs: Runs, price: pd.DataFrame, full: pd.DataFrame) -> list[Block]:
    atlas, periods = part.atlas, part["periods"]
    widest = int((periods["max_price"] - periods["min_price"]).fillna(0).to_numpy().argmax())
    stops = slider_periods(len(price), len(atlas.shown), widest)
    values = price.iloc[stops].reindex(columns=atlas.ids[atlas.shown]).to_numpy().round(2)
    span, frames = maps.colour_span(values), []
    full = full[full["period"].isin(runs.periods[stops])]
    most = min(maps.MOST_LINES, 12_000 // len(stops))
    for period, row in zip(runs.periods[stops], values, strict=True):
        lines = full[full["period"] == period].nlargest(most, "shadow_price")
        notes = [
            f"{number(abs(mw), 0)} MW; shadow price {number(shadow)} {PRICE}"
            for mw, shadow in zip(lines["flow_mw"], lines["shadow_price"], strict=True)
        ]
        picked = maps.picked_lines(atlas, "Congested branch", lines, notes, RED, 3.5)
        frames.append(Frame(period, [maps.value_dots(atlas, row, _AXIS, span), *picked]))
    caption = (
        "Each dot is a bus, coloured by its price; red branches are at a limit. The colours span "
        "the 2nd to the 98th percentile of the prices."
    )
    if len(price) > 1:
        caption += " The slider starts where prices lie furthest apart."
    if len(stops) < len(price):
        caption += f" It holds that period and an even sample: {len(stops)} of {len(price):,}."
    if len(full) and full["period"].value_counts().max() > most:
        caption += f" At most {most} branches are marked, those of the highest shadow price."
    start = int(np.searchsorted(stops, widest))
    return maps.grid_map(atlas, "Price map", caption, [], frames=frames, start=start)


def _curves(part: Part, runs: Runs, price: Matrix, mean: "pd.Series[float]") -> Chart:
    periods = part["periods"]
    paid = periods["load_payment"] / periods["demand_mwh"].where(periods["demand_mwh"] > 0)
    edge = {"mode": "lines", "legendgroup": "range"}
    band = {"fill": "tonexty", "fillcolor": "rgba(154,165,177,0.22)", "showlegend": False}
    curves = [
        line("Lowest", [], runs.lowest(periods["min_price"]), GREY, width=0.5)
        | edge
        | {"showlegend": False},
        line("Highest", [], runs.highest(periods["max_price"]), GREY, width=0.5) | edge | band,
        line("Mean paid by load", [], runs.mean(paid), INK, width=2.5),
    ]
    caption = "The grey band runs from the lowest price of any bus to the highest."
    if mean.max() - mean.min() > 1e-6:
        caption += " The coloured lines are the dearest and the cheapest bus on average."
        for at, shade in ((int(mean.argmax()), ORANGE), (int(mean.argmin()), BLUE)):
            name = f"Bus {part.atlas.names([mean.index[at]])[0]}"
            curves.append(line(name, [], runs.mean(price[:, at]), shade, width=1.5))
    return over_time("Prices over time", caption, runs, _AXIS, curves)


def _by_bus(part: Part, mean: "pd.Series[float]") -> Chart:
    curve, note = ranked("Price", mean, part.atlas.names(mean.index))
    caption = f"Each bus's price, averaged over the hours, in rising order.{note}"
    layout = {"xaxis": axis("Buses, from the cheapest"), "yaxis": axis(_AXIS)}
    return Chart("Price by bus", caption, [curve], layout, height=280)


def _congested(part: Part, runs: Runs, full: pd.DataFrame) -> list[Block]:
    hours = full["period"].map(pd.Series(runs.hours, runs.periods)).astype(float)
    rent = hours * full["shadow_price"] * full["flow_mw"].abs()
    rows = (
        full.assign(hours=hours, congestion_rent=rent)
        .groupby(["branch", "from_bus", "to_bus"], as_index=False)
        .agg(
            {"limit_mw": "max", "hours": "sum", "shadow_price": "max", "congestion_rent": "sum"},
        )
        .sort_values(["congestion_rent", "hours"], ascending=False)
    )
    for end in ("from_bus", "to_bus"):
        rows[end] = part.atlas.names(rows[end])
    caption = "The shadow price is what one more MW of a branch's capacity would save an hour."
    columns = "branch hours shadow_price limit_mw from_bus to_bus"
    # Only then are the shadow price and the flow those of one and the same limit.
    if part.summary["design"] == "nodal" and part["outages"].empty:
        caption += " The rent is that times the flow, summed over the hours."
        columns = columns.replace("limit_mw", "congestion_rent limit_mw")
    names = {"hours": "At limit", "shadow_price": "Highest shadow price"}
    return table("Congested branches", caption, rows, columns, names=names)


def _dispatch(part: Part, runs: Runs) -> list[Block]:
    grid, dispatch = part.atlas.grid, part["dispatch"]
    if grid is None or dispatch.empty:
        return []
    units = grid.generators
    by_fuel = bool((units.fuel != "").any())
    group = np.where(units.fuel == "", "unknown", units.fuel) if by_fuel else units.id
    output = untidy(dispatch, runs.periods, "generator", units.id, "p_mw")
    mw = pd.DataFrame(output.T).groupby(group).sum()
    mw = mw.iloc[np.argsort(-(mw.to_numpy() @ runs.hours), kind="stable")]
    mw = mw[mw.abs().max(axis=1) > 1e-6]
    series = {str(name): row.to_numpy() for name, row in mw.iloc[:MOST_SERIES].iterrows()}
    shades = _fuel_colours(list(series) if by_fuel else [""] * len(series))
    noun, rest = "fuel" if by_fuel else "generator", mw.iloc[MOST_SERIES:]
    caption = f"The market's schedule by {noun}, without storage."
    if not series:
        return []
    if len(runs.periods) == 1:
        if len(rest):
            caption += (
                f" Another {len(rest):,} make {number(rest.to_numpy().sum(), 0)} MW together."
            )
        output_mw = {"Output": [row[0] for row in series.values()]}
        return [bars("Generation", caption, series, output_mw, "Output (MW)", noun=noun.title())]
    if len(rest):
        series[f"{len(rest):,} more"], shades = rest.sum().to_numpy(), [*shades, GREY]
    curves = [
        line(name, [], runs.mean(row), shade, width=0)
        | {"stackgroup": "all", "mode": "lines", "fillcolor": f"{shade}d0"}
        for (name, row), shade in zip(series.items(), shades, strict=True)
    ]
    return [over_time("Generation", caption, runs, "Output (MW)", curves)]


def _fuel_colours(names: list[str]) -> list[str]:
    """The customary colour of each fuel that has one, once; and else the next of the palette."""
    shades: list[str] = []
    for name in names:
        own = (shade for words, shade in _FUELS.items() if re.search(words, name, re.IGNORECASE))
        shades.append(next(s for s in (*own, *map(colour, range(12))) if s not in shades))
    return shades


def _extras(part: Part, runs: Runs) -> list[Block]:
    """What only some options give."""
    shown: list[Block] = []
    if part.summary["design"] != "nodal":
        costs = pd.DataFrame([part.summary])
        caption = f"What it takes to make the {part.summary['design']} schedule fit the grid."
        shown += table("Redispatch", caption, costs, "total_cost redispatch_cost redispatch_mwh")
    if len(zones := part["zones"]):
        names = zones["zone"].unique()
        means = {
            column: np.average(
                untidy(zones, runs.periods, "zone", names, column), axis=0, weights=runs.hours
            )
            for column in ("price", "net_export_mw")
        }
        caption = "Each zone's price and net export, averaged over the hours."
        shown += table("Zones", caption, pd.DataFrame({"zone": names, **means}), most=30)
    for name, by, title, caption in (
        ("shed", "shed_mw", "Load shed", "Demand that was not served, the most first."),
        ("outages", "shadow_price", "Limits after an outage", "The dearest first."),
        ("make_whole", "payment", "Make-whole payments", "Costs that the prices do not cover."),
    ):
        if len(rows := part[name]):
            shown += table(title, caption, rows.sort_values(by, ascending=False))
    return shown
