"""Bilateral contracts between a grid's generators and loads."""

from dataclasses import dataclass

from gridfare_shared.arrays import Labels, Positions, Vector

UNCONTRACTED = "uncontracted"
"""The name, in results, of all that no contract covers."""


@dataclass(frozen=True)
class Contracts:
    """One row a period and contract, by period. Periods and parties are positions in a grid."""

    period: Positions
    id: Labels
    generator: Positions
    load: Positions
    mw: Vector
    price: Vector
    buyers: Positions
    """The loads that have a contract in any of the grid's periods, chosen or not."""
    mean_price: float
    """Likewise over all periods, weighted by energy."""
