"""The summary of a zoning."""

import math

import pandas as pd

from gridfare.zoning.methods import Problem, Zoning
from gridfare.zoning.tables import Scores
from gridfare_contracts.v1.zones import ZonesRequest, ZonesSummary
from gridfare_shared.findings import count, some

_ZONES_TOLD = 6


def summarise(
    request: ZonesRequest,
    problem: Problem,
    zoning: Zoning,
    scores: Scores,
    statistics: pd.DataFrame,
) -> ZonesSummary:
    summary = ZonesSummary(
        method=zoning.method,
        count=zoning.count,
        wcss=float(scores.wcss.sum()),
        explained=scores.explained,
        silhouette=None if math.isnan(scores.mean_silhouette) else scores.mean_silhouette,
        contiguous=bool(scores.connected.all()),
        suggested_count=problem.suggested,
        floor=zoning.floor,
        neighbour_pairs=len(problem.layout.places.edges),
    )
    if problem.vectors.one_price:
        line = "Every bus has the same price in each period, so there is one zone."
        asked = (request.count or 1) > 1 or request.floor or request.compare
        warnings = ["With one price everywhere there is nothing to split."] if asked else []
        return summary.model_copy(update={"headline": [line], "warnings": warnings})
    return summary.model_copy(update={"headline": _headline(request, summary, statistics)})


def _headline(request: ZonesRequest, summary: ZonesSummary, statistics: pd.DataFrame) -> list[str]:
    zones = count(summary.count, "connected zone" if summary.contiguous else "zone")
    verb = "explains" if summary.count == 1 else "explain"
    lines = [f"{zones} ({summary.method}) {verb} {summary.explained:.1%} of the price variance."]
    if 1 < summary.count <= _ZONES_TOLD:
        rows = zip(statistics["mean"], statistics["buses"], strict=True)
        told = ", ".join(f"{mean:,.2f} ({count(buses, 'bus')})" for mean, buses in rows)
        lines.append(f"Their mean prices are {told}.")
    elif summary.count > 1:
        low, high = statistics["mean"].min(), statistics["mean"].max()
        lines.append(f"Their mean prices run from {low:,.2f} to {high:,.2f}.")
    if summary.floor:
        lines.append(f"Each holds at least {summary.floor:.1%} of the {request.size}.")
    if not summary.contiguous:
        split = statistics["zone"][~statistics["contiguous"]]
        lines.append(f"Zone {some(split)} is not in one piece.")
    lines.append(f"The elbow of the k-means curve is at {count(summary.suggested_count, 'zone')}.")
    return lines
