"""Queen and rook neighbours of polygons, with gaps closed and islands tied to the mainland."""

import numpy as np
import shapely

from gridfare.zoning.graph import pieces, simple_edges
from gridfare_shared.arrays import Labels, Matrix, Positions
from gridfare_shared.findings import Findings, count, some

_METRES_A_DEGREE = 111_195.0
_EDGE_TOLERANCES = 10
"""A corner lies within tolerance of a neighbour for a short way too, so an edge must be longer."""


def metres_a_unit(latitudes: Matrix) -> Matrix:
    """The scale of longitude and latitude at the middle of a map."""
    middle = (np.nanmin(latitudes) + np.nanmax(latitudes)) / 2
    return np.array([max(np.cos(np.radians(middle)), 0.01) * _METRES_A_DEGREE, _METRES_A_DEGREE])


def neighbours(
    polygons: Labels, names: Labels, rook: bool, tolerance_m: float, findings: Findings
) -> Positions:
    """Pairs that share a point (queen) or an edge (rook). Coordinates are in metres."""
    from geopandas import GeoSeries
    from libpysal.graph import Graph

    exact = Graph.build_contiguity(GeoSeries(polygons), rook=rook).adjacency.index
    edges = simple_edges(*(exact.get_level_values(level).to_numpy() for level in (0, 1)))
    close = _close_pairs(polygons, edges, rook, tolerance_m)
    if len(close):
        findings.warn(
            f"{count(len(close), 'pair')} of polygons share no {'edge' if rook else 'corner'}, but "
            f"overlap or lie within {tolerance_m:g} m, and are taken as neighbours: "
            f"{some(' and '.join(names[pair]) for pair in close)}."
        )
    edges = np.vstack([edges, close])
    if len(ties := _ties(polygons, edges)):
        findings.warn(
            "Polygons that touch none of the rest become neighbours of the nearest: "
            f"{some(' and '.join(names[pair]) for pair in ties)}."
        )
    return simple_edges(*np.vstack([edges, ties]).T)


def _close_pairs(polygons: Labels, known: Positions, rook: bool, tolerance_m: float) -> Positions:
    """Neighbours that a sliver, an overlap or an unshared corner hides."""
    reach = shapely.box(*(shapely.bounds(polygons) + tolerance_m * np.array([-1, -1, 1, 1])).T)
    pairs = simple_edges(*shapely.STRtree(polygons).query(reach))
    code = np.array([len(polygons), 1])
    pairs = pairs[~np.isin(pairs @ code, known @ code)]
    shapely.prepare(polygons)
    pairs = pairs[shapely.dwithin(polygons[pairs[:, 0]], polygons[pairs[:, 1]], tolerance_m)]
    if not rook:
        return np.asarray(pairs)
    first, second = polygons[pairs.T]

    def along(one: Labels, other: Labels) -> Matrix:
        near = shapely.buffer(other, tolerance_m, quad_segs=2) if tolerance_m else other
        return np.asarray(shapely.length(shapely.intersection(shapely.boundary(one), near)))

    shared = np.maximum(along(first, second), along(second, first))
    narrowest = np.sqrt(np.minimum(shapely.area(first), shapely.area(second)))
    needed = np.minimum(_EDGE_TOLERANCES * tolerance_m, np.maximum(narrowest / 2, 3 * tolerance_m))
    return np.asarray(pairs[shared > needed])


def _ties(polygons: Labels, edges: Positions) -> Positions:
    """Pairs that make the map one piece: each lesser piece is tied to its nearest polygon."""
    ties = np.empty((0, 2), dtype=np.int64)
    everything = np.zeros(len(polygons), dtype=np.int64)
    while (piece := pieces(everything, np.vstack([edges, ties]))).max() > 0:
        small = piece == np.argmin(np.bincount(piece))
        inside, outside = np.flatnonzero(small), np.flatnonzero(~small)
        found, distance = shapely.STRtree(polygons[outside]).query_nearest(
            polygons[inside], return_distance=True, all_matches=False
        )
        own, other = found[:, np.argmin(distance)]
        ties = np.vstack([ties, [inside[own], outside[other]]])
    return ties
