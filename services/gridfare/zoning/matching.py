"""Which polygon each bus lies in: by location, or by a property that names it."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gridfare.zoning.graph import nearest_source
from gridfare.zoning.polygons import metres_a_unit
from gridfare_shared.arrays import Labels, Mask, Matrix, Positions
from gridfare_shared.findings import Findings, count, did_you_mean, some
from gridfare_shared.grid.elements import Buses

_NEARBY = 0.1
"""Of the map's diagonal. Most buses must lie this close to a polygon, or it is the wrong map."""


@dataclass(frozen=True, eq=False)
class Atlas:
    """Polygons, in longitude and latitude unless `projected`."""

    file: str
    polygons: Labels
    names: Labels
    properties: Mapping[str, Labels]
    projected: bool

    @property
    def scale(self) -> Matrix:
        """Metres to a unit of each coordinate."""
        if self.projected:
            return np.ones(2)
        return metres_a_unit(shapely.total_bounds(self.polygons)[1::2])

    def in_metres(self) -> Labels:
        scale = self.scale
        return np.asarray(shapely.transform(self.polygons, lambda corners: corners * scale))


def match(
    atlas: Atlas, buses: Buses, branches: Positions, named: str | None, findings: Findings
) -> tuple[Atlas, Positions]:
    """The polygon of each bus: by name, else by location, else that of a bus along the branches.

    Polygons that share a name under `named` become one, so the atlas may change.
    """
    location = np.column_stack([buses.lon, buses.lat])
    located = np.asarray(~np.isnan(location).any(axis=1))
    polygon = np.full(len(buses), -1)
    if named is None and (atlas.projected or not located.all()):
        named = _likeliest_property(atlas, buses, ~located | atlas.projected, findings)
    if named is not None:
        atlas = _joined(atlas, _property(atlas, named, findings), findings)
        polygon = _by_name(atlas.properties[_property(atlas, named, findings)], buses)
        if (polygon < 0).all():
            _refuse_names(atlas, named, buses, findings)
    if (rest := (polygon < 0) & located).any():
        polygon[rest] = _by_location(atlas, location[rest], buses.id[rest], findings)
        if named is not None:
            findings.warn(f'Bus {some(buses.id[rest])} is not in "{named}", and goes by location.')
    if (rest := polygon < 0).any():
        source = nearest_source(~rest, branches)
        if (source < 0).any():
            findings.error(
                f"No polygon can be found for bus {some(buses.id[source < 0])}.",
                file=atlas.file,
                remedy="Give the buses lon and lat, or pass --match with a property that holds "
                f"their ids. The properties are: {some(atlas.properties, 12) or 'none'}.",
            )
            findings.raise_errors()
        polygon = polygon[source]
        findings.warn(
            f"Bus {some(buses.id[rest])} matches no polygon by name and has no coordinates. "
            "It takes the polygon of the nearest bus along the branches."
        )
    return atlas, polygon


