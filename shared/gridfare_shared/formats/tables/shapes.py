"""Polygons from GeoJSON."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.arrays import Labels, Matrix
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.formats.files import File

KIND = "shapes"

_MARK = re.compile(rb'"type"\s*:\s*"(FeatureCollection|Feature|Topology|(Multi)?Polygon)"')
_EXPORT = "Export the polygons as a GeoJSON FeatureCollection, in UTF-8."
_NOT_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")
_WGS84 = 4326


@dataclass(frozen=True)
class Shapes:
    """The features of a file that have an area."""

    file: str
    polygons: Labels
    """Valid Shapely geometries, in longitude and latitude unless `projected`."""
    properties: dict[str, Labels]
    """Each property as text, by polygon."""
    names: Labels
    """For messages and tables: a property that tells the polygons apart, or their numbers."""
    projected: bool


def recognises(file: File) -> bool:
    ends = (file.data[:65536] + file.data[-4096:]).replace(b"\0", b"")
    return ends.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{") and bool(_MARK.search(ends))


def check(file: File, findings: Findings) -> dict[str, int]:
    return {"polygons": len(read_shapes(file, findings).polygons)}


def read_shapes(file: File, findings: Findings) -> Shapes:
    """Raises `InputError` with every fault. Features are numbered from 1."""
    import shapely

    document = _document(file)
    polygons, rows, numbers, skipped = [], [], [], []
    for number, feature in enumerate(_features(file, document), 1):
        try:
            if not isinstance(feature, dict) or "geometry" not in feature:
                raise ValueError("it is not an object with a geometry")
            parts = [shapely.Polygon(r[0], r[1:]) for r in _rings(feature["geometry"])]
        except ValueError as error:
            message = f"Feature {number} cannot be read: {error}."
            findings.error(message, file=file.name, remedy="Correct it, or remove it.")
            continue
        if not any(part.convex_hull.area for part in parts):
            skipped.append(number)
            continue
        given = feature.get("properties")
        polygons.append(shapely.MultiPolygon(parts))
        rows.append({"id": feature.get("id")} | (given if isinstance(given, dict) else {}))
        numbers.append(number)
    if not polygons and not findings.errors:
        findings.error("It holds no polygon.", file=file.name, remedy=_EXPORT)
    findings.raise_errors()
    if skipped:
        findings.warn(f"Feature {some(skipped)} has no area, and is left out.", file=file.name)

    keys = dict.fromkeys(key for row in rows for key in row)
    columns = {_text(k): np.array([_text(row.get(k)) for row in rows], dtype=object) for k in keys}
    properties = {key: values for key, values in columns.items() if any(values)}
    names = _names(properties, numbers)
    geometries, projected = _in_degrees(file, document, np.array(polygons, dtype=object), findings)
    if (invalid := ~shapely.is_valid(geometries)).any():
        geometries[invalid] = shapely.make_valid(
            geometries[invalid], method="structure", keep_collapsed=False
        )
        message = f"Polygon {some(names[invalid])} crosses itself, and is repaired."
        findings.warn(message, file=file.name)
    if (empty := shapely.is_empty(geometries)).any():
        raise _refusal(file, f"Polygon {some(names[empty])} encloses nothing.", "Remove it.")
    return Shapes(file.name, geometries, properties, names, projected)


def _document(file: File) -> Any:
    try:
        return json.loads(file.data)
    except UnicodeDecodeError:
        raise _refusal(file, "It is not text in UTF-8, which GeoJSON must be.") from None
    except json.JSONDecodeError as error:
        message = f"It is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}."
        raise _refusal(file, message) from None
    except (RecursionError, ValueError):
        raise _refusal(file, "It is nested too deeply, or has a number that is too long.") from None


def _features(file: File, document: Any) -> list[Any]:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return list(document["features"])
    if kind == "Feature":
        return [document]
    if kind in ("Polygon", "MultiPolygon"):
        return [{"geometry": document}]
    what = "TopoJSON, not GeoJSON" if kind == "Topology" else "not a collection of features"
    raise _refusal(file, f"It is {what}.")


def _rings(geometry: Any, nested: bool = False) -> list[list[Matrix]]:
    """The rings of each polygon in a geometry. Raises `ValueError` with the reason."""
    if geometry is None:
        return []
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind in _NOT_AREAS:
        return []
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list) and not nested:
        return [rings for member in geometry["geometries"] for rings in _rings(member, True)]
    if kind not in ("Polygon", "MultiPolygon"):
        raise ValueError("its geometry is not a Polygon or a MultiPolygon")
    parts = [geometry.get("coordinates")] if kind == "Polygon" else geometry.get("coordinates")
    if not isinstance(parts, list) or not all(isinstance(part, list) for part in parts):
        raise ValueError("its coordinates are not lists of rings")
    return [[_ring(ring) for ring in part] for part in parts if part]


def _ring(ring: Any) -> Matrix:
    try:
        corners = np.array([corner[:2] for corner in ring])
    except (TypeError, ValueError, KeyError):
        corners = np.empty(0)
    if corners.ndim != 2 or corners.shape[1] != 2 or corners.dtype.kind not in "if":
        raise ValueError("a ring is not a list of [longitude, latitude] numbers")
    if len(corners) < 3:
        raise ValueError("a ring has fewer than 3 corners")
    if not (np.abs(corners.astype(float)) < 1e9).all():
        raise ValueError("a coordinate is not a place on a map")
    return corners.astype(float)


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = str(value).strip() if isinstance(value, str | int | float) else ""
    return text.encode(errors="replace").decode()


def _names(properties: dict[str, Labels], numbers: list[int]) -> Labels:
    """The property that reads most like a name: nearly unique, and with no digits."""

    def fitness(values: Labels) -> tuple[bool, float]:
        distinct = len(set(values) - {""}) / len(values)
        return distinct > 0.9, distinct + float(np.mean([not re.search(r"\d", v) for v in values]))

    best = max(properties.values(), key=fitness, default=None)
    if best is None or not fitness(best)[0]:
        return np.array([f"#{number}" for number in numbers], dtype=object)
    _, which, times = np.unique(best, return_inverse=True, return_counts=True)
    unclear = (times[which] > 1) | (best == "")
    named = zip(best, numbers, unclear, strict=True)
    return np.array([f"{t} #{n}".strip() if u else t for t, n, u in named], dtype=object)


def _in_degrees(
    file: File, document: Any, polygons: Labels, findings: Findings
) -> tuple[Labels, bool]:
    """The polygons in longitude and latitude where that can be done, and whether it cannot."""
    import shapely

    west, south, east, north = shapely.total_bounds(polygons)
    if max(-west, east) <= 360 and max(-south, north) <= 90.001:
        return polygons, False
    named = re.search(r"EPSG[:/]+(?:[0-9.]+[:/])?([0-9]{4,6})", str(document.get("crs")), re.I)
    if not named or int(named[1]) == _WGS84:
        findings.warn(
            "Its coordinates are projected, and it names no system. They are taken as metres, and "
            "buses must be in the same system or be matched by name.",
            file=file.name,
        )
        return polygons, True
    from geopandas import GeoSeries

    try:
        moved = np.array(GeoSeries(polygons, crs=int(named[1])).to_crs(_WGS84).array, dtype=object)
        fits = (np.abs(shapely.get_coordinates(moved)) <= (360, 90.001)).all()
    except (RuntimeError, shapely.errors.GEOSException):
        fits = False
    if not fits:
        message = f"Its coordinates cannot be converted from EPSG:{named[1]}."
        raise _refusal(file, message, "Export it in longitude and latitude (EPSG:4326).")
    findings.warn(
        f"The coordinates of {count(len(moved), 'polygon')} are projected, in EPSG:{named[1]}. "
        "They are converted to longitude and latitude.",
        file=file.name,
    )
    return moved, False


def _refusal(file: File, message: str, remedy: str = _EXPORT) -> InputError:
    return InputError(Finding(file=file.name, message=message, remedy=remedy))
