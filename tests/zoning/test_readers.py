"""The readers of price tables and GeoJSON: right values, clear findings, and no crash."""

import copy
import json
import random

import numpy as np
import pytest
import shapely

from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tables import prices, shapes
from tests.zoning.maps import box, chain, collection, groups

BUSES = np.array(["007", "NA", "İzmir"], dtype=object)
FORMS = {
    "long": "period,bus,price\nt1,007,10.5\nt1,NA,-20\nt1,İzmir,30\nt2,İzmir,31\nt2,007,11\n",
    "ours": "period,bus,price,energy,congestion,loss\nt1,007,10.5,1,2,3\nt1,NA,-20,1,2,3\n"
    "t1,İzmir,30,1,2,3\nt2,007,11,1,2,3\nt2,NA,,,,\nt2,İzmir,31,1,2,3\n",
    "aliases": "Node,Time,LMP\n007,t1,10.5\nNA,t1,-20\nİzmir,t1,30\nİzmir,t2,31\n007,t2,11\n",
    "a column a bus": "period,İzmir,007,NA\nt1,30,10.5,-20\nt2,31,11,\n",
    "a column a period": "bus,t1,t2\nNA,-20,\n007,10.5,11\nİzmir,30,31\n",
    "an unnamed index": ",007,NA,İzmir\n0,10.5,-20,30\n1,11,,31\n",
}
MAP = collection(
    [
        box(0, 0, 1, 1),
        {"type": "MultiPolygon", "coordinates": [box(1, 0, 2, 1)["coordinates"]]},
        {"type": "GeometryCollection", "geometries": [box(2, 0, 3, 1)]},
    ],
    crs={"properties": {"name": "EPSG:25832"}},
)


def table(text):
    return File("prices.csv", text.replace("|", "\n").encode())


def geojson(document, encoding="utf-8"):
    return File("map.geojson", json.dumps(document, ensure_ascii=False).encode(encoding))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_prices(form):
    assert prices.recognises(table(FORMS[form]))
    found = prices.read_prices(table(FORMS[form]), BUSES, Findings())
    np.testing.assert_array_equal(found.price, [[10.5, -20, 30], [11, np.nan, 31]])


@pytest.mark.parametrize(
    "text",
    [
        "period,hours,demand,wind|t1,24,0.9,0.3|t2,24,1.1,0",
        "period,mw|t1,500",
        "bus,zone|1,2",
        "bus,lon,lat|a,30,40",
        "load,bus,mw|d,a,30",
        "period,branch,from_mw,to_mw|t1,1,50,-50",
    ],
)
def test_other_tables_are_left_alone(text):
    assert not prices.recognises(table(text))


@pytest.mark.parametrize("first", ["period", "snapshot"])
def test_wide_prices_that_look_like_profiles_are_still_zoned(client, tmp_path, first):
    path = tmp_path / "per-kwh.csv"
    path.write_text(f"{first},b0,b1,b2\nt1,0.05,0.05,0.09\nt2,0.04,0.04,0.07\n")
    assert groups(client.zones(chain(3), prices=path, count=2)) == [[0, 1], [2]]


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        ("period,bus,price|t1,Izmir,1|t1,NA,x|t1,NA,2", ['mean "İzmir"', "row 3", "duplicate"]),
        ("period,Izmir,NA|t1,1,1e99", ['mean "İzmir"', "too large"]),
        ("period,bus,price,hours|t1,NA,1,1|t1,007,1,2", ["differs from the hours"]),
        ("period,bus,price|,NA,1", ["empty"]),
        ("period,bus,price", ["no price"]),
        ("bus,lon,lat|NA,1,2", ["neither price nor a period"]),
    ],
)
def test_faults_in_prices_are_all_named(text, causes):
    with pytest.raises(InputError) as error:
        prices.read_prices(table(text), BUSES, Findings())
    assert [cause for cause in causes if cause not in str(error.value)] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_geojson_in_any_unicode(encoding):
    file = geojson(collection([box(0, 0, 1, 2), box(1, 0, 2, 1)], ["İzmir", "Muş"]), encoding)
    assert shapes.recognises(file)
    found = shapes.read_shapes(file, Findings())
    assert (found.names.tolist(), shapely.area(found.polygons).tolist()) == (
        ["İzmir", "Muş"],
        [2, 1],
    )