def _folded(text: str) -> str:
    """Without case, accents, spacing or punctuation, so that İZMİR is Izmir."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return re.sub(r"[\W_]+", "", letters)


def _by_name(values: Labels, buses: Buses) -> Positions:
    """An exact id comes first, then an exact name, then either of them folded."""
    exact = {value: at for at, value in enumerate(values) if value}
    folded: dict[str, int] = {}
    for at, value in enumerate(values):
        key = _folded(value)
        folded[key] = -1 if key in folded or not key else at
    found = [
        exact.get(id, exact.get(name, folded.get(_folded(id), folded.get(_folded(name), -1))))
        for id, name in zip(buses.id, buses.name, strict=True)
    ]
    return np.array(found, dtype=np.int64)


def _likeliest_property(atlas: Atlas, buses: Buses, lost: Mask, findings: Findings) -> str | None:
    """A property that names most buses. Numbers may agree by chance, so they never count."""
    hits = {}
    for name, values in atlas.properties.items():
        words = np.array([v if re.search(r"[^\W\d_]", v) else "" for v in values], dtype=object)
        hits[name] = _by_name(words, buses) >= 0
    best = max(hits, key=lambda name: int(hits[name].sum()), default=None)
    if best is None or hits[best].mean() <= 0.5 or not hits[best][lost].any():
        return None
    findings.assume(f'Buses are matched to polygons by the property "{best}".')
    return best


def _property(atlas: Atlas, named: str, findings: Findings) -> str:
    found = [name for name in (named, *atlas.properties) if name.casefold() == named.casefold()]
    found = [name for name in found if name in atlas.properties]
    if not found:
        findings.error(
            f'No polygon has the property "{named}".',
            file=atlas.file,
            column="match",
            value=named,
            remedy=did_you_mean(named, atlas.properties)
            or f"The properties are: {some(atlas.properties, 12) or 'none'}.",
        )
        findings.raise_errors()
    return found[0]


def _refuse_names(atlas: Atlas, named: str, buses: Buses, findings: Findings) -> None:
    values = atlas.properties[_property(atlas, named, findings)]
    findings.error(
        f'"{named}" names no bus: it holds {some(values, 3)}, and the buses are '
        f"{some(buses.id, 3)}.",
        file=atlas.file,
        column="match",
        value=named,
        remedy="Name another property, or leave --match out to match by location.",
    )
    findings.raise_errors()


def _joined(atlas: Atlas, named: str, findings: Findings) -> Atlas:
    values = atlas.properties[named]
    groups: dict[str | int, list[int]] = {}
    for at, value in enumerate(values):
        groups.setdefault(value or at, []).append(at)
    atlas = replace(atlas, names=np.where(values == "", atlas.names, values))
    if len(groups) == len(values):
        return atlas
    repeated = [value for value, members in groups.items() if len(members) > 1]
    findings.warn(f'Polygons with the same "{named}" are taken as one: {some(repeated)}.')
    first = [members[0] for members in groups.values()]
    united = [shapely.union_all(atlas.polygons[members]) for members in groups.values()]
    return replace(
        atlas,
        polygons=np.array(united, dtype=object),
        names=atlas.names[first],
        properties={name: column[first] for name, column in atlas.properties.items()},
    )


def _by_location(atlas: Atlas, location: Matrix, ids: Labels, findings: Findings) -> Positions:
    """The polygon that holds each place, the smallest of several, or else the nearest."""
    polygons = atlas.in_metres()
    points = shapely.points(np.clip(location, -1e9, 1e9) * atlas.scale)
    tree = shapely.STRtree(polygons)
    polygon, distance_m = np.full(len(points), -1), np.zeros(len(points))
    point, holder = tree.query(points, predicate="intersects")
    order = np.lexsort((holder, shapely.area(polygons)[holder], point))
    held, first = np.unique(point[order], return_index=True)
    polygon[held] = holder[order][first]
    if not (outside := polygon < 0).any():
        return polygon
    found, distance_m[outside] = tree.query_nearest(
        points[outside], return_distance=True, all_matches=False
    )
    polygon[outside] = found[1]
    west, south, east, north = shapely.total_bounds(polygons)
    far = distance_m > _NEARBY * np.hypot(east - west, north - south)
    if far.mean() > 0.5 or (outside.mean() > 0.5 and outside.sum() >= 10):
        findings.error(
            f"The polygons do not cover the grid: {int(outside.sum()):,} of "
            f"{count(len(ids), 'bus')} lie outside them, such as {some(ids[outside], 3)}.",
            file=atlas.file,
            remedy="Check that it is the right map, that longitude comes before latitude, and "
            "that both use one system of coordinates. Or match by name, with --match.",
        )
        findings.raise_errors()
    findings.warn(
        f"Bus {some(ids[outside])} lies outside every polygon, by up to "
        f"{distance_m.max() / 1000:,.1f} km, and takes the nearest."
    )
    return polygon
