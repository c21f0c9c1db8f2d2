"""The tree of Ward's merges behind the game's clusters."""

import numpy as np
import pandas as pd

from gridfare.report.blocks import Block, Chart, Spec
from gridfare.report.charts import GREY, axis, colour, short, stroke

_MOST_LEAVES = 24


def dendrogram(linkage: pd.DataFrame, leaves: pd.DataFrame, units: pd.DataFrame) -> list[Block]:
    """The top of the last tree of one period. A branch within one cluster has its colour."""
    if linkage.empty:
        return []
    stage = linkage["stage"].max()
    merges, leaves = (rows[rows["stage"] == stage] for rows in (linkage, leaves))
    of_unit = units.set_index("unit")["cluster"]
    names = sorted(set(of_unit) - {""}, key=lambda name: (len(name), name))
    cluster = dict(zip(leaves["node"], leaves["unit"].map(of_unit), strict=True))
    label = dict(zip(leaves["node"], leaves["unit"], strict=True))
    position = dict(zip(leaves["node"], leaves["position"], strict=True))
    rows = list(zip(*(merges[c] for c in ("node", "left", "right", "height", "size")), strict=True))
    for node, left, right, _, size in rows:
        cluster[node] = cluster[left] if cluster[left] == cluster[right] else ""
        label[node], position[node] = f"{size:,} units", min(position[left], position[right])
    top = rows[-(_MOST_LEAVES - 1) :]
    tips = sorted(
        {n for row in top for n in row[1:3]} - {row[0] for row in top}, key=position.__getitem__
    )
    at = {node: (0.0, float(row)) for row, node in enumerate(tips)}
    paths: dict[str, list[tuple[float, float]]] = {name: [] for name in (*names, "")}
    for node, left, right, height, _ in top:
        at[node] = (height, (at[left][1] + at[right][1]) / 2)
        for child in (left, right):
            paths[cluster[child]] += [at[child], (height, at[child][1]), (np.nan, np.nan)]
        paths[cluster[node]] += [(height, at[left][1]), (height, at[right][1]), (np.nan, np.nan)]
    data: list[Spec] = []
    for number, (name, points) in enumerate(paths.items()):
        x, y = np.array(points).reshape(-1, 2).T
        data += [stroke(name, x, y, colour(number) if name else GREY)] if points else []
    caption = (
        "Units whose bid curves are alike join early, on the left; the further right two groups "
        "join, the more they differ."
    )
    if len(tips) < len(leaves):
        caption += f" The {len(leaves):,} units are drawn as the last {len(tips)} groups."
    if stage > 1:
        caption += " Abnormal bidders are left out."
    ticks = {"tickvals": np.arange(len(tips)), "ticktext": short(label[tip] for tip in tips)}
    layout = {
        "xaxis": axis(
            "Ward distance between scaled curves", range=[0, 1.03 * top[-1][3] or 1], showgrid=True
        ),
        "yaxis": ticks | {"range": [len(tips) - 0.5, -0.5], "showgrid": False},
    }
    return [Chart("Dendrogram of bidders", caption, data, layout, 120 + 16 * len(tips))]
