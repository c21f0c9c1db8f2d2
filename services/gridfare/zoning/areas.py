"""The problem that the connected methods solve: areas, their prices and sizes, and neighbours.

An area is one bus, or several that must share a zone. With S the sum of a zone's price vectors
and n its priced buses, WCSS = Σ |x|² − Σ over zones |S|² ÷ n. The last sum is the `between`
spread, which every search here raises.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridfare.zoning.graph import group_sums
from gridfare_shared.arrays import Matrix, Positions, Vector
from gridfare_shared.grid.topology import islands

BUSES, SIZE, PRICES = 0, 1, slice(2, None)
"""The columns of a tally: priced buses, size, and the sum of price vectors. Tallies add up."""


@dataclass(frozen=True, eq=False)
class Areas:
    tally: Matrix
    """One row an area. Each has at least one priced bus."""
    edges: Positions
    """As `simple_edges` gives them."""

    def __len__(self) -> int:
        return len(self.tally)

    @cached_property
    def points(self) -> Matrix:
        """The mean price vector of each area."""
        return self.tally[:, PRICES] / self.tally[:, [BUSES]]

    @cached_property
    def island(self) -> Positions:
        return islands(len(self), self.edges[:, 0], self.edges[:, 1])

    @cached_property
    def gaps(self) -> Vector:
        """The squared distance in price along each edge."""
        return squares(self.points[self.edges[:, 0]] - self.points[self.edges[:, 1]])

    @property
    def size(self) -> Vector:
        return self.tally[:, SIZE]

    def totals(self, zone: Positions) -> Matrix:
        """The tally of each zone."""
        return group_sums(zone, self.tally, int(zone.max()) + 1)

    def merit(self, zone: Positions, floor: float) -> tuple[float, float]:
        """Higher is better: first the shortfall from the floor, negated, and then the spread."""
        totals = self.totals(zone)
        return -float(shortfall(totals, floor).sum()), float(between(totals).sum())


def squares(rows: Matrix) -> Vector:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def between(tally: Matrix) -> Vector:
    """|S|² ÷ n for each row."""
    return squares(tally[:, PRICES]) / np.maximum(tally[:, BUSES], 0.5)


def shortfall(tally: Matrix, floor: float) -> Vector:
    """How far each row's size is below the floor."""
    return np.maximum(floor - tally[:, SIZE], 0.0)
