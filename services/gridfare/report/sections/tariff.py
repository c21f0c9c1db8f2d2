"""Tariffs: against the flat tariff, what they are made of, their routes, and any quote."""

from itertools import pairwise

import numpy as np
import pandas as pd

from gridfare.report import maps
from gridfare.report.blocks import Block, Chart, table
from gridfare.report.charts import BLUE, GREEN, GREY, ORANGE, axis, bars, line, plain, rule, stroke
from gridfare.report.part import Part
from gridfare.report.thinning import MOST_POINTS, evenly
from gridfare.report.units import PRICE

FIGURES = {
    "flat_tariff": "Flat tariff",
    "revenue_requirement": "Revenue to recover",
    "buses_paying_less": "Buses that pay less",
    "buses_paying_more": "Buses that pay more",
    "quote_mw": "Quoted",
    "quote_price": "Price of the quote",
}
_AXIS = f"Tariff ({PRICE})"
_EXTREMES = 6
_STEP = " > "


def blocks(part: Part) -> list[Block]:
    stages, tariffs = part["stages"], part["tariffs"]
    routes = stages.drop_duplicates("bus", keep="last").dropna(subset="price")
    priced = tariffs.dropna(subset="tariff").sort_values("tariff", kind="stable")
    paying = priced[priced["demand_mwh"] > 0]
    paying = paying if len(paying) else priced
    shown = _quote(part)
    if len(paying):
        flat = float(paying["flat_tariff"].iloc[0])
        shown += [
            _against_flat(part, paying, flat),
            *_map(part, priced),
            _made_of(part, paying, flat),
        ]
    return [*shown, *_routes(part, routes, paying), *_sites(part)]


def _against_flat(part: Part, paying: pd.DataFrame, flat: float) -> Chart:
    rank = evenly(len(paying), MOST_POINTS)
    rows = paying.iloc[rank]
    gap = rows["tariff"].to_numpy() - flat
    names = np.array(plain(part.atlas.names(rows["bus"])), dtype=object)
    data = [
        {
            "type": "bar",
            "name": name,
            "x": (rank + 1)[held],
            "y": gap[held],
            "base": flat,
            "width": 0.85 if len(rank) < 120 else 1.6 * len(paying) / len(rank),
            "hovertext": names[held],
            "customdata": rows["tariff"].to_numpy()[held],
            "marker": {"color": shade, "line": {"width": 0}},
            "hovertemplate": "%{hovertext}: %{customdata:,.2f}<extra></extra>",
        }
        for name, held, shade in (("Pays less", gap < 0, BLUE), ("Pays more", gap >= 0, ORANGE))
    ]
    data.append(rule("Flat tariff", [0.5, len(paying) + 0.5], [flat, flat]))
    caption = "Each bar runs from the flat tariff to the tariff of one bus with demand."
    if len(rank) < len(paying):
        caption += f" {len(rank)} evenly spaced ranks of {len(paying):,} are drawn."
    layout = {"xaxis": axis("Buses, from the cheapest"), "yaxis": axis(_AXIS), "barmode": "overlay"}
    return Chart("Tariffs against the flat tariff", caption, data, layout)


def _map(part: Part, priced: pd.DataFrame) -> list[Block]:
    if not part.atlas.grid:
        return []
    values = part.atlas.by_dot((priced["tariff"] - priced["flat_tariff"]).set_axis(priced["bus"]))
    reach = max(map(abs, maps.colour_span(values)))
    title = f"Above flat ({PRICE})"
    dots = maps.value_dots(part.atlas, values, title, (-reach, reach), diverging=True)
    caption = "Blue buses pay less than the flat tariff, and orange ones more."
    return maps.grid_map(part.atlas, "Who gains and who loses", caption, [dots])


def _extremes(rows: pd.DataFrame) -> pd.DataFrame:
    """The first and the last few."""
    few = len(rows) <= 2 * _EXTREMES
    return rows if few else pd.concat([rows.iloc[:_EXTREMES], rows.iloc[-_EXTREMES:]])


