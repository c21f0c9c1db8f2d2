"""Plotly traces and common charts. Text from the user enters a figure only through `plain`."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gridfare.report.blocks import Chart, Spec
from gridfare.report.thinning import MOST_POINTS, Runs, evenly
from gridfare_shared.arrays import Positions, Vector

BLUE, ORANGE, GREEN, RED, GREY, INK = (
    "#1f6fb2",
    "#e69f00",
    "#009e73",
    "#c8322b",
    "#9aa5b1",
    "#1c2733",
)
_PALETTE = (
    BLUE,
    ORANGE,
    GREEN,
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#6a51a3",
    "#8c6d31",
    "#b5bd2e",
    "#17494d",
    "#f4a6a0",
    "#7f0f3f",
)
MOST_SERIES = 8
_LONGEST_LABEL = 24
_TIME = re.compile(r"[12][0-9]{3}-[01][0-9]-[0-3][0-9]([ T][0-2][0-9]:[0-5][0-9](:[0-5][0-9])?)?")


def plain(texts: Iterable[object], longest: int = 200) -> list[str]:
    """Plotly reads tags in its text and decodes entities, so these are shown as they are."""
    whole = (str(text) for text in texts)
    half = longest // 2
    cut = (t if len(t) <= longest else f"{t[:half]}…{t[1 - half :]}" for t in whole)
    return [html.escape(text, quote=False) for text in cut]


def short(texts: Iterable[object]) -> list[str]:
    """For an axis or a legend."""
    return plain(texts, _LONGEST_LABEL)


def colour(position: int) -> str:
    return _PALETTE[position % len(_PALETTE)]


def axis(title: str, **more: Any) -> Spec:
    return {"title": {"text": title}, **more}


def line(name: str, x: Any, y: Any, shade: str, *, hover: str = "", **style: Any) -> Spec:
    """A curve, with dots where it has few points. `style` is that of the line."""
    return {
        "name": short([name])[0],
        "x": x,
        "y": np.asarray(y, dtype=float),
        "mode": "lines+markers" if len(y) <= 16 else "lines",
        "line": {"color": shade, "width": 2, **style},
        "hovertemplate": hover or "%{fullData.name}: %{y:,.2f}<extra></extra>",
    }


def stroke(name: str, x: Any, y: Any, shade: str, **style: Any) -> Spec:
    """A line with no dots and no hover. One with no name is not in the legend."""
    quiet = {"mode": "lines", "hoverinfo": "skip", "hovertemplate": "", "showlegend": bool(name)}
    return line(name, x, y, shade, **style) | quiet


def rule(name: str, x: Sequence[Any], y: Sequence[Any]) -> Spec:
    """A dashed line of reference."""
    return stroke(name, x, y, INK, dash="dash", width=1.5)


def over_time(title: str, caption: str, runs: Runs, y_title: str, curves: list[Spec]) -> Chart:
    """Curves whose x is left to this function."""
    labels = runs.labels
    dated = all(map(_TIME.fullmatch, labels)) and bool((labels[1:] > labels[:-1]).all())
    x = plain(labels)
    layout = {
        "xaxis": axis("Period", type="date" if dated else "category"),
        "yaxis": axis(y_title),
        "hovermode": "x unified",
    }
    return Chart(title, caption + runs.note, [curve | {"x": x} for curve in curves], layout)


def bars(
    title: str,
    caption: str,
    labels: Iterable[object],
    series: Mapping[str, Any],
    x_title: str,
    *,
    stacked: bool = False,
    shades: Sequence[Any] = (),
    mark: tuple[str, float] | None = None,
    noun: str = "",
) -> Chart:
    """Level bars, a row a label from the top. `mark` is a named line across them."""
    labels = list(labels)
    rows = np.arange(len(labels))
    data: list[Spec] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": short([name])[0],
            "x": np.asarray(values, dtype=float),
            "y": rows,
            "hovertext": plain(labels),
            "marker": {"color": shades[at] if shades else colour(at)},
            "showlegend": len(series) > 1,
            "hovertemplate": "%{hovertext}<br>%{fullData.name}: %{x:,.2f}<extra></extra>",
        }
        for at, (name, values) in enumerate(series.items())
    ]
    span = [len(labels) - 0.5, -0.5]
    if mark:
        data.append(rule(mark[0], [mark[1]] * 2, span))
    layout = {
        "barmode": "relative" if stacked else "group",
        "showlegend": len(data) > 1,
        "xaxis": axis(x_title, showgrid=True, zeroline=True),
        "yaxis": axis(noun, tickvals=rows, ticktext=short(labels), range=span, showgrid=False),
    }
    pitch = 26 if stacked else 14 + 10 * len(series)
    return Chart(title, caption, data, layout, height=120 + pitch * len(labels))


def ranked(name: str, values: Any, labels: Any) -> tuple[Spec, str]:
    """Sorted values against their rank, and a note if only some ranks are drawn."""
    rank = evenly(len(values), MOST_POINTS)
    hover = "%{text}: %{y:,.2f}<extra></extra>"
    curve = line(name, rank + 1, np.asarray(values)[rank], BLUE, hover=hover, shape="hvh")
    note = f" {len(rank)} evenly spaced ranks are drawn." * (len(rank) < len(values))
    return curve | {"text": plain(np.asarray(labels, dtype=object)[rank])}, note


def staircase(widths: Any, heights: Any) -> tuple[Vector, Vector, Positions]:
    """The corners of steps laid end to end from 0, and the step of each. Many are thinned."""
    ends = np.cumsum(np.asarray(widths, dtype=float))
    x, y = np.append(0, np.repeat(ends, 2)[:-1]), np.repeat(np.asarray(heights, dtype=float), 2)
    kept = np.arange(len(x))
    if len(x) > MOST_POINTS:
        kept = kept[np.r_[True, (y[1:-1] != y[:-2]) | (y[1:-1] != y[2:]), True]]
        kept = kept[evenly(len(kept), MOST_POINTS)]
    return x[kept], y[kept], kept // 2
