"""Neighbours from polygons, and the rule for each kind of odd map."""

import json

import numpy as np
import pytest
import shapely

from gridfare_shared.errors import InputError
from tests.zoning.maps import box, chain, collection, groups, long_prices, notes, write

ROW = [box(k, 0, k + 1, 1) for k in range(4)]


@pytest.fixture
def zones(client, tmp_path):
    def run(document, places=None, prices=(10, 11, 50, 51), **options):
        lon, lat = np.transpose(places) if places else (np.nan, np.nan)
        grid = chain(len(prices), lon=lon, lat=lat)
        options = {"contiguity": "queen", "count": 2, "prices": long_prices(prices)} | options
        return client.zones(grid, shapes=write(tmp_path, document), **options)

    return run


def centres(polygons):
    return [shapely.geometry.shape(polygon).centroid.coords[0] for polygon in polygons]


def areas(result):
    features = json.loads(result.files["zones.geojson"])["features"]
    return [shapely.geometry.shape(feature["geometry"]).area for feature in features]


@pytest.mark.parametrize("gap", [0, 1e-4, -1e-4], ids=["exact", "slivers", "overlaps"])
@pytest.mark.parametrize(("contiguity", "pairs"), [("queen", 6), ("rook", 4)])
def test_a_chessboard(zones, contiguity, pairs, gap):
    board = [box(x, y, x + 1 - gap, y + 1 - gap) for x, y in [(0, 0), (1, 1), (0, 1), (1, 0)]]
    result = zones(collection(board), centres(board), contiguity=contiguity)
    assert result.summary["neighbour_pairs"] == pairs
    assert (groups(result) == [[0, 1], [2, 3]]) == (contiguity == "queen")
    assert ("taken as neighbours" in notes(result)) == bool(gap)


def test_a_polygon_with_no_neighbour_is_tied_to_the_nearest(zones):
    polygons = [*ROW[:3], box(3.01, 0, 4, 1)]
    result = zones(collection(polygons), centres(polygons))
    assert groups(result) == [[0, 1], [2, 3]]
    assert "neighbours of the nearest: area d and area c" in notes(result)
    wider = zones(collection(polygons), centres(polygons), tolerance_m=2000)
    assert "within 2000 m" in notes(wider)
    assert "of the nearest" not in notes(wider)


def test_buses_in_one_polygon_share_a_zone_and_empty_polygons_join_the_nearest(zones):
    places = [(0.2, 0.5), (0.4, 0.5), (0.8, 0.5), (3.5, 0.5)]
    result = zones(collection(ROW), places)
    assert groups(result) == [[0, 1, 2], [3]]
    assert areas(result) == pytest.approx([2, 2])
    assert "no bus in 2 polygons: area b, area c" in notes(result)
    assert "several buses in 1 polygon: area a" in notes(result)
    by_grid = zones(collection(ROW[::3]), places, contiguity="grid")
    assert groups(by_grid) == [[0, 1], [2, 3]]
    assert areas(by_grid) == pytest.approx([0.6, 1.4])


def test_a_bus_outside_takes_the_nearest_polygon_and_one_in_two_the_smaller(zones):
    polygons = [box(0, 0, 3, 1), box(1, 0.2, 2, 0.8), box(3, 0, 4, 1)]
    result = zones(collection(polygons), [(0.5, 0.5), (1.5, 0.5), (3.5, 0.5), (4.01, 0.5)])
    assert result.buses["polygon"].tolist() == ["area a", "area b", "area c", "area c"]
    assert "b3 lies outside every polygon, by up to 1.1 km" in notes(result)


def test_the_wrong_map_is_refused(zones):
    with pytest.raises(InputError, match="do not cover the grid"):
        zones(collection(ROW), [(40, 30 + k) for k in range(4)])


def test_matching_by_name(zones):
    named = collection(ROW, ["B3", "b 2", "b1", "elsewhere"])
    for options in ({"match": "Name"}, {}):
        result = zones(named, **options)
        assert result.buses["polygon"].tolist() == ["b1", "b1", "b 2", "B3"]
        assert "b0 matches no polygon" in notes(result)
    twice = zones(collection(ROW, ["b0", "b1", "b2", "b0"]), prices=(10, 11, 50), match="name")
    assert areas(twice) == pytest.approx([3, 1])
    with pytest.raises(InputError, match='Did you mean "name"'):
        zones(named, match="nam")
    with pytest.raises(InputError, match="names no bus"):
        zones(collection(ROW), match="name")
    with pytest.raises(InputError, match="No polygon can be found"):
        zones(collection(ROW))


def test_projected_coordinates(zones):
    """In UTM zone 32, 9° east is at 500 km, and 50° north at about 5,539 km."""
    polygons = [box(495e3 + k * 1e4, 5530e3, 505e3 + k * 1e4, 5550e3) for k in range(4)]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    places = [(9 + 0.14 * k, 50) for k in range(4)]
    result = zones(collection(polygons, crs=crs), places)
    assert result.buses["polygon"].tolist() == ["area a", "area b", "area c", "area d"]
    assert "converted to longitude and latitude" in notes(result)
    with pytest.raises(InputError, match="one system of coordinates"):
        zones(collection(polygons), places)
    named = zones(collection(polygons, ["b0", "b1", "b2", "b3"]), places)
    assert areas(named) == pytest.approx([4e8, 4e8])
    assert "taken as metres" in notes(named)
    assert groups(zones(collection(polygons), centres(polygons))) == [[0, 1], [2, 3]]
