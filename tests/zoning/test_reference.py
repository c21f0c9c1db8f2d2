"""Figures from scikit-learn, libpysal, spopt and PyPSA on Germany and Turkey."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from sklearn.metrics import silhouette_samples

from tests.support.grids import case, read_csv
from tests.zoning.maps import all_connected, notes, wcss


@pytest.fixture
def zones(client, reference):
    def run(grid, shapes=None, **options):
        source = "example:turkey" if grid == "turkey" else reference / "data" / grid
        shapes = shapes and reference / f"data/shapes/{shapes}.geojson"
        prices = reference / f"expected/prices/{grid}.csv"
        return client.zones(source, prices=prices, shapes=shapes, **options)

    return run


def checked_on_germany(result, reference):
    """The share explained, worked out afresh from the files, once the zones prove connected."""
    zone = result.zones.set_index("bus")["zone"]
    files = (reference / f"data/germany/{name}.csv" for name in ("lines", "transformers"))
    pairs = pd.concat(pd.read_csv(file, dtype=str)[["bus0", "bus1"]] for file in files)
    assert all_connected(zone.to_dict(), pairs.to_numpy())
    table = read_csv(reference / "expected/prices/germany.csv")
    points = table.pivot(index="bus", columns="period", values="price").loc[zone.index].to_numpy()
    explained = 1 - wcss(points, zone.to_numpy()) / wcss(points, np.zeros(len(zone)))
    assert result.summary["explained"] == pytest.approx(explained)
    assert result.summary["wcss"] == pytest.approx(wcss(points, zone.to_numpy()))
    expected = silhouette_samples(points, zone)
    assert result.zones["silhouette"].to_numpy() == pytest.approx(expected, abs=1e-6)
    return explained


SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.validate) for seed in range(1, 8))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("count", "least"), [(3, 0.603), (4, 0.677)])
def test_connected_zones_of_germany(zones, reference, count, least, seed):
    result = zones("germany", count=count, seed=seed)
    assert result.zones["zone"].nunique() == result.summary["count"] == count
    assert checked_on_germany(result, reference) >= least


@pytest.mark.parametrize("seed", SEEDS)
def test_max_p_on_germany(zones, reference, seed):
    result = zones("germany", method="maxp", floor=0.179, seed=seed)
    assert result.summary["count"] == 5
    assert result.zones["zone"].value_counts().min() >= 105
    assert checked_on_germany(result, reference) >= 0.59


@pytest.mark.parametrize(
    ("grid", "count", "explained", "silhouette"),
    [
        ("germany", 3, 0.685, 0.537),
        ("germany", 4, 0.771, 0.570),
        ("turkey", 3, 0.755, 0.600),
        ("turkey", 4, 0.861, 0.569),
    ],
)
def test_kmeans(zones, grid, count, explained, silhouette):
    summary = zones(grid, method="kmeans", count=count).summary
    assert summary["explained"] == pytest.approx(explained, abs=6e-4)
    assert summary["silhouette"] == pytest.approx(silhouette, abs=6e-4)
    assert not (summary["contiguous"] and grid == "germany")


@pytest.mark.parametrize(("contiguity", "pairs"), [("queen", 200), ("rook", 197)])
def test_provinces_of_turkey(zones, contiguity, pairs):
    """spopt's max-p finds 6 zones of at least 12 provinces, which explain 0.562 at best."""
    result = zones("turkey", "turkey_provinces", contiguity=contiguity, method="maxp", floor=0.148)
    assert len(result.neighbours) == result.summary["neighbour_pairs"] == pairs
    assert all_connected(dict(result.buses[["polygon", "zone"]].values), result.neighbours.values)
    assert result.summary["count"] == 6
    assert result.statistics["buses"].min() >= 12
    assert result.summary["explained"] >= 0.562


def test_gaps_hide_no_border_between_provinces(zones):
    """The clean file has 197 rook pairs. By shared edges alone, this one has 184."""
    clean, gaps = (
        zones("turkey", name, contiguity="rook", method="kmeans", count=2)
        for name in ("turkey_provinces", "turkey_provinces_with_gaps")
    )

    def pairs(result):
        bus = dict(result.buses[["polygon", "bus"]].values)
        return {frozenset(pair) for pair in result.neighbours.map(bus.get).values}

    assert len(pairs(clean) & pairs(gaps)) >= 190
    assert "within 100 m, and are taken as neighbours" in notes(gaps)


def test_misspelt_names_fall_back_on_location(zones):
    options = {"contiguity": "queen", "method": "kmeans", "count": 2}
    result = zones("turkey", "turkey_provinces_with_gaps", match="NAME_1", **options)
    polygon = result.buses.set_index("bus")["polygon"]
    assert polygon.is_unique
    assert polygon[["İstanbul", "Kırıkkale"]].tolist() == ["Istanbul", "Kinkkale"]
    assert "goes by location" in notes(result)


def test_districts_of_germany(zones, reference):
    result = zones("germany", "germany_districts", contiguity="queen", count=3)
    assert result.buses.groupby("polygon")["zone"].nunique().max() == 1
    for rule in ("outside every polygon", "There is no bus in", "There are several buses in"):
        assert rule in notes(result)
    districts = json.loads((reference / "data/shapes/germany_districts.geojson").read_bytes())
    drawn = json.loads(result.files["zones.geojson"])

    def area(document):
        return sum(shapely.geometry.shape(f["geometry"]).area for f in document["features"])

    assert area(drawn) == pytest.approx(area(districts), rel=1e-6)
    assert result.summary["contiguous"]


@pytest.mark.validate
@pytest.mark.parametrize("name", ["germany", "pglib_opf_case2869_pegase"])
def test_comparison_of_a_large_grid(client, reference, name):
    grid = reference / "data/germany" if name == "germany" else case(name)
    table = client.zones(grid, compare=True, counts="2-4").comparison
    assert set(table["status"]) == {"solved"}
    nodal = table.set_index("method").loc["nodal", "total_cost"]
    assert (table["total_cost"] <= nodal * (1 + 1e-6)).all()
    assert (table["final_cost"] >= nodal * (1 - 1e-6)).all()
