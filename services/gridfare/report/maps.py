"""Maps of the grid, drawn on plain axes so that they need no tiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridfare.report.atlas import Atlas
from gridfare.report.blocks import Block, Chart, Frame, Spec
from gridfare.report.charts import colour, plain, short
from gridfare.report.units import number
from gridfare_shared.arrays import Vector

MOST_LINES = 200
"""Branches that are picked out on one map."""
_RISING = ["#27408b", "#2a8fbd", "#7cc9a5", "#f2d34f", "#ee8a2b"]
_DIVERGING = ["#1f5fa8", "#8fbfe0", "#f2f0ea", "#f0b070", "#b5480f"]
_HIDDEN = {"visible": False}
_BACKDROP = {"mode": "lines", "hoverinfo": "skip", "showlegend": False}


def grid_map(
    atlas: Atlas,
    title: str,
    caption: str,
    data: list[Spec],
    *,
    under: list[Spec] | None = None,
    frames: Sequence[Frame] = (),
    start: int = 0,
) -> list[Block]:
    """Traces over the branches, and the branches over `under` or the land. Nothing if no grid."""
    if under is None:
        land = {"fill": "toself", "fillcolor": "#f1f3f5", "line": {"color": "#e2e6ea", "width": 1}}
        under = [_BACKDROP | land | atlas.land] if atlas.land else []
    stroke = {"color": "rgba(90,105,120,0.45)", "width": 1 if len(atlas.ids) < 1000 else 0.5}
    traces = [*under, _BACKDROP | atlas.network | {"line": stroke}, *data]
    layout, aspect = _frame([{"x": atlas.at[:, 0], "y": atlas.at[:, 1]}, *under])
    return [Chart(title, caption + atlas.note, traces, layout, 0, aspect, frames, start)]


def value_dots(
    atlas: Atlas, values: Vector, title: str, span: tuple[float, float], *, diverging: bool = False
) -> Spec:
    """A dot for each bus that has a value, coloured by it."""
    shades = _DIVERGING if diverging else _RISING
    bar = {"title": {"text": title, "side": "top"}, "orientation": "h", "thickness": 10}
    bar |= {"len": 0.7, "y": 0, "yanchor": "top", "outlinewidth": 0}
    bar |= _ticks(span, values)
    marker = _marker(atlas) | {
        "color": values,
        "colorscale": [[at / (len(shades) - 1), shade] for at, shade in enumerate(shades)],
        "cmin": span[0],
        "cmax": span[1],
        "colorbar": bar,
    }
    hover = f"%{{text}}<br>{title}: %{{marker.color:,.5~r}}<extra></extra>"
    style = {"mode": "markers", "marker": marker, "hovertemplate": hover, "showlegend": False}
    return style | atlas.dots


def _ticks(span: tuple[float, float], values: Vector) -> Spec:
    """An end of the scale that values pass is marked ≤ or ≥."""
    marks = np.linspace(*span, 5)
    decimals = max(0, 1 - int(np.floor(np.log10(marks[1] - marks[0]))))
    texts = [number(mark, decimals) for mark in marks]
    texts[0] = "≤ " * bool((values < span[0]).any()) + texts[0]
    texts[-1] = "≥ " * bool((values > span[1]).any()) + texts[-1]
    return {"tickvals": marks, "ticktext": texts, "tickangle": 0}


def colour_span(values: Any) -> tuple[float, float]:
    """From the 2nd to the 98th percentile, so that a few extremes do not wash the rest out."""
    known = np.asarray(values)[np.isfinite(values)]
    if not len(known):
        return 0.0, 1.0
    for low, high in (np.percentile(known, [2, 98]), (known.min(), known.max())):
        if high - low > 1e-6:
            return float(low), float(high)
    return float(low) - 1, float(high) + 1


def picked_lines(
    atlas: Atlas, name: str, frame: pd.DataFrame, notes: Sequence[str], shade: str, width: float
) -> list[Spec]:
    """Branches drawn boldly, each with its note at its middle."""
    ends = atlas.segments(frame)
    middles = {axis: (values[0::3] + values[1::3]) / 2 for axis, values in ends.items()}
    pairs = zip(plain(frame["branch"]), plain(notes), strict=True)
    hover = {
        "mode": "markers",
        "marker": {"color": shade, "size": width + 2, "symbol": "diamond"},
        "text": [f"{branch}<br>{note}" for branch, note in pairs],
        "hovertemplate": "%{text}<extra></extra>",
        "showlegend": False,
    }
    # A gap keeps the legend's entry, and so the map's size, while no branch is picked.
    ends = ends if len(frame) else {"x": np.array([np.nan]), "y": np.array([np.nan])}
    stroke = {"name": name, "line": {"color": shade, "width": width}, "showlegend": True}
    return [_BACKDROP | ends | stroke, middles | hover]


def zone_map(
    atlas: Atlas, title: str, caption: str, zone: "pd.Series[Any]", *, outlined: bool
) -> list[Block]:
    """Buses coloured by zone, on the zones' outlines if `outlined`. `zone` is indexed by bus."""
    order = sorted(zone.unique(), key=lambda name: (len(name), name))
    named = {
        name: {"name": short([f"Zone {name}"])[0], "legendgroup": str(at), "legendrank": at}
        for at, name in enumerate(order)
    }
    shades = {name: colour(at) for at, name in enumerate(order)}
    legend = len(order) <= 12
    areas = [
        _BACKDROP
        | outline
        | named[name]
        | {
            "fill": "toself",
            "fillcolor": f"{shades[name]}55",
            "line": {"color": "#fff", "width": 1},
        }
        for name, outline in (atlas.zones.items() if outlined else ())
    ]
    if areas and not atlas.located:
        areas = [area | {"hoverinfo": "name", "showlegend": legend} for area in areas]
        layout, aspect = _frame(areas)
        return [Chart(title, caption, areas, layout, aspect=aspect)]
    of_dot, dots = atlas.by_dot(zone), []
    for name in zone.value_counts().index:  # The smallest zones are drawn last, on top.
        held = atlas.shown[of_dot == name]
        trace = {
            "x": atlas.at[held, 0],
            "y": atlas.at[held, 1],
            "text": plain(atlas.names(atlas.ids[held])),
            "mode": "markers",
            "marker": _marker(atlas) | {"color": shades[name]},
            "hovertemplate": "%{text}<br>%{fullData.name}<extra></extra>",
            "showlegend": legend,
        }
        dots.append(trace | named[name])
    return grid_map(atlas, title, caption, dots, under=areas or None)


def _marker(atlas: Atlas) -> Spec:
    size = float(np.clip(170 / np.sqrt(len(atlas.shown)), 4.5, 13))
    return {"size": size, "line": {"color": "rgba(28,39,51,0.55)", "width": 0.5 * (size > 5)}}


def _frame(traces: list[Spec]) -> tuple[Spec, float]:
    """Axes of equal scale that hold these traces and stay put, and their height ÷ width."""
    spans = []
    for axis in "xy":
        values = np.concatenate([getattr(t[axis], "values", t[axis]) for t in traces])
        spans.append([float(np.nanmin(values)) - 300, float(np.nanmax(values)) + 300])
    layout = {
        "xaxis": _HIDDEN | {"range": spans[0]},
        "yaxis": _HIDDEN | {"range": spans[1], "scaleanchor": "x"},
        "margin": {"l": 0, "r": 0, "t": 8, "b": 8},
        "showlegend": True,
        "legend": {"itemsizing": "constant"},
    }
    return layout, float(np.ptp(spans[1]) / np.ptp(spans[0]))
