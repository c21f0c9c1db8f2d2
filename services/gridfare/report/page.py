"""The HTML report: findings, contents, a section an analysis, and what was assumed."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from importlib.resources import files as package_files
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from gridfare.report.atlas import Atlas
from gridfare.report.blocks import Chart, Frame, Section, Shared, Tile, tiles
from gridfare.report.part import Part
from gridfare.report.sections import TOPICS, sections_of
from gridfare_shared.findings import count
from gridfare_shared.grid.model import Grid

_DIGITS = 7
_LEADING = {
    "prices": {"mean_price": "Mean price", "congestion_rent": "Congestion rent"},
    "trace": {"network_cost": "Network cost"},
    "tariff": {"flat_tariff": "Flat tariff"},
    "zones": {"redispatch_saved": "Redispatch saved by zones"},
    "game": {"markup_pct": "Mark-up in equilibrium"},
}
_COUNTED = {"buses": "bus", "branches": "branch", "generators": "generator", "loads": "load"}


def render_report(
    analysis: str,
    summary: dict[str, Any],
    tables: Mapping[str, pd.DataFrame],
    files: Mapping[str, bytes],
    grid: Grid | None,
) -> bytes:
    """One HTML file that needs no network. `grid` is what is in service, or None for bids."""
    atlas = Atlas(grid, files)
    if study := analysis == "study":
        given = summary.get("parts", {})
        parts = [Part(n, given[n], tables, f"{n}/", atlas) for n in TOPICS if n in given]
    else:
        parts = [Part(analysis, summary, tables, "", atlas)]
    leading: list[Tile] = []
    for part in parts if study else ():
        leading += tiles(part.summary, _LEADING.get(part.name, {}))
    name, sections = summary.get("name", ""), _sections(parts)
    page = _template().render(
        title=f"Grid study{f': {name}' * bool(name)}" if study else TOPICS[analysis].title,
        scope=_scope(grid, parts),
        study=study,
        findings=_findings(summary.get("headline", []), sections),
        tiles=leading,
        sections=sections,
        warnings=_notes("warnings", summary, parts if study else []),
        assumptions=_notes("assumptions", summary, parts if study else []),
        figures=_Figures(),
        version=version("gridfare"),
        asset=_asset,
    )
    return page.encode(errors="replace")


@dataclass
class _Figures:
    """The charts of a page as JSON that is safe inside a script element."""

    shared: dict[int, tuple[int, Shared]] = field(default_factory=dict)
    count: int = 0

    def chart(self, chart: Chart) -> str:
        self.count += 1
        names = ("data", "layout", "height", "aspect", "frames", "start")
        return self._json({name: getattr(chart, name) for name in names})

    def arrays(self) -> str:
        """What the charts so far have in common."""
        return self._json([shared.values for _, shared in self.shared.values()])

    def _json(self, value: object) -> str:
        text = json.dumps(value, default=self._plain, separators=(",", ":"), ensure_ascii=False)
        return text.replace("<", "\\u003c")

    def _plain(self, value: Any) -> Any:
        if isinstance(value, Shared):
            return {"shared": self.shared.setdefault(id(value), (len(self.shared), value))[0]}
        if isinstance(value, Frame):
            return vars(value)
        if value.dtype.kind != "f" or not value.ndim:
            return value.tolist()
        known = np.isfinite(value)
        largest = np.abs(value[known]).max(initial=1e-9)
        value = np.round(np.where(known, value, 0), max(_DIGITS - 1 - int(np.log10(largest)), 2))
        if largest < 2**53 and not (value % 1).any():
            value = value.astype(np.int64)
        return np.where(known, (value + 0).astype(object), np.array(None)).tolist()


def _sections(parts: Sequence[Part]) -> list[Section]:
    """A cause that stops several parts is explained once."""
    sections: list[Section] = []
    causes: dict[tuple[str, ...], str] = {}
    for section in (section for part in parts for section in sections_of(part)):
        first = causes.setdefault((section.problem, *section.findings), section.title)
        if section.problem and first != section.title:
            section = replace(section, findings=[f"The cause is that under “{first}”."], blocks=[])
        sections.append(section)
    return sections


def _findings(
    headline: Sequence[str], sections: Sequence[Section]
) -> list[tuple[Section | None, str]]:
    """The study's sentences, under the section that each came from; and why any has no result."""
    rows: list[tuple[Section | None, str]] = []
    for section in sections:
        own = [text for text in section.findings if text in headline]
        if told := own or section.findings[: 2 if section.problem else 3]:
            rows.append((section, " ".join(told)))
    known = {text for section in sections for text in section.findings}
    unplaced = [text for text in headline if text not in known]
    return [*((None, text) for text in unplaced), *rows]


def _scope(grid: Grid | None, parts: Sequence[Part]) -> list[str]:
    sizes = grid.counts() if grid else {}
    told = [count(sizes[name], noun) for name, noun in _COUNTED.items() if name in sizes]
    spans = [p for p in parts if p.name != "game" or len(parts) == 1]  # A study's game has its own.
    periods = next((p.summary["periods"] for p in spans if "periods" in p.summary), None)
    return told + ([count(periods, "period")] if periods else [])


def _notes(kind: str, summary: Mapping[str, Any], parts: Sequence[Part]) -> dict[str, list[str]]:
    """Each note once, with the titles of the parts that made it."""
    notes: dict[str, list[str]] = {}
    for part in parts:
        for text in part.summary.get(kind, []):
            notes.setdefault(text, []).append(TOPICS[part.name].title)
    own = [text for text in summary.get(kind, []) if text not in notes]
    return {text: [] for text in own} | notes


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.jinja")


def _asset(name: str) -> str:
    """Our own style or script, or plotly.js from the installed package."""
    package, folder = ("plotly", "package_data") if "plotly" in name else (__package__, "assets")
    return (package_files(package) / folder / name).read_text(encoding="utf-8")
