"""A zoning problem, and the four methods that answer it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfare.zoning.graph import renumber
from gridfare.zoning.kmeans import ELBOW_COUNTS, elbow, kmeans
from gridfare.zoning.layout import Layout
from gridfare.zoning.search import Search
from gridfare.zoning.skater import skater
from gridfare.zoning.vectors import PriceVectors
from gridfare_shared.arrays import Labels, Positions, Vector
from gridfare_shared.errors import NoSolutionError
from gridfare_shared.findings import Findings, count, some

_ROUNDING = 1e-9
_KMEANS_STARTS, _ELBOW_STARTS = 40, 4


@dataclass(frozen=True)
class Zoning:
    method: str
    zone: Positions
    """By bus, from 0 for the cheapest zone."""
    floor: float | None = None
    """The share of the total size that each zone had to hold."""

    @property
    def count(self) -> int:
        return int(self.zone.max()) + 1


@dataclass(frozen=True, eq=False)
class Problem:
    buses: Labels
    vectors: PriceVectors
    layout: Layout
    size: Vector
    """By bus: what a floor is a share of."""
    seed: int
    tick: Callable[[], None]

    @cached_property
    def curve(self) -> list[Positions]:
        """The k-means clusters of the priced buses, from 1 up to 10 or as many as differ."""
        points = self.vectors.points
        curve = [np.zeros(len(points), dtype=np.int64)]
        for wanted in range(2, min(ELBOW_COUNTS, len(np.unique(points, axis=0))) + 1):
            self.tick()
            curve.append(kmeans(points, wanted, self.seed, _ELBOW_STARTS))
        return curve

    @cached_property
    def suggested(self) -> int:
        return elbow(np.array([self.vectors.wcss(cluster).sum() for cluster in self.curve]))

    def solve(
        self, method: str, wanted: int | None, share: float | None, findings: Findings
    ) -> Zoning:
        """With no count, the elbow's: raised to one an island, lowered until the floor is met."""
        if self.vectors.one_price:
            return Zoning(method, np.zeros(len(self.buses), dtype=np.int64), share)
        if method == "kmeans":
            return self._kmeans(wanted or self.suggested, findings)
        if wanted or (method == "maxp" and share):
            return self._connected(method, wanted, share, findings)
        areas = self.layout.tied(len(self.buses), self._floor(share))[0]
        islands = int(areas.island.max()) + 1
        if islands > self.suggested:
            findings.assume(f"The count is raised to {islands:,}, so that each island is a zone.")
        for tried in range(min(max(self.suggested, islands), len(areas)), 1, -1):
            try:
                return self._connected(method, tried, share, findings)
            except NoSolutionError as error:
                if error.status != "infeasible":
                    raise
                findings.assume("The count is lowered from the elbow's, so as to meet the floor.")
        return self._connected(method, 1, share, findings)

    def numbered(self, method: str, zone: Positions, share: float | None = None) -> Zoning:
        """The zoning with its zones in order of mean price."""
        priced = self.vectors.priced
        mean = np.bincount(zone[priced], self.vectors.mean_price[priced])
        order = np.argsort(mean / np.bincount(zone[priced]), kind="stable")
        return Zoning(method, np.argsort(order)[zone], share)

    def _kmeans(self, wanted: int, findings: Findings) -> Zoning:
        priced, area = self.vectors.priced, self.layout.area_of_bus
        cluster = kmeans(self.vectors.points, wanted, self.seed, _KMEANS_STARTS)
        if (found := int(cluster.max()) + 1) < wanted:
            findings.warn(f"Only {found} sets of prices differ, so k-means gives {found} zones.")
        zone = cluster[np.unique(area[priced], return_index=True)[1]][area]
        zone[priced] = cluster
        return self.numbered("kmeans", zone)

    def _connected(
        self, method: str, wanted: int | None, share: float | None, findings: Findings
    ) -> Zoning:
        total, floor = float(self.size.sum()), self._floor(share)
        searched = max(floor, total / (wanted + 1)) if wanted and method == "maxp" else floor
        areas, moved = self.layout.tied(wanted or len(self.buses), searched)
        search = Search(areas, np.random.default_rng(self.seed), self.tick)
        zone: Positions | None
        if wanted is None:
            zone = search.most(floor)
        elif wanted > len(areas):
            raise NoSolutionError(
                "infeasible",
                f"There cannot be {wanted:,} zones: only {len(areas):,} buses or polygons have "
                "a price.\nAsk for fewer.",
            )
        elif method == "skater":
            zone = skater(areas, wanted, floor)
        elif method == "maxp":
            floor, known = search.floor_for(wanted, floor)
            zone, share = search.exactly(wanted, floor, known), floor / total or None
        else:
            zone = search.exactly(wanted, floor)
        if zone is None:
            raise NoSolutionError(
                "infeasible",
                f"The {method} method finds no {wanted} connected zones that each hold "
                f"{share or 0:.1%} of the total.\nLower the floor or the count, or use maxp with "
                "the floor alone to see how many fit.",
            )
        if moved.any():
            cut_off = self.buses[moved[self.layout.area_of_bus]]
            findings.warn(
                f"Islands that cannot be zones of their own, for the count or the floor, join the "
                f"nearest zone. They hold {count(len(cut_off), 'bus')}: {some(cut_off)}."
            )
        return self.numbered(method, renumber(zone)[self.layout.area_of_bus], share)

    def _floor(self, share: float | None) -> float:
        return (share or 0.0) * float(self.size.sum()) * (1 - _ROUNDING)
