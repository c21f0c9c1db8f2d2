"""Zones as GeoJSON: one feature a zone."""

import json
from typing import Any

import numpy as np
import shapely

from gridfare_shared.arrays import Labels, Matrix, Positions

_MARGIN = 0.04
"""Cells reach this share of the map's diagonal beyond the outermost buses."""


def from_polygons(polygons: Labels, polygon: Positions, zone: Positions, at: Matrix) -> list[Any]:
    """Each zone's polygons, joined. `polygon`, `zone` and `at` are by bus.

    A polygon with buses of several zones is split into their cells, or else goes to the majority.
    """
    parts: list[list[Any]] = [[] for _ in range(int(zone.max()) + 1)]
    order = np.argsort(polygon, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(polygon[order])) + 1):
        outline = polygons[polygon[members[0]]]
        located = members[~np.isnan(at[members]).any(axis=1)]
        if len(set(zone[located])) > 1:
            for number, cell in _cells(at[located], zone[located], outline).items():
                parts[number].append(cell)
        else:
            parts[int(np.argmax(np.bincount(zone[members])))].append(outline)
    return [_surface(shapely.union_all(shapes)) for shapes in parts]


def from_buses(zone: Positions, at: Matrix) -> list[Any]:
    """Each zone as the land nearest to its buses, or as their points where they span no area."""
    located = ~np.isnan(at).any(axis=1)
    zones = range(int(zone.max()) + 1)
    hull = shapely.multipoints(at[located]).convex_hull
    if not hull.area:
        members = [at[located & (zone == number)] for number in zones]
        return [shapely.multipoints(points) if len(points) else None for points in members]
    margin = _MARGIN * float(np.hypot(*np.ptp(at[located], axis=0)))
    cells = _cells(at[located], zone[located], hull.buffer(margin, quad_segs=4))
    return [_surface(cells.get(number)) for number in zones]


def geojson(geometries: list[Any], properties: list[dict[str, Any]]) -> bytes:
    """A FeatureCollection with outer rings anticlockwise, as RFC 7946 asks."""
    features = [
        {
            "type": "Feature",
            "properties": row,
            "geometry": shape and json.loads(shapely.to_geojson(shapely.orient_polygons(shape))),
        }
        for shape, row in zip(geometries, properties, strict=True)
    ]
    document = {"type": "FeatureCollection", "features": features}
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()


def _cells(at: Matrix, zone: Positions, outline: Any) -> dict[int, Any]:
    """The part of the outline that is nearest to each zone. Of buses at one spot, the first."""
    grain = 1e-6 * (float(np.ptp(at, axis=0).max()) or 1.0)
    first = np.unique(np.round(at / grain) + 0.0, axis=0, return_index=True)[1]
    if len(first) == 1:
        return {int(zone[first[0]]): outline}
    sites = shapely.multipoints(at[first])
    cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=outline, ordered=True))
    cells = shapely.make_valid(cells)
    return {
        int(number): shapely.intersection(shapely.union_all(cells[zone[first] == number]), outline)
        for number in np.unique(zone[first])
    }


def _surface(shape: Any) -> Any:
    """Without the stray lines and points that clipping leaves. None if nothing else is left."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[shapely.area(parts) > 0]
    return shapely.multipolygons(parts) if len(parts) else None
