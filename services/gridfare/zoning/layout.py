"""From places and their neighbours to areas that can be zoned: the rules for odd maps."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.metrics import pairwise_distances_argmin_min

from gridfare.zoning.areas import Areas
from gridfare.zoning.graph import group_sums, nearest_source, pieces, renumber, simple_edges
from gridfare_shared.arrays import Labels, Mask, Matrix, Positions, Vector


@dataclass(frozen=True, eq=False)
class Places:
    """What has neighbours: the buses themselves, or polygons."""

    names: Labels
    of_bus: Positions
    edges: Positions
    location: Matrix
    """Places by 2, on a plane. NaN where it is not known."""
    links: Positions
    """Pairs that an HVDC link joins. They are not neighbours, but an island is tied along one."""


@dataclass(frozen=True, eq=False)
class Layout:
    places: Places
    area_of_place: Positions
    areas: Areas

    @classmethod
    def of(cls, places: Places, priced: Mask, points: Matrix, size: Vector) -> "Layout":
        """An area is a place with a priced bus, and the places without one that are nearest it."""
        solid = np.bincount(places.of_bus[priced], minlength=len(places.names)) > 0
        area = renumber(_owners(places, solid))
        rows = np.zeros((len(priced), 2 + points.shape[1]))
        rows[:, 0], rows[:, 1], rows[priced, 2:] = priced, size, points
        tally = group_sums(area[places.of_bus], rows, int(solid.sum()))
        return cls(places, area, Areas(tally, simple_edges(*area[places.edges].T)))

    @property
    def area_of_bus(self) -> Positions:
        return self.area_of_place[self.places.of_bus]

    def tied(self, count: int, floor: float) -> tuple[Areas, Mask]:
        """The areas with no more than `count` islands, each at least the floor; and which moved.

        The smallest island is tied to another in turn: along a link, else to the nearest place,
        else to the nearest price.
        """
        areas, links = self.areas, self.area_of_place[self.places.links]
        location = group_sums(self.area_of_place, self.places.location, len(areas))
        location /= np.bincount(self.area_of_place)[:, np.newaxis]
        space = areas.points if np.isnan(location).any() else location
        island, ties, moved = areas.island, [], np.zeros(len(areas), dtype=bool)
        while len(sizes := np.bincount(island, areas.size)) > 1:
            if len(sizes) <= count and sizes.min() >= floor:
                break
            small = island == np.argmin(sizes)
            leaving = links[small[links[:, 0]] != small[links[:, 1]]]
            ends = leaving[0] if len(leaving) else _closest_pair(space, small)
            ties.append(ends)
            moved |= small
            island = renumber(np.where(small, island[ends[~small[ends]][0]], island))
        if not ties:
            return areas, moved
        return replace(areas, edges=simple_edges(*np.vstack([areas.edges, *ties]).T)), moved

    def connected(self, zone: Positions) -> Mask:
        """Whether each zone is in one piece. A place with buses of several zones serves each."""
        whole, area = [], self.area_of_bus
        for number in range(int(zone.max()) + 1):
            held = np.bincount(area[zone == number], minlength=len(self.areas))[self.area_of_place]
            piece = pieces(np.minimum(held, 1), self.places.edges)[held > 0]
            whole.append(bool((piece == piece[0]).all()))
        return np.array(whole)


def _owners(places: Places, solid: Mask) -> Positions:
    """The solid place that each joins: the nearest by neighbours, links, or as the crow flies."""
    located = not np.isnan(places.location).any()
    steps = np.diff(places.location[places.edges], axis=1)[:, 0]
    owner = nearest_source(solid, places.edges, np.hypot(*steps.T) + 1e-9 if located else None)
    if (lost := owner < 0).any():
        linked = nearest_source(solid, simple_edges(*np.vstack([places.edges, places.links]).T))
        owner[lost] = linked[lost]
    island = pieces(np.zeros(len(solid), dtype=np.int64), places.edges)
    sources = np.flatnonzero(solid)
    for number in np.unique(island[owner < 0]):
        members = island == number
        centre = places.location[members].mean(axis=0)
        nearest = np.argmin(np.hypot(*(places.location[sources] - centre).T)) if located else 0
        owner[members] = sources[nearest]
    return owner


def _closest_pair(space: Matrix, inside: Mask) -> Positions:
    nearest, distance = pairwise_distances_argmin_min(space[inside], space[~inside])
    at = np.argmin(distance)
    return np.array([np.flatnonzero(inside)[at], np.flatnonzero(~inside)[nearest[at]]])