def test_what_has_no_area_is_left_out_and_a_bow_tie_is_repaired():
    bow_tie = {"type": "Polygon", "coordinates": [[[0, 0, 9], [2, 2, 9], [2, 0, 9], [0, 2, 9]]]}
    point, findings = {"type": "Point", "coordinates": [0, 0]}, Findings()
    found = shapes.read_shapes(geojson(collection([point, bow_tie, None])), findings)
    assert shapely.area(found.polygons).tolist() == [2]
    assert "Feature 1, 3 has no area" in findings.warning_texts[0]
    assert "area b crosses itself" in findings.warning_texts[1]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (geojson({"type": "Topology"}), "TopoJSON"),
        (geojson(collection([])), "no polygon"),
        (geojson(collection([box(0, 0, 1, "x")])), "Feature 1 cannot be read"),
        (geojson(collection([box(0, 0, 1, float("nan"))])), "not a place"),
        (geojson(collection([box(0, 0, 1, 1)], ["Muş"]), "cp1254"), "UTF-8"),
        (geojson(collection([box(0, 0, 999, 999)], crs="EPSG:99999")), "EPSG:99999"),
        (File("map.geojson", b'{"type": "Feature",\n'), "line 2"),
        (File("map.geojson", b'{"a":' * 100_000), "nested too deeply"),
    ],
)
def test_faults_in_geojson_are_named(file, cause):
    with pytest.raises(InputError, match=cause):
        shapes.read_shapes(file, Findings())


def mutated_bytes(data, rng):
    data = bytearray(data)
    junk = [b"", b",", b"\n", b'"', b";", b"\0", b"\xff", b"-", b"e999", b"nan", b"[", b"}", b"bus"]
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 8, 999])] = rng.choice(junk)
    return bytes(data)


def mutated_tree(document, rng):
    junk = [None, [], {}, "x", "\ud800", 0, -1e8, 1e300, 10**30, True, [[]], [1], [[1, 2]] * 4, 5e5]
    node = document = copy.deepcopy(document)
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not isinstance(node[key], dict | list) or rng.random() < 0.15:
            node[key] = rng.choice(junk)
            return document
        node = node[key]


def outcome(reader, read, file):
    """Any other exception fails the test."""
    reader.recognises(file)
    try:
        return read(file)
    except InputError as error:
        assert all(finding.message for finding in error.findings)
        return None


def test_mutated_price_tables_give_prices_or_findings():
    rng = random.Random(0)
    files = [File("p.csv", mutated_bytes(t.encode(), rng)) for t in [*FORMS.values()] * 25]
    found = [
        outcome(
            prices, lambda f: prices.read_prices(f, rng.choice([BUSES, None]), Findings()), file
        )
        for file in files
    ]
    read = [each for each in found if each]
    assert 0 < len(read) < len(files)
    assert not any(np.isinf(each.price).any() for each in read)


def test_mutated_geojson_gives_valid_polygons_or_findings():
    rng = random.Random(0)
    texts = [mutated_bytes(json.dumps(MAP).encode(), rng) for _ in range(300)]
    texts += [json.dumps(mutated_tree(MAP, rng)).encode() for _ in range(600)]
    files = [File("map.geojson", text) for text in texts]
    found = [outcome(shapes, lambda f: shapes.read_shapes(f, Findings()), file) for file in files]
    read = [each for each in found if each]
    assert 0 < len(read) < len(files)
    assert all(shapely.is_valid(each.polygons).all() for each in read)
    assert all(len(set(each.names)) == len(each.polygons) for each in read)
