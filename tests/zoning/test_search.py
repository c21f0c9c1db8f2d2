"""What must hold of every search, on seeded random maps; and the best answer on tiny ones."""

from itertools import product

import numpy as np
import pytest
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score

from gridfare.zoning.areas import Areas
from gridfare.zoning.graph import simple_edges
from gridfare.zoning.kmeans import elbow
from gridfare.zoning.search import Search
from gridfare.zoning.skater import by_spopt, prune, skater
from gridfare.zoning.trees import carve, spanning_forest
from tests.zoning.maps import all_connected, wcss


def random_areas(seed, nodes, islands=1, uneven=False, ties=False):
    """A tree with loops. Sizes may be uneven or 0, and many prices may be equal."""
    rng = np.random.default_rng(seed)
    pairs = []
    for members in np.array_split(np.arange(nodes), islands):
        pairs += [
            (rng.choice(members[max(k - 4, 0) : k]), members[k]) for k in range(1, len(members))
        ]
        pairs += [rng.choice(members, 2) for _ in range(len(members) // 3)]
    points = rng.normal(size=(nodes, 3)).cumsum(axis=0)
    points = np.round(points / 3) if ties else points
    points -= points.mean(axis=0)
    size = rng.exponential(size=nodes) * (rng.random(nodes) < 0.7) if uneven else np.ones(nodes)
    tally = np.column_stack([np.ones(nodes), size, points / np.sqrt((points**2).sum())])
    return Areas(tally, simple_edges(*np.array(pairs).T))


def search(areas, seed=0):
    return Search(areas, np.random.default_rng(seed))


def assert_holds(areas, zone, floor, count=None):
    assert all_connected(dict(enumerate(zone)), areas.edges)
    assert np.bincount(zone, areas.size).min() >= floor
    assert sorted(set(zone)) == list(range(count or zone.max() + 1))


@pytest.mark.parametrize("seed", range(6))
def test_zones_are_connected_and_meet_the_floor(seed):
    areas = random_areas(seed, 20 + 5 * seed, 1 + seed % 2, seed % 4 > 1, ties=seed % 3 == 0)
    count, floor = 2 + seed % 3, areas.size.sum() / 9
    assert_holds(areas, search(areas).exactly(count + seed, 0), 0, count + seed)
    assert_holds(areas, search(areas).exactly(count, floor), floor, count)
    assert_holds(areas, most := search(areas).most(floor), floor)
    assert most.max() + 1 >= count
    assert_holds(areas, skater(areas, count, 0), 0, count)


def test_a_seed_repeats_its_result():
    areas = random_areas(1, 60, uneven=True)
    first, again = (search(areas, 7).most(areas.size.sum() / 8) for _ in range(2))
    assert first.tolist() == again.tolist()


@pytest.mark.parametrize("seed", range(2))
def test_the_best_of_all_zonings_is_found_on_a_tiny_map(seed):
    areas = random_areas(seed, 8)
    every = [np.array((0, *rest)) for rest in product(range(3), repeat=7)]
    every = sorted((z for z in every if len(set(z)) == 3), key=lambda z: wcss(areas.points, z))
    for floor in (0, 2):
        fit = (z for z in every if np.bincount(z).min() >= floor)
        best = next(z for z in fit if all_connected(dict(enumerate(z)), areas.edges))
        found = search(areas).exactly(3, floor)
        assert wcss(areas.points, found) == pytest.approx(wcss(areas.points, best))


@pytest.mark.parametrize("seed", range(2))
def test_no_worse_than_ward(seed):
    areas = random_areas(seed, 70)
    graph = np.zeros((70, 70))
    graph[tuple(areas.edges.T)] = 1
    ward = AgglomerativeClustering(5, connectivity=graph + graph.T).fit(areas.points).labels_
    assert wcss(areas.points, search(areas).exactly(5, 0)) <= wcss(areas.points, ward) + 1e-12


def test_a_search_ends_where_nothing_meets_the_floor():
    """In a star, every zone but the hub's is a single leaf."""
    tally = np.column_stack([np.ones((12, 2)), np.linspace(-0.4, 0.4, 12)])
    star = Areas(tally, simple_edges(np.zeros(11, dtype=int), np.arange(1, 12)))
    assert search(star).exactly(2, 2) is None
    assert skater(star, 2, 2) is None
    assert search(star).most(2).tolist() == [0] * 12
    floor, zone = search(star).floor_for(2, 0)
    assert 0.9 < floor <= 1
    assert sorted(np.bincount(zone)) == [1, 11]


def test_max_p_fills_a_lattice_exactly():
    """36 cells make 6 zones of 6 only if none is wasted."""
    cell = np.arange(36).reshape(6, 6)
    edges = simple_edges(np.append(cell[:-1], cell[:, :-1]), np.append(cell[1:], cell[:, 1:]))
    areas = Areas(random_areas(0, 36).tally, edges)
    assert_holds(areas, search(areas).most(6), 6, 6)


def test_carving_a_path_gives_the_most_zones():
    areas = Areas(random_areas(0, 11).tally, simple_edges(np.arange(10), np.arange(1, 11)))
    forest = spanning_forest(areas.edges, np.ones(10), np.arange(11.0))
    assert carve(areas, forest, 3).tolist() == [0] * 5 + [1] * 3 + [2] * 3


@pytest.mark.parametrize(("seed", "islands", "floor"), [(0, 1, 0), (1, 1, 4), (2, 2, 0), (3, 2, 3)])
def test_pruning_makes_the_cuts_of_spopt(seed, islands, floor):
    areas = random_areas(seed, 40, islands)
    assert adjusted_rand_score(prune(areas, 4, floor), by_spopt(areas, 4, floor)) == 1


@pytest.mark.parametrize(
    ("curve", "count"),
    [([100, 60, 20, 17, 15, 13, 12, 11, 10, 9], 3), ([100, 0], 2), ([0], 1), ([90, 50, 20, 0], 4)],
)
def test_elbow(curve, count):
    assert elbow(np.array(curve, dtype=float)) == count
