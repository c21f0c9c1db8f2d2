"""Small maps and price tables for the zoning tests, and checks that use none of our own code."""

import json

import networkx as nx
import numpy as np
import pandas as pd


def chain(size, cuts=(), **columns):
    """Buses b0, b1, … in a row. There is no branch after the buses in `cuts`."""
    return grid_of(size, [(k, k + 1) for k in range(size - 1) if k not in cuts], **columns)


def grid_of(size, pairs, **columns):
    return {
        "buses": pd.DataFrame({"bus": [f"b{k}" for k in range(size)], **columns}),
        "branches": pd.DataFrame(
            [(f"l{n}", f"b{a}", f"b{b}", 0.1) for n, (a, b) in enumerate(pairs)],
            columns=["branch", "from_bus", "to_bus", "x_pu"],
        ),
    }


def long_prices(*periods, **columns):
    """Each argument is the prices of b0, b1, … in one period."""
    rows = [(f"t{t}", f"b{k}", p) for t, row in enumerate(periods) for k, p in enumerate(row)]
    return pd.DataFrame(rows, columns=["period", "bus", "price"]).assign(**columns)


def groups(result):
    """The zones as sorted lists of bus numbers."""
    numbers = result.zones["bus"].str[1:].astype(int)
    return sorted(sorted(members) for _, members in numbers.groupby(result.zones["zone"]))


def notes(result):
    return " ".join(result.summary["warnings"] + result.summary["assumptions"])


def all_connected(zone, pairs):
    """`zone` maps each node to its zone."""
    graph = nx.Graph(list(map(tuple, pairs)))
    graph.add_nodes_from(zone)
    members = pd.Series(list(zone)).groupby(list(zone.values()))
    return all(nx.is_connected(graph.subgraph(nodes)) for _, nodes in members)


def wcss(points, zone):
    return sum(
        ((points[zone == z] - points[zone == z].mean(0)) ** 2).sum() for z in np.unique(zone)
    )


def box(west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}


def collection(geometries, names=None, **members):
    names = names or [f"area {'abcdefghijkl'[k]}" for k in range(len(geometries))]
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": geometry}
        for name, geometry in zip(names, geometries, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features, **members}


def write(folder, document):
    path = folder / "map.geojson"
    path.write_text(json.dumps(document))
    return path
