"""Uniform, zonal and nodal markets side by side, from a comparison of zonings."""

import pandas as pd

from gridfare.report.blocks import Block, Chart, Column, Section, Table, table
from gridfare.report.charts import BLUE, ORANGE, axis, bars, colour, line, rule
from gridfare.report.part import Part
from gridfare.report.units import MONEY, number, unit_of

_MEASURES = {
    "count": "Price areas",
    "total_cost": "Market schedule",
    "redispatch_cost": "Redispatch",
    "final_cost": "Both together",
    "redispatch_mwh": "Redispatched",
    "load_payment": "Paid by load",
    "congestion_rent": "Congestion rent",
}


def section(part: Part) -> Section:
    rows, summary = part["comparison"], part.summary
    method = rows["method"]
    picked = {
        "Uniform": rows[method == "uniform"],
        "The grid's zones": rows[method == "given"],
        "Zonal": rows[(method == summary["method"]) & (rows["count"] == summary["count"])],
        "Nodal": rows[method == "nodal"],
    }
    designs = pd.concat({name: own.iloc[:1] for name, own in picked.items()}).droplevel(1)
    cleared = designs.dropna(subset="final_cost")
    caption = "The zonings that were tried, from the least redispatch to the most."
    columns = "rank method count redispatch_cost final_cost explained contiguous"
    if (rows["status"] != "solved").any():
        columns += " status"
    names = {"count": "Zones", "final_cost": "With the market", "contiguous": "Connected"}
    zonings = rows[~method.isin(["uniform", "nodal"])]
    blocks = [
        _side_by_side(designs),
        *_costs(cleared),
        *_by_count(rows),
        *table("Zonings compared", caption, zonings, columns, names=names),
    ]
    question = (
        "What does it cost to run the market with one price, a price a zone, or a price a bus?"
    )
    return Section("designs", "Uniform, zonal and nodal", question, _told(cleared), blocks=blocks)


def _told(cleared: pd.DataFrame) -> list[str]:
    if "Nodal" not in cleared.index:
        return []
    extra = cleared["final_cost"] - cleared["final_cost"]["Nodal"]
    subjects = {"Uniform": "one price", "The grid's zones": "the grid's own zones"}
    told = []
    for name, amount in extra.drop("Nodal").items():
        subject = subjects.get(str(name), f"the {cleared['count'][str(name)]} chosen zones")
        gap = f"{number(abs(amount), 2)} {'more' if amount > 0 else 'less'} than"
        gap = gap if abs(amount) >= 0.005 else "the same as"
        told.append(f"With {subject}, market and redispatch cost {gap} with nodal prices.")
    return told


def _side_by_side(designs: pd.DataFrame) -> Table:
    columns = [Column("Measure"), *(Column(name, numeric=True) for name in designs.index)]
    cells = [
        [
            f"{label} ({unit})" if (unit := unit_of(key)) else label,
            *(number(value, 0) for value in designs[key]),
        ]
        for key, label in _MEASURES.items()
    ]
    caption = (
        "The same demand and offers under each design. A market that sees less of the grid finds "
        "a cheaper schedule, which the operator must then pay to correct."
    )
    return Table("Side by side", caption, columns, cells)


def _costs(cleared: pd.DataFrame) -> list[Block]:
    if len(cleared) < 2:
        return []
    least = cleared["total_cost"].min()
    series = {
        "In the market": cleared["total_cost"] - least,
        "Redispatch": cleared["redispatch_cost"],
    }
    caption = (
        f"What each design costs beyond the cheapest market schedule ({number(least, 0)}), "
        "and whether that is paid in the market or in redispatch. The shortest bar is the cheapest."
    )
    title, x_title = "The cost of congestion", f"Extra cost ({MONEY})"
    return [
        bars(title, caption, cleared.index, series, x_title, stacked=True, shades=[BLUE, ORANGE])
    ]


def _by_count(rows: pd.DataFrame) -> list[Block]:
    ranked = rows[rows["rank"].notna() & (rows["method"] != "given")].sort_values("count")
    if ranked["count"].nunique() < 2:
        return []
    hover = "%{fullData.name}, %{x} zones: %{y:,.0f}<extra></extra>"
    data = [
        line(str(name), own["count"].to_numpy(), own["redispatch_cost"], colour(at), hover=hover)
        for at, (name, own) in enumerate(ranked.groupby("method"))
    ]
    span = [ranked["count"].min(), ranked["count"].max()]
    for cost in rows["redispatch_cost"][rows["method"] == "uniform"].dropna():
        data.append(rule("One price", span, [cost, cost]))
    layout = {
        "xaxis": axis("Number of zones", tickvals=ranked["count"].unique()),
        "yaxis": axis(f"Redispatch ({MONEY})", rangemode="tozero"),
    }
    caption = "The cost of redispatch that each method's zones leave, against that of one price."
    return [Chart("Redispatch by number of zones", caption, data, layout)]
