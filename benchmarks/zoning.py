"""Zoning: max-p against spopt on Turkey's provinces, and memory on 10,000 buses × 168 hours."""

import json
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

import gridfare
from benchmarks.measure import REFERENCE, Figure, command
from gridfare.zoning.graph import adjacency, simple_edges
from gridfare_shared.tidy import tidy
from tests.support.grids import case, model, read_csv

FLOOR = 12
HOURS = 168


def run():
    yield from maxp_on_turkey()
    yield from a_week_of_10_000_buses()


def maxp_on_turkey():
    """Our whole call, with reading, neighbours, elbow and GeoJSON, against spopt's solve alone."""
    from geopandas import GeoDataFrame
    from libpysal.weights import W
    from spopt.region import MaxPHeuristic

    path = REFERENCE / "expected/prices/turkey.csv"
    price = read_csv(path).pivot(index="bus", columns="period", values="price")
    options = {
        "prices": path,
        "shapes": REFERENCE / "data/shapes/turkey_provinces.geojson",
        "contiguity": "queen",
        "method": "maxp",
        "floor": FLOOR / len(price),
    }
    with gridfare.Client() as client:
        timed = [_cpu_seconds(lambda: client.zones("example:turkey", **options)) for _ in range(3)]
    ours_s, ours = min(seconds for seconds, _ in timed), timed[0][1]

    place = {name: price.index.get_loc(bus) for bus, name in ours.buses[["bus", "polygon"]].values}
    neighbours = {at: [] for at in range(len(price))}
    for first, second in ours.neighbours.map(place.get).values:
        neighbours[first].append(second)
        neighbours[second].append(first)
    areas = GeoDataFrame(price.reset_index(drop=True).assign(buses=1))
    peer = MaxPHeuristic(areas, W(neighbours), list(price.columns), "buses", FLOOR)
    np.random.seed(0)  # noqa: NPY002 - spopt draws from the global generator.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer_s, _ = _cpu_seconds(peer.solve)
    peer_wcss = ((price - price.groupby(np.array(peer.labels_)).transform("mean")) ** 2).sum().sum()

    name, summary = "max-p on Turkey, queen, floor 12", ours.summary
    detail = f"{ours_s:.2f} s of CPU against {peer_s:.1f} s"
    yield Figure(f"{name}: speed", peer_s / ours_s, "× spopt", at_least=20, detail=detail)
    yield Figure(f"{name}: zones", summary["count"], "zones", at_least=peer.p)
    detail = f"explains {summary['explained']:.3f}"
    yield Figure(f"{name}: WCSS", summary["wcss"] / peer_wcss, "× spopt", at_most=1, detail=detail)


def a_week_of_10_000_buses():
    """The whole command, on a real topology with a long table of made-up prices."""
    path = case("pglib_opf_case10000_goc")
    with tempfile.TemporaryDirectory() as folder:
        prices, out = Path(folder, "prices.csv"), Path(folder, "out")
        congested_prices(model(path)).to_csv(prices, index=False)
        seconds, peak_mb = command("zones", path, "--prices", prices, "--count", 6, "--out", out)
        summary = json.loads((out / "summary.json").read_text())
    assert summary["contiguous"]
    name = f"6 connected zones of 10,000 buses × {HOURS} hours"
    yield Figure(f"{name}: peak memory", peak_mb, "MB", at_most=2000)
    yield Figure(f"{name}: time", seconds, "s", detail=f"explains {summary['explained']:.3f}")


def congested_prices(grid):
    """Forty bottlenecks, each binding in some hours and felt less with distance, plus noise."""
    rng, buses = np.random.default_rng(0), len(grid.buses)
    graph = adjacency(buses, simple_edges(grid.branches.from_bus, grid.branches.to_bus))
    hops = csgraph.dijkstra(graph, indices=rng.choice(buses, 40), unweighted=True)
    shadow = rng.normal(0, 30, (HOURS, 40)) * (rng.random((HOURS, 40)) < 0.3)
    price = 50 + shadow @ np.exp(-hops / 15) + rng.normal(0, 0.5, (HOURS, buses))
    periods = pd.date_range("2025-01-06", periods=HOURS, freq="h").strftime("%Y-%m-%dT%H:%M")
    return tidy(periods.to_numpy(), {"bus": grid.buses.id, "price": price.round(3)})


def _cpu_seconds(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result