def _made_of(part: Part, paying: pd.DataFrame, flat: float) -> Chart:
    rows = _extremes(paying)
    series = {name.title(): rows[name] for name in ("production", "transport", "losses")}
    shades = [BLUE, ORANGE, GREEN]
    if part.summary["basis"] == "cheapest":
        series, shades = {"Cheapest route": rows["cheapest_price"]}, [BLUE]
    series["Residual"] = rows["residual"]
    caption = (
        "The parts of the lowest and the highest tariffs. The residual is the same everywhere, and "
        "makes the tariffs recover the revenue; if it is negative, it lies left of 0."
    )
    return bars(
        "What tariffs are made of",
        caption,
        part.atlas.names(rows["bus"]),
        series,
        _AXIS,
        stacked=True,
        shades=[*shades, GREY],
        mark=("Flat tariff", flat),
        noun="Bus",
    )


def _routes(part: Part, routes: pd.DataFrame, paying: pd.DataFrame) -> list[Block]:
    atlas, shown = part.atlas, []
    if atlas.grid and len(routes):
        size = 8 if len(routes) < 300 else 5
        drawn = routes.iloc[evenly(len(routes), len(atlas.shown))]
        hops = {hop for route in drawn["route"] for hop in pairwise(route.split(_STEP))}
        ends = atlas.segments(pd.DataFrame(sorted(hops), columns=["from_bus", "to_bus"]))
        used = stroke("On a cheapest route", ends["x"], ends["y"], BLUE, width=size / 4)
        starts = drawn[drawn["route"] == drawn["bus"]]
        x, y = atlas.places(starts["bus"]).T
        plants = line("Supplied on the spot", x, y, GREEN, hover="%{text}<extra></extra>")
        plants |= {"mode": "markers", "marker": {"color": GREEN, "symbol": "square", "size": size}}
        plants["text"] = plain(starts["bus"] + ": " + starts["source"])
        caption = (
            "Blue branches bring a bus its cheapest supply, from a plant at most "
            f"{part.summary['stages']} branches away. At a green bus, its own plant is cheapest."
        )
        shown += maps.grid_map(atlas, "Cheapest routes", caption, [used, plants])
    names = {"price": "Cheapest price", "source": "Plant", "deviation_pct": "Against flat"}
    if len(paying):
        rows = _extremes(paying).merge(routes, on="bus", how="left")
        columns = "bus tariff deviation_pct price source route"
        caption = (
            "The lowest and the highest tariffs, each with its cheapest plant and the way there."
        )
    else:
        rows, columns = _extremes(routes.sort_values("price")), "bus price source route"
        caption = "The cheapest and the dearest buses, each with its plant and the way there."
    rows = rows.assign(bus=atlas.names(rows["bus"]))
    return [*shown, *table("Prices and routes", caption, rows, columns, names=names)]


def _quote(part: Part) -> list[Block]:
    verdict = str(part.summary.get("quote_verdict")).replace("_", " ")
    caption = f"Each plant and route in the quote. The verdict is: {verdict}."
    flows = part["quote_flows"]
    return [
        *table("The quote", caption, part["quote"], "generator fuel mw price route", most=25),
        *table(
            "Branches that the quote overloads",
            "Flows at the peak, before and after the quote.",
            flows[flows["overload_mw"] > 0],
        ),
        *table("Other buses", "Where the same request would be accepted.", part["alternatives"]),
    ]


def _sites(part: Part) -> list[Block]:
    sites = part["sites"]
    if sites.empty:
        return []
    best = sites[sites["rank"] <= 4]
    best = best.assign(bus=part.atlas.names(best["bus"]))
    caption = "Where one more MW of load would pay the least, and of a plant would earn the most."
    return table("Best sites for a newcomer", caption, best, names={"connect": "Newcomer"})
