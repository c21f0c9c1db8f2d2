"""Power flow: loadings, voltages and broken limits."""

import pandas as pd

from gridfare.report import maps
from gridfare.report.blocks import Block, Chart, table
from gridfare.report.charts import BLUE, INK, ORANGE, RED, axis, line, over_time, ranked, rule
from gridfare.report.part import Part
from gridfare.report.thinning import Runs
from gridfare.report.units import number

FIGURES = {
    "demand_mwh": "Demand",
    "loss_mwh": "Losses",
    "max_loading": "Highest loading",
    "overloads": "Branches overloaded",
    "voltage_violations": "Buses outside voltage limits",
    "insecure_outages": "Outages that overload",
}
_KINDS = {
    "overload": "Overload (MVA)",
    "angle": "Angle (degrees)",
    "low_voltage": "Low voltage (pu)",
    "high_voltage": "High voltage (pu)",
    "generator_mw": "Generator (MW)",
    "generator_mvar": "Generator (Mvar)",
    "storage_mw": "Storage (MW)",
    "link_mw": "Link (MW)",
    "link_mvar": "Link (Mvar)",
}
_BUSY = 0.8
_OVER = 1 + 1e-6


def blocks(part: Part) -> list[Block]:
    branches, ac = part["branches"], part.summary["model"] == "ac"
    rated = bool(branches["loading"].notna().any())
    size = (branches["loading"] if rated else branches["from_mw"].abs()).dropna()
    peaks = branches.loc[size.groupby(branches["branch"]).idxmax()]
    peaks = peaks.loc[size[peaks.index].sort_values(ascending=False, kind="stable").index]
    shown = _map(part, peaks, ac) if part.atlas.grid else []
    if len(peaks):
        measure, y_title = ("loading", "Loading (%)") if rated else ("flow", "Flow (MW)")
        values = (100 if rated else 1) * size[peaks.index]
        curve, note = ranked(measure.title(), values, "Branch " + peaks["branch"])
        data = [curve, rule("Rating", [1, len(peaks)], [100, 100])] if rated else [curve]
        caption = f"The highest {measure} of each {'rated ' * rated}branch in any period.{note}"
        layout = {"xaxis": axis("Branches, from the busiest"), "yaxis": axis(y_title)}
        shown.append(Chart("How hard the branches work", caption, data, layout, 300))
        columns = "branch loading from_mw limit_mw from_bus to_bus period"
        caption = "Each in its busiest period. The flow is what enters at the first bus."
        shown += table(
            "Busiest branches", caption, peaks, columns, most=8, names={"from_mw": "Flow"}
        )
    return [*shown, *_over_time(part, ac), *_violations(part)]


def _map(part: Part, peaks: pd.DataFrame, ac: bool) -> list[Block]:
    atlas, buses = part.atlas, part["buses"]
    live = buses[buses["energised"]].groupby("bus")
    if ac:
        values, title = atlas.by_dot(live["vm_pu"].min()), "Lowest voltage (pu)"
        span, caption = maps.colour_span(values), "Dots show each bus's lowest voltage."
    else:
        values, title = atlas.by_dot(live["p_mw"].mean()), "Net injection (MW)"
        reach = max(map(abs, maps.colour_span(values)))
        span, caption = (
            (-reach, reach),
            "Dots show each bus's generation less its load, on average.",
        )
    data = [maps.value_dots(atlas, values, title, span, diverging=not ac)]
    busy = peaks[peaks["loading"] >= _BUSY]
    drawn = busy.iloc[: maps.MOST_LINES]
    over = drawn["loading"] > _OVER
    for name, rows, shade in (
        (f"{_BUSY:.0%} to 100% loaded", drawn[~over], INK),
        ("Overloaded", drawn[over], RED),
    ):
        notes = [f"{number(100 * share, 1)}% at its highest" for share in rows["loading"]]
        data += maps.picked_lines(atlas, name, rows, notes, shade, 2.5) if len(rows) else []
    if len(busy):
        caption += f" Bold branches reach {_BUSY:.0%} of their rating in some period."
    if len(drawn) < len(busy):
        caption += f" The {len(drawn)} most loaded of {len(busy):,} are marked."
    return maps.grid_map(atlas, "Where the grid is strained", caption, data)


def _over_time(part: Part, ac: bool) -> list[Block]:
    periods = part["periods"]
    if len(periods) < 2:
        return []
    runs = Runs.of(periods)
    if not ac:
        curve = line("Demand", [], runs.mean(periods["demand_mwh"] / periods["hours"]), BLUE)
        caption = "Power taken by loads and shunts in each period."
        return [over_time("Demand over time", caption, runs, "Demand (MW)", [curve])]
    voltages = [
        line(name, [], values, shade, hover="%{fullData.name}: %{y:.3f}<extra></extra>")
        for name, values, shade in (
            ("Highest", runs.highest(periods["max_vm_pu"]), ORANGE),
            ("Lowest", runs.lowest(periods["min_vm_pu"]), BLUE),
        )
    ]
    loss = line("Losses", [], runs.mean(periods["loss_mwh"] / periods["hours"]), BLUE)
    extremes = "The highest and the lowest voltage of any live bus in each period."
    lost = "Power lost in branches and links in each period."
    return [
        over_time("Voltages over time", extremes, runs, "Voltage (pu)", voltages),
        over_time("Losses over time", lost, runs, "Losses (MW)", [loss]),
    ]


def _violations(part: Part) -> list[Block]:
    shown: list[Block] = []
    if len(rows := part["violations"]):
        excess = (rows["value"] - rows["limit"]).abs()
        worst = rows.loc[excess.groupby([rows["kind"], rows["id"]]).idxmax()]
        rank = excess[worst.index].groupby(worst["kind"]).rank(ascending=False, method="first")
        worst = worst.loc[rank.sort_values(kind="stable").index]
        worst = worst.assign(kind=worst["kind"].replace(_KINDS))
        caption = "Each element at its worst, and the worst of each kind first."
        shown += table("Broken limits", caption, worst, "kind id period value limit")
    if len(rows := part["outages"]):
        caption = "Overloads that the loss of one branch causes or worsens, the worst first."
        names = {"flow_mw": "After"}
        shown += table("Outages", caption, rows.sort_values("loading")[::-1], names=names)
    return shown
