"""Tracing: who supplies whom, and who pays for the network by each method."""

import numpy as np
import pandas as pd

from gridfare.report import maps
from gridfare.report.blocks import MOST_ROWS, Block, Chart, table
from gridfare.report.charts import BLUE, GREY, ORANGE, bars, colour, plain, short
from gridfare.report.part import Part
from gridfare.report.units import MONEY, unit_of

FIGURES = {
    "network_cost": "Network cost",
    "generator_cost": "Paid by generators",
    "load_cost": "Paid by loads",
    "unallocated_cost": "Paid by nobody",
    "loss_mwh": "Losses",
}
_METHODS = {"bialek": "Bialek tracing", "ggdf": "GGDF", "postage": "Postage stamp"}
_DELIVERIES = 18
_COST = f"Network charge ({MONEY})"


def blocks(part: Part) -> list[Block]:
    caption = (
        "What each zone's users pay, and what its branches earn. A zone with a positive balance "
        "is owed it by the others."
    )
    zones = part["zones"]
    if len(zones):
        zones = zones.sort_values("balance", key=abs, ascending=False)
    return [
        *_supply(part),
        *_side(part, "load"),
        *_side(part, "generator"),
        *_branches(part),
        *table("Settlement between zones", caption, zones),
    ]


def _supply(part: Part) -> list[Block]:
    supply = part["supply"]
    top = supply[supply["mwh"] > 0].nlargest(_DELIVERIES, "mwh")
    if top.empty:
        return []
    (source, sources), (sink, sinks) = pd.factorize(top["generator"]), pd.factorize(top["load"])
    unit, names = unit_of("mwh", part.summary["quantity"]), [*sources, *sinks]
    shades = [colour(at) for at in range(len(sources))]
    sankey = {
        "type": "sankey",
        "arrangement": "fixed",
        "valueformat": ",.1f",
        "valuesuffix": f" {unit}",
        "textfont": {"shadow": "none"},
        "node": {
            "label": short(names),
            "customdata": plain(names),
            "color": shades + [GREY] * len(sinks),
            "line": {"width": 0},
            "pad": 12,
            "thickness": 12,
            "hovertemplate": "%{customdata}",
        },
        "link": {
            "source": source,
            "target": sink + len(sources),
            "value": top["mwh"].to_numpy(),
            "color": [f"{shades[at]}48" for at in source],
            "hovertemplate": "%{source.customdata} to %{target.customdata}",
        },
    }
    caption = f"Generators are on the left and loads on the right; a band's width is {unit} traced."
    if len(top) < len(supply):
        share = top["mwh"].sum() / supply["mwh"].sum()
        caption += (
            f" These are the {len(top)} largest of {len(supply):,} deliveries, and carry "
            f"{share:.0%} of the energy."
        )
    layout = {"margin": {"l": 2, "r": 2, "t": 8, "b": 12}}
    height = 160 + 20 * max(len(sources), len(sinks))
    return [Chart("Who supplies whom", caption, [sankey], layout, height)]


def _side(part: Part, side: str) -> list[Block]:
    method, quantity = part.summary["method"], part.summary["quantity"]
    charges, compared = part["charges"], part["comparison"]
    charges = charges[charges["side"] == side]
    if not charges["cost"].any():
        return []
    compared = (
        compared[compared["side"] == side] if len(compared) else charges.assign(method=method)
    )
    cost = compared.pivot_table("cost", "user", "method", aggfunc="sum", sort=False)
    top = cost.loc[cost.max(axis=1).nlargest(10).index]
    series = {_METHODS.get(name, name): top[name] for name in top.columns}
    caption = f"The {len(top)} {side}s that pay the most, of {len(cost):,}"
    caption += ", under each way of sharing the same cost." if len(series) > 1 else "."
    title = f"What {side}s pay{', by method' * (len(series) > 1)}"
    shown: list[Block] = [bars(title, caption, top.index, series, _COST, noun=side.title())]
    if part.atlas.grid:
        summed = charges.groupby("bus")[["cost", "mwh"]].sum()
        values = part.atlas.by_dot(summed["cost"] / summed["mwh"].where(summed["mwh"] > 0))
        label = f"Charge ({unit_of('cost_per_mwh', quantity)})"
        dots = maps.value_dots(part.atlas, values, label, maps.colour_span(values))
        caption = (
            f"The network charge for each unit of energy of the {side}s at a bus, by "
            f"{_METHODS[method]}. Buses with none have no dot."
        )
        shown += maps.grid_map(part.atlas, f"Where {side}s pay the most", caption, [dots])
    groups = part["groups"]
    for by, rows in groups[groups["side"] == side].groupby("by"):
        if len(rows := rows[rows["mwh"] > 0]) > 1 and (side, by) != ("load", "fuel"):
            shown += table(
                f"What {side}s pay, by {by}",
                f"Charges by {_METHODS[method]}, the highest first.",
                rows.sort_values("cost", ascending=False),
                "group mwh cost cost_per_mwh",
                quantity=quantity,
                names={"group": str(by).title(), "cost": "Charge", "cost_per_mwh": "Unit charge"},
            )
    return shown


def _branches(part: Part) -> list[Block]:
    top = part["branches"].nlargest(MOST_ROWS, "cost")
    if not np.any(top["cost"] > 0):
        return []
    series = {"Loads": top["load_cost"], "Generators": top["generator_cost"]}
    if top["unallocated_cost"].any():
        series["Nobody"] = top["unallocated_cost"]
    caption = "The cost of each of the dearest branches over the periods, and which side pays it."
    title, shades = "The dearest branches", [BLUE, ORANGE, GREY]
    return [
        bars(
            title,
            caption,
            top["branch"],
            series,
            f"Cost ({MONEY})",
            stacked=True,
            shades=shades,
            noun="Branch",
        )
    ]
