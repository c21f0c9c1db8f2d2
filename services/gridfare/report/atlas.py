"""Where buses, branches and zones are drawn. It is worked out once, for all the maps of a page."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gridfare.report.blocks import Shared
from gridfare.report.charts import plain
from gridfare.report.layout import filled_in, graph_layout
from gridfare.report.thinning import evenly
from gridfare_shared.arrays import Labels, Matrix, Positions, Vector
from gridfare_shared.findings import count
from gridfare_shared.grid.model import Grid

MOST_BUSES = 5000
MOST_BRANCHES = 20_000
_SIZE = 10_000
"""Maps are this wide or high, so that places are short whole numbers."""
_DETAIL = 6
"""Outlines are simplified to within this much of that size."""


@dataclass(frozen=True)
class _Projection:
    """Longitude and latitude onto a plane that is true to scale at the map's middle."""

    corner: Vector
    scale: Vector

    @classmethod
    def fitting(cls, points: Matrix) -> "_Projection":
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        degrees = max(abs(low[1]), abs(high[1])) < 90
        stretch = np.array([np.cos(np.radians((low[1] + high[1]) / 2)) if degrees else 1, 1])
        return cls(low, stretch * _SIZE / (((high - low) * stretch).max() or 1))

    def __call__(self, points: Matrix) -> Matrix:
        return (points - self.corner) * self.scale


class Atlas:
    def __init__(self, grid: Grid | None, files: Mapping[str, bytes]):
        self.grid = grid
        self._files = files

    @cached_property
    def ids(self) -> Labels:
        return self.grid.buses.id if self.grid else np.array([], dtype=object)

    @cached_property
    def located(self) -> bool:
        """Whether most buses have coordinates, and not all the same ones."""
        known = self._given[np.isfinite(self._given).all(axis=1)]
        return 2 * len(known) > len(self.ids) and bool(np.ptp(known, axis=0).any())

    @cached_property
    def at(self) -> Matrix:
        """Buses by 2."""
        if self.located:
            return np.round(self._projection(filled_in(self._given, self._ends)))
        at = graph_layout(len(self.ids), self._ends)
        at -= at.min(axis=0)
        return np.round(at * _SIZE / float(at.max() or 1))

    @cached_property
    def shown(self) -> Positions:
        """The buses that get a dot."""
        return evenly(len(self.ids), MOST_BUSES)

    @cached_property
    def dots(self) -> dict[str, Shared]:
        x, y = self.at[self.shown].T
        names = plain(self.names(self.ids[self.shown]))
        return {"x": Shared(x), "y": Shared(y), "text": Shared(names)}

    @cached_property
    def network(self) -> dict[str, Shared]:
        ends = self._ends[evenly(len(self._ends), MOST_BRANCHES)]
        return {axis: Shared(values) for axis, values in _segments(self.at[ends]).items()}

    @cached_property
    def zones(self) -> dict[str, dict[str, Vector]]:
        """The outline of each zone that has one, on the map's plane."""
        return {name: _rings(shape) for name, shape in self._shapes.items()}

    @cached_property
    def land(self) -> dict[str, Shared]:
        """All the zones as one outline, to lie under the buses."""
        if not (self.located and self._shapes):
            return {}
        whole = shapely.union_all(shapely.buffer(list(self._shapes.values()), _DETAIL, quad_segs=1))
        return {axis: Shared(values) for axis, values in _rings(whole).items()}

    @cached_property
    def note(self) -> str:
        """What a reader should know of how the maps are drawn."""
        lost = int(np.isnan(self._given).any(axis=1).sum())
        text = ""
        if not self.located:
            text = " Buses lack coordinates, so this is a diagram of the connections, not a map."
        elif lost:
            text = f" Neighbours give the place of {count(lost, 'bus')} with no coordinates."
        for size, most, noun in (
            (len(self.ids), MOST_BUSES, "buses"),
            (len(self._ends), MOST_BRANCHES, "branches"),
        ):
            if size > most:
                text += f" An even sample of {most:,} of the {size:,} {noun} is drawn."
        return text

    def names(self, buses: Any) -> list[str]:
        """Each bus's id, with its name where it has another."""
        return [self._names.get(bus, bus) for bus in buses]

    def by_dot(self, values: "pd.Series[Any]") -> Any:
        """Values indexed by bus, in the order of the dots."""
        return values.reindex(self.ids[self.shown]).to_numpy()

    def places(self, buses: Any) -> Matrix:
        """NaN for a bus that is not in service."""
        return np.vstack([self.at, [np.nan, np.nan]])[self._index.get_indexer(buses)]

    def segments(self, frame: pd.DataFrame) -> dict[str, Vector]:
        """Lines from `from_bus` to `to_bus`."""
        return _segments(np.stack([self.places(frame[end]) for end in ("from_bus", "to_bus")], 1))

    @cached_property
    def _shapes(self) -> dict[str, Any]:
        name = next((n for n in self._files if n.rpartition("/")[2] == "zones.geojson"), None)
        features = json.loads(self._files[name])["features"] if name else []
        drawn = [f for f in features if f["geometry"] and "Polygon" in f["geometry"]["type"]]
        if not drawn:
            return {}
        shapes = shapely.from_geojson([json.dumps(f["geometry"]) for f in drawn])
        own = _Projection.fitting(shapely.get_coordinates(shapes))
        shapes = shapely.transform(shapes, self._projection if self.located else own)
        shapes = shapely.simplify(shapes, _DETAIL / 2)
        return {str(f["properties"]["zone"]): s for f, s in zip(drawn, shapes, strict=True)}

    @cached_property
    def _index(self) -> "pd.Index[Any]":
        return pd.Index(self.ids)

    @cached_property
    def _names(self) -> dict[str, str]:
        pairs = zip(self.ids, self.grid.buses.name if self.grid else [], strict=True)
        return {bus: f"{name} ({bus})" for bus, name in pairs if name and name != bus}

    @cached_property
    def _given(self) -> Matrix:
        buses = self.grid.buses if self.grid else None
        return np.column_stack([buses.lon, buses.lat]) if buses else np.zeros((0, 2))

    @cached_property
    def _ends(self) -> Positions:
        lines = (self.grid.branches, self.grid.links) if self.grid else ()
        pairs = [np.column_stack([rows.from_bus, rows.to_bus]) for rows in lines]
        return np.vstack([np.zeros((0, 2), dtype=np.int64), *pairs])

    @cached_property
    def _projection(self) -> _Projection:
        return _Projection.fitting(self._given)


def _rings(shape: Any) -> dict[str, Vector]:
    """The rings of polygons end to end, with a gap after each."""
    simple = shapely.orient_polygons(shapely.simplify(shape, _DETAIL))
    every = shapely.get_rings(shapely.get_parts(simple))
    points, ring = shapely.get_coordinates(every, return_index=True)
    x, y = np.insert(np.round(points), np.flatnonzero(np.diff(ring)) + 1, np.nan, axis=0).T
    return {"x": x, "y": y}


def _segments(ends: Matrix) -> dict[str, Vector]:
    """`ends` is lines by 2 ends by 2 axes."""
    x, y = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
    return {"x": x, "y": y}
