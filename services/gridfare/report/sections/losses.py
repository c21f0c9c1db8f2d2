"""Contract losses: corrected prices, what each owner is due, and corrected offers."""

import numpy as np
import pandas as pd

from gridfare.report.blocks import MOST_ROWS, Block, Chart, choice, table
from gridfare.report.charts import BLUE, GREY, axis, bars, line, plain, staircase
from gridfare.report.part import Part
from gridfare.report.units import PRICE

FIGURES = {
    "loss_mwh": "Losses, as charged",
    "contract_mwh": "Sold under contract",
    "contract_loss_mwh": "Losses of the contracts",
    "loss_cost": "Paid for them",
}
_MOST_CONSUMERS = 12


def blocks(part: Part) -> list[Block]:
    periods, summary = part["periods"], part.summary
    hours = periods.set_index("period")["hours"]
    ways = {
        "Actual": summary["actual_loss_mwh"],
        "Optimal": summary["optimal_loss_mwh"],
        "Economic": summary["economic_loss_mwh"],
    }
    caption = (
        "Losses as current really divides (actual), if it divided by resistance alone (optimal), "
        "and if generators also moved to cut losses (economic)."
    )
    series = {"Losses": list(ways.values())}
    return [
        *_contracts(part, hours),
        *_owners(part, hours),
        bars("How low losses could be", caption, ways, series, "Losses (MWh)"),
        *_offers(part),
    ]


def _contracts(part: Part, hours: "pd.Series[float]") -> list[Block]:
    rows = part["contracts"].dropna(subset="mw")
    if rows.empty:
        return []
    length = rows["period"].map(hours)
    mwh = rows["mw"] * length
    weight = mwh.where(mwh.groupby(rows["contract"]).transform("sum") > 0, length)
    prices = ["price", "corrected_price"]
    parts = (
        rows[prices]
        .mul(weight, axis=0)
        .assign(
            weight=weight, mwh=mwh, loss_mwh=rows["loss_mw"] * length, loss_cost=rows["loss_cost"]
        )
    )
    sums = parts.groupby(rows["contract"], sort=False).sum()
    sums[prices] = sums[prices].div(sums["weight"], axis=0)
    named = rows.groupby("contract")[["generator", "load"]]
    parties = named.first().where(named.nunique() == 1, "several")
    sums = sums.join(parties).sort_values("mwh", ascending=False, kind="stable").reset_index()
    top = sums.iloc[:MOST_ROWS]
    series = {"Correction": top["corrected_price"] - top["price"]}
    added = (
        "What losses add to the price of each of the largest contracts. One below 0 runs against "
        "the flow, and so lowers losses."
    )
    caption = "The largest first. Prices are means over the periods, weighted by energy."
    columns = "contract generator load mwh loss_mwh price corrected_price loss_cost"
    return [
        *table("Contracts and their corrected prices", caption, sums, columns),
        bars(
            "Price corrections",
            added,
            top["contract"],
            series,
            f"Correction ({PRICE})",
            noun="Contract",
        ),
    ]


def _owners(part: Part, hours: "pd.Series[float]") -> list[Block]:
    rows = part["networks"]
    rows = rows[rows["contract"].isin(part["contracts"].dropna(subset="mw")["contract"].unique())]
    sums = (
        rows.assign(loss_mwh=rows["loss_mw"] * rows["period"].map(hours))
        .groupby("owner", as_index=False)
        .agg({"loss_mwh": "sum", "loss_price": "first", "loss_cost": "sum"})
        .sort_values("loss_cost", ascending=False)
    )
    caption = "The losses that the contracts cause in each owner's branches, and their cost."
    return table("What each network owner is due", caption, sums)


def _offers(part: Part) -> list[Block]:
    merit = part["merit_order"]
    loads = merit["load"].unique()
    options = {
        load: _ladder(merit[merit["load"] == load], len(loads)) for load in loads[:_MOST_CONSUMERS]
    }
    return choice("Consumer", options)


def _ladder(rows: pd.DataFrame, consumers: int) -> list[Block]:
    load = rows["load"].iloc[0]
    bounded = np.isfinite(rows["mw"])
    rows = rows.assign(width=rows["mw"].where(bounded, max(rows["mw"][bounded].sum() / 10, 1)))
    data = []
    for name, price, rank, shade in (
        ("As offered", "price", "rank", GREY),
        ("With losses", "corrected_price", "corrected_rank", BLUE),
    ):
        ordered = rows.sort_values(rank)
        x, y, step = staircase(ordered["width"], ordered[price])
        curve = line(name, x, y, shade, hover="%{text}: %{y:,.2f}<extra></extra>")
        text = plain(ordered["generator"].iloc[step])
        data.append(curve | {"text": text, "mode": "lines"})
    caption = (
        f"Every offer from the cheapest, before and after the cost of its losses to load {load}."
    )
    if not bounded.all():
        caption += " An offer with no limit is drawn as a short step."
    if consumers > _MOST_CONSUMERS:
        caption += f" The first {_MOST_CONSUMERS} of {consumers:,} consumers can be chosen."
    layout = {"xaxis": axis("Power offered (MW)"), "yaxis": axis(f"Price ({PRICE})")}
    columns = "corrected_rank rank generator mw price corrected_price"
    names = {"corrected_rank": "Rank", "rank": "Rank as offered"}
    told = f"The offers in the order in which load {load} should take them."
    return [
        Chart("Corrected offers", caption, data, layout),
        *table("The corrected merit order", told, rows, columns, most=8, names=names),
    ]
