"""Hand-worked zonings, and the rules for islands, missing prices and options."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

from gridfare_shared.errors import InputError, NoSolutionError
from tests.support.grids import case
from tests.zoning.maps import chain, grid_of, groups, long_prices, notes

METHODS = ["contiguous", "kmeans", "maxp", "skater"]
NAN = np.nan


@pytest.mark.parametrize("method", METHODS)
def test_two_zones_by_hand(client, method):
    result = client.zones(
        chain(6), prices=long_prices([50, 52, 54, 10, 11, 15]), method=method, count=2
    )
    assert result.zones["zone"].tolist() == list("222111")
    assert result.summary["wcss"] == pytest.approx(8 + 14)
    assert result.summary["explained"] == pytest.approx(1 - 22 / (22 + 6 * 20**2))
    assert result.zones["silhouette"][0] == pytest.approx((38 - 3) / 38)
    cheap = result.statistics.iloc[0]
    figures = cheap[["min", "q1", "median", "mean", "q3", "max", "variance", "std"]].tolist()
    assert figures == pytest.approx([10, 10.5, 11, 12, 13, 15, 14 / 3, (14 / 3) ** 0.5])
    assert result.zone_prices["mean_price"].tolist() == pytest.approx([12, 52])
    assert "zones.geojson" not in result.files


def test_kmeans_ignores_neighbours_and_the_elbow_gives_the_count(client):
    prices = long_prices([10, 10, 50, 50, 10, 10, 10])
    result = client.zones(chain(7), prices=prices, method="kmeans")
    assert groups(result) == [[0, 1, 4, 5, 6], [2, 3]]
    assert result.statistics["contiguous"].tolist() == [False, True]
    assert result.elbow["suggested"].tolist() == [False, True]
    assert groups(client.zones(chain(7), prices=prices)) == [[0, 1, 2, 3], [4, 5, 6]]
    assert "Only 2 sets" in notes(client.zones(chain(7), prices=prices, method="kmeans", count=3))


@pytest.mark.parametrize(("hours", "zones"), [((3, 1), [[0], [1, 2]]), ((1, 3), [[0, 1], [2]])])
def test_periods_are_weighted_by_hours(client, hours, zones):
    prices = long_prices([0, 10, 10], [0, 0, 10])
    own = client.zones(chain(3), prices=prices.assign(hours=np.repeat(hours, 3)), count=2)
    grid = chain(3) | {"profiles": pd.DataFrame({"period": ["t0", "t1"], "hours": hours})}
    for result in (own, client.zones(grid, prices=prices[::-1], count=2)):
        assert groups(result) == zones
        assert result.summary["wcss"] == pytest.approx(50)


def test_periods_select_from_the_price_table(client):
    prices = long_prices([0, 10, 10], [0, 0, 10])
    assert groups(client.zones(chain(3), prices=prices, count=2, periods="1:")) == [[0, 1], [2]]
    assert groups(client.zones(chain(3), prices=prices, count=2, periods=":1")) == [[0], [1, 2]]


@pytest.mark.parametrize("method", ["contiguous", "skater"])
@pytest.mark.parametrize(("size", "first"), [("buses", 2), ("population", 3), ("demand", 4)])
def test_floors(client, method, size, first):
    grid = chain(6, population=[1, 1, 4, 2, 2, 0])
    grid["loads"] = pd.DataFrame({"load": ["x", "y", "z"], "bus": ["b3", "b5", "b0"]})
    grid["loads"]["mw"] = [50, 50, -10]
    prices = long_prices([90, 14, 13, 12, 11, 10])
    result = client.zones(grid, prices=prices, method=method, count=2, floor=1 / 3, size=size)
    assert groups(result)[0] == list(range(first))
    assert result.statistics["share"].min() >= 1 / 3


def test_the_floor_found_for_a_count_gives_that_count(client):
    options = {"prices": long_prices(np.arange(20.0) ** 2), "method": "maxp"}
    floor = client.zones(chain(20), count=3, **options).summary["floor"]
    assert floor == pytest.approx(0.25, abs=1e-5)
    assert client.zones(chain(20), floor=floor, **options).summary["count"] == 3


def test_a_floor_that_cannot_be_met(client):
    star, prices = grid_of(6, [(0, k) for k in range(1, 6)]), long_prices([1, 1, 1, 9, 9, 9])
    with pytest.raises(NoSolutionError, match="finds no 2 connected zones"):
        client.zones(star, prices=prices, count=2, floor=0.3)
    result = client.zones(star, prices=prices, floor=0.3)
    assert result.summary["count"] == 1
    assert "count is lowered" in notes(result)


@pytest.mark.parametrize("method", METHODS)
def test_one_price_is_one_zone(client, method):
    prices = long_prices([30, 30 + 1e-7, 30, 30], [-5] * 4)
    result = client.zones(chain(4), prices=prices, method=method, count=3)
    assert (result.summary["count"], result.summary["silhouette"]) == (1, None)
    assert "same price" in result.summary["headline"][0]


def test_no_binding_limit_is_one_zone(client):
    result = client.zones(case("case14"))
    assert set(result.zones["zone"]) == {"1"}
    assert "No network limit binds" in notes(result)


@pytest.mark.parametrize("method", ["contiguous", "skater"])
def test_islands(client, method):
    grid, prices = chain(8, cuts=(3, 6)), long_prices([10, 10, 50, 50, 11, 11, 11, 49])
    options = {"prices": prices, "method": method}
    assert groups(client.zones(grid, count=4, **options)) == [[0, 1], [2, 3], [4, 5, 6], [7]]
    raised = client.zones(grid, **options)
    assert groups(raised) == [[0, 1, 2, 3], [4, 5, 6], [7]]
    assert raised.summary["contiguous"]
    tied = client.zones(grid, count=3, floor=0.25, **options)
    assert groups(tied) == [[0, 1], [2, 3, 7], [4, 5, 6]]
    assert not tied.summary["contiguous"]
    assert "They hold 1 bus: b7" in notes(tied)


def test_an_island_is_tied_along_its_link_or_else_by_distance(client):
    grid = chain(6, cuts=(1, 4), lon=[0, 1, 5, 6, 7, 8], lat=0)
    options = {"prices": long_prices([10, 10, 50, 50, 50, 11]), "count": 2}
    assert groups(client.zones(grid, **options)) == [[0, 1], [2, 3, 4, 5]]
    grid["links"] = pd.DataFrame([{"link": "k", "from_bus": "b5", "to_bus": "b0", "max_mw": 9}])
    assert groups(client.zones(grid, **options)) == [[0, 1, 5], [2, 3, 4]]


@pytest.mark.parametrize("method", METHODS)
def test_missing_prices(client, method):
    prices = long_prices([10, 10, NAN, NAN, 50, 50], [20, NAN, NAN, NAN, 60, 60], [NAN] * 6)
    result = client.zones(chain(6), prices=prices, method=method, count=2)
    assert groups(result) == [[0, 1, 2], [3, 4, 5]]
    assert result.zones["silhouette"].isna().tolist() == [False, False, True, True, False, False]
    assert result.summary["wcss"] == pytest.approx(0, abs=1e-9)
    for rule in ("no price for 2 buses: b2, b3", "b1 has no price in some", "Period t2"):
        assert rule in notes(result)


def test_an_island_with_no_price_takes_no_zone_of_its_own(client):
    result = client.zones(chain(5, cuts=(3,)), prices=long_prices([10, 10, 50, 50]), count=2)
    assert groups(result) == [[0, 1, 4], [2, 3]]
    assert not result.summary["contiguous"]


def test_buses_are_drawn_as_cells_or_points(client):
    options = {"prices": long_prices([10, 10, 50, 50, 50]), "count": 2}
    lon, lat = [0, 0, 2, 2, 2], [40, 41, 41, 40, 40]
    drawn = json.loads(client.zones(chain(5, lon=lon, lat=lat), **options).files["zones.geojson"])
    west, east = (shapely.geometry.shape(feature["geometry"]) for feature in drawn["features"])
    assert [feature["properties"]["buses"] for feature in drawn["features"]] == [2, 3]
    assert (west.bounds[2], east.bounds[0]) == pytest.approx((1, 1))
    assert west.geoms[0].exterior.is_ccw
    drawn = json.loads(client.zones(chain(5, lon=lon, lat=40), **options).files["zones.geojson"])
    assert drawn["features"][0]["geometry"]["type"] == "MultiPoint"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"contiguity": "queen"}, "add shapes"),
        ({"method": "kmeans", "floor": 0.1}, "does not apply to kmeans"),
        ({"count": 4, "floor": 0.3}, "cannot be held by each of 4"),
        ({"method": "maxp", "count": 2, "floor": 0.1}, "give one of them"),
        ({"size": "demand"}, "needs a floor"),
        ({"size": "population", "floor": 0.1}, "No bus has a population"),
        ({"size": "demand", "floor": 0.1}, "No bus has any demand"),
        ({"counts": [2, 3]}, "add compare"),
        ({"compare": True, "counts": "5-2"}, "runs backwards"),
        ({"losses": True}, "no effect on given prices"),
        ({"count": 5}, "cannot be 5 zones of 4 buses"),
        ({"floor": 12}, "less than or equal to 1"),
        ({"shapes": long_prices([1])}, "not polygons"),
    ],
)
def test_options_that_do_not_fit_are_refused(client, options, cause):
    with pytest.raises(InputError, match=cause):
        client.zones(chain(4), prices=long_prices([1, 2, 3, 4]), **options)


def test_the_zones_that_are_written_clear_a_zonal_market(cli, tmp_path):
    ran = cli("zones", "example:turkey", "--periods", "12:14", "--count", 3, "--out", tmp_path)
    assert (ran.code, "3 connected zones" in ran.out) == (0, True)
    assert (tmp_path / "zones.geojson").exists()
    options = ("--periods", "12:14", "--design", "zonal", "--zones", tmp_path / "zones.csv")
    assert cli("prices", "example:turkey", *options).code == 0
