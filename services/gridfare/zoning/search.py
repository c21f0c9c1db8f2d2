"""Connected zones: exactly K of them, or as many as a floor allows (max-p).

Effort is counted in starts and sweeps, never in seconds, so that a seed repeats its result.
Every island must meet the floor, and there must be no more islands than zones.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from sklearn.cluster import ward_tree

from gridfare.zoning.areas import Areas
from gridfare.zoning.graph import adjacency, pieces
from gridfare.zoning.kmeans import kmeans
from gridfare.zoning.moves import improve, merge, settle, zone_forest
from gridfare.zoning.trees import Forest, carve, cut, spanning_forest
from gridfare_shared.arrays import Positions, Vector

_SWEEPS = 30
_PROBES = 4
"""Starts spent on whether a count and a floor can be met at all."""
_CARVINGS = 12
_MOST_CLUSTERS = 50
_BISECTIONS = 6


@dataclass(frozen=True)
class Search:
    """`tick` is called between rounds, so that the caller can stop a search that runs long."""

    areas: Areas
    rng: np.random.Generator
    tick: Callable[[], None] = lambda: None

    def exactly(self, count: int, floor: float, known: Positions | None = None) -> Positions | None:
        """`count` zones that meet the floor with the least spread found, or None.

        Many starts are improved. The best are then shaken and improved again, fewer each round.
        """
        if count > self.capacity(floor):
            return None
        if count in (self.areas.island.max() + 1, len(self.areas)):
            zone = self.areas.island if count < len(self.areas) else np.arange(count)
            return zone if self._meets(zone, floor) else None

        def merit(zone: Positions) -> tuple[float, float]:
            return self.areas.merit(zone, floor)

        effort = self._effort(count, floor)
        found = [self._improve(zone, floor) for zone in self._starts(count, floor, effort)]
        if known is None and not any(self._meets(zone, floor) for zone in found):
            known = self.feasible(count, floor)
        found += [] if known is None else [self._improve(known, floor)]
        for kept in (3, 1):
            found = sorted(found, key=merit, reverse=True)[:kept]
            for turn in range(min(effort // 2, 2 * count)):
                at = turn % len(found)
                shaken = self._improve(self._shake(found[at], floor), floor)
                found[at] = max(found[at], shaken, key=merit)
        best = max(found, key=merit)
        settled = settle(self.areas, best, floor, effort, self.rng)
        return next((zone for zone in (settled, best) if self._meets(zone, floor)), None)

    def most(self, floor: float) -> Positions:
        """Max-p: as many zones as can be found that meet the floor, then the least spread."""
        best = self._carved(floor)
        low, high = int(best.max()) + 1, self.capacity(floor)
        while low < high:
            count = (low + high + 1) // 2
            zone = self._repaired(count, floor, 3 * _PROBES if count == low + 1 else _PROBES)
            best, low, high = (best, low, count - 1) if zone is None else (zone, count, high)
        improved = self.exactly(low, floor, best)
        return best if improved is None else improved

    def floor_for(self, count: int, lowest: float) -> tuple[float, Positions | None]:
        """A floor for which max-p is `count`, and zones that meet it.

        Just above total ÷ (count + 1), no further zone fits, and the floor binds least. If
        `count` zones cannot meet that, it is the highest floor, down to `lowest`, that they can.
        """
        size = self.areas.size
        low, high = lowest, max(float(size.sum()) / (count + 1) * (1 + 1e-6), lowest)
        if (best := self.feasible(count, high)) is not None:
            return high, best
        for _ in range(_BISECTIONS):
            floor = (low + high) / 2
            zone = self.feasible(count, floor)
            best, low, high = (best, low, floor) if zone is None else (zone, floor, high)
        return low, best

    def feasible(self, count: int, floor: float) -> Positions | None:
        """Any `count` zones that meet the floor, or None if a short search finds none."""
        if count > self.capacity(floor) or self._island_sizes().min() < floor:
            return None
        carved = self._carved(floor)
        if carved.max() + 1 >= count:
            return merge(self.areas, carved, count)
        return self._repaired(count, floor, _PROBES)

    def capacity(self, floor: float) -> int:
        """No more zones than this can meet the floor. Size above it in one area is of no use."""
        if floor <= 0:
            return len(self.areas)
        useful = np.bincount(self.areas.island, np.minimum(self.areas.size, floor))
        return int(np.floor(useful / floor + 1e-9).sum())

    def _effort(self, count: int, floor: float) -> int:
        """How many starts: fewer where each costs more, and on maps so small that few will do."""
        starts = min(64, 60_000 // (len(self.areas) + 20 * count), 6 + len(self.areas) // 5)
        return max(starts // 3 if floor else starts, 6)

    def _starts(self, count: int, floor: float, starts: int) -> Iterator[Positions]:
        """Ward, then cuts of random trees that favour, more or less, edges in k-means clusters."""
        areas, rng = self.areas, self.rng
        yield self._ward(count)
        for at in range(starts - 1):
            if at % 8 == 0:
                wanted = min(count + at // 8 % 3, _MOST_CLUSTERS)
                cluster = kmeans(areas.points, wanted, int(rng.integers(2**31)), starts=1)
                crossing = cluster[areas.edges[:, 0]] != cluster[areas.edges[:, 1]]
            yield cut(areas, self._forest(crossing * rng.random() ** 2), count, floor)

    def _ward(self, count: int) -> Positions:
        """Ward's merges along edges, island by island, the cheapest first."""
        areas = self.areas
        graph = adjacency(len(areas), areas.edges)
        merges: list[tuple[float, int, int, int]] = []
        for island in np.flatnonzero(np.bincount(areas.island) > 1):
            members = np.flatnonzero(areas.island == island)
            children, *_, cost = ward_tree(
                areas.points[members], connectivity=graph[members][:, members], return_distance=True
            )
            leaf = members.tolist()
            for (left, right), height in zip(children, np.maximum.accumulate(cost), strict=True):
                leaf.append(leaf[left])
                merges.append((height, len(merges), leaf[left], leaf[right]))
        made = np.array([ends for _, _, *ends in sorted(merges)[: len(areas) - count]])
        return pieces(np.zeros(len(areas), dtype=np.int64), made)

    def _shake(self, zone: Positions, floor: float) -> Positions:
        """Split some zones and join others."""
        areas, rng, count = self.areas, self.rng, int(zone.max()) + 1
        if rng.random() < 0.5:
            zone, more = merge(areas, zone, count - 1), count
        else:
            more, floor = min(count + int(rng.integers(1, 4)), len(areas)), floor * rng.random()
        forest = zone_forest(areas, zone, areas.totals(zone), rng)
        return merge(areas, cut(areas, forest, more, floor), count)

    def _carved(self, floor: float) -> Positions:
        """The most zones that a few random trees give."""
        best, enough = self.areas.island, self.capacity(floor)
        for _ in range(_CARVINGS):
            if best.max() + 1 < enough:
                best = max(best, carve(self.areas, self._forest(), floor), key=lambda z: z.max())
        return best

    def _repaired(self, count: int, floor: float, starts: int) -> Positions | None:
        for _ in range(starts):
            zone = cut(self.areas, self._forest(), count, floor)
            for _ in range(_PROBES):
                before = self.areas.merit(zone, floor)[0]
                if self._meets(zone := self._improve(zone, floor, 2 * _SWEEPS), floor):
                    return zone
                if self.areas.merit(zone, floor)[0] <= before:
                    break
        return None

    def _forest(self, handicap: Vector | float = 0.0) -> Forest:
        length = self.rng.random(len(self.areas.edges)) + handicap
        return spanning_forest(self.areas.edges, length, self.rng.random(len(self.areas)))

    def _improve(self, zone: Positions, floor: float, sweeps: int = _SWEEPS) -> Positions:
        self.tick()
        return improve(self.areas, zone, floor, sweeps, self.rng)

    def _meets(self, zone: Positions, floor: float) -> bool:
        return bool(np.bincount(zone, self.areas.size).min() >= floor)

    def _island_sizes(self) -> Vector:
        return np.asarray(np.bincount(self.areas.island, self.areas.size), dtype=float)
