"""Price zones: the map, the prices in each zone, and the evidence for their number."""

import numpy as np
import pandas as pd

from gridfare.report import maps
from gridfare.report.blocks import Block, Chart, Section, Spec, choice, table
from gridfare.report.charts import BLUE, RED, axis, colour, line, over_time, rule
from gridfare.report.part import Part
from gridfare.report.sections import designs
from gridfare.report.thinning import MOST_POINTS, Runs, evenly
from gridfare.report.units import PRICE

FIGURES = {
    "count": "Zones",
    "explained": "Price variation explained",
    "silhouette": "Mean silhouette",
    "suggested_count": "Count at the elbow",
}
_MOST_ZONES = 12


def blocks(part: Part) -> list[Block]:
    columns = "zone buses mean min max demand_mw silhouette contiguous"
    caption = "The mean, lowest and highest of the buses' mean prices in each zone."
    names = {"mean": "Mean price", "min": "Lowest", "max": "Highest", "contiguous": "Connected"}
    return [
        *(_maps(part) if part.atlas.grid else []),
        *table("The zones", caption, part["statistics"], columns, most=30, names=names),
        *_curves(part),
        *_elbow(part),
        *_silhouettes(part),
    ]


def further(part: Part) -> list[Section]:
    return [designs.section(part)] if len(part["comparison"]) else []


def _maps(part: Part) -> list[Block]:
    atlas, buses, summary = part.atlas, part["buses"], part.summary
    caption = "Each colour is a zone."
    if atlas.zones:
        given = (buses["polygon"] != "").any()
        caption += (
            " Zones are drawn on the polygons that were given; one with no bus joins a zone nearby."
            if given
            else " No polygons were given, so each zone is the land nearest to its buses."
        )
    zone = buses.set_index("bus")["zone"]
    chosen = f"{summary['count']} zones by {summary['method']}"
    options = {f"{chosen} (chosen)": maps.zone_map(atlas, "Zone map", caption, zone, outlined=True)}
    if len(candidates := part["candidates"]):
        best = part["comparison"].dropna(subset="rank").drop_duplicates("method")
        for method, count in zip(best["method"], best["count"], strict=True):
            rows = candidates[(candidates["method"] == method) & (candidates["count"] == count)]
            if len(rows) and method != summary["method"]:
                caption = "Each colour is a zone, in the best zoning that this method found."
                options[f"{count} zones by {method}"] = maps.zone_map(
                    atlas, "Zone map", caption, rows.set_index("bus")["zone"], outlined=False
                )
    return choice("Zoning", options)


def _curves(part: Part) -> list[Block]:
    prices = part["zone_prices"]
    periods, zones = prices["period"].unique(), prices["zone"].unique()
    if len(periods) < 2:
        return []
    grid = part.atlas.grid
    hours = pd.Series(grid.periods.hours, grid.periods.id) if grid else pd.Series(dtype=float)
    runs = Runs(np.asarray(periods), np.asarray(hours.reindex(periods).fillna(1), dtype=np.float64))
    price = prices["mean_price"].to_numpy().reshape(len(periods), -1)
    curves = [
        line(f"Zone {zone}", [], runs.mean(price[:, at]), colour(at))
        for at, zone in enumerate(zones[:_MOST_ZONES])
    ]
    caption = (
        "The mean of the nodal prices in each zone. Where the lines part, the grid is congested."
    )
    if len(zones) > _MOST_ZONES:
        caption += f" The first {_MOST_ZONES} of {len(zones)} zones are drawn."
    return [over_time("Prices by zone", caption, runs, f"Price ({PRICE})", curves)]


def _elbow(part: Part) -> list[Block]:
    elbow = part["elbow"]
    if len(elbow) < 2:
        return []
    x, at = elbow["count"].to_numpy(), elbow["suggested"].to_numpy()
    counts = axis("Number of zones", tickformat="d", dtick=1 if len(x) <= 20 else None)

    def curves(name: str, y: "pd.Series[float]") -> list[Spec]:
        hover = "%{x} zones: %{y:,.2f}<extra></extra>"
        ring = {"symbol": "circle-open", "size": 16, "color": RED, "line": {"width": 2}}
        chosen = line("Suggested", x[at], y[at], RED, hover=hover)
        return [line(name, x, y, BLUE, hover=hover), chosen | {"mode": "markers", "marker": ring}]

    left = curves("K-means", 100 * (1 - elbow["explained"]))
    bend = (
        "The price variation that is left inside zones (WCSS), as a share of that of one zone. "
        "Past the ringed bend, one more zone gains less."
    )
    fit = (
        "The mean silhouette at each count: near 1, buses are much closer in price to their own "
        "zone than to the next."
    )
    left_axis = axis("Variation left (%)", rangemode="tozero")
    return [
        Chart("Elbow", bend, left, {"xaxis": counts, "yaxis": left_axis}, 290),
        Chart(
            "Silhouette by number of zones",
            fit,
            curves("K-means", elbow["silhouette"]),
            {"xaxis": counts, "yaxis": axis("Mean silhouette (−1 to 1)")},
            290,
        ),
    ]


def _silhouettes(part: Part) -> list[Block]:
    rows = part["zones"].dropna(subset="silhouette")
    if rows.empty:
        return []
    order = pd.Index(part["statistics"]["zone"]).get_indexer(pd.Index(rows["zone"]))
    rows = rows.assign(order=order).sort_values(["order", "silhouette"], ascending=[True, False])
    rows = rows.assign(place=np.arange(len(rows)))
    data = []
    for _, own in rows.groupby("order"):
        end = own["place"].iloc[-1] + 1
        own = own.iloc[evenly(len(own), max(2, MOST_POINTS * len(own) // len(rows)))]
        x, y = (
            np.append(own["place"], end),
            np.append(own["silhouette"], own["silhouette"].iloc[-1]),
        )
        shade = colour(own["order"].iloc[0])
        area: Spec = {"mode": "lines", "fill": "tozeroy", "fillcolor": shade}
        area["showlegend"] = part.summary["count"] <= _MOST_ZONES
        data.append(line(f"Zone {own['zone'].iloc[0]}", x, y, shade, shape="hv", width=0) | area)
    data.append(rule("Mean", [0, len(rows)], [rows["silhouette"].mean()] * 2))
    caption = (
        "Each bus's silhouette, zone by zone. A bus below 0 is closer in price to another zone "
        "than to its own."
    )
    layout = {"xaxis": axis("Buses"), "yaxis": axis("Silhouette (−1 to 1)", zeroline=True)}
    return [Chart("Silhouette by bus", caption, data, layout, 300)]
