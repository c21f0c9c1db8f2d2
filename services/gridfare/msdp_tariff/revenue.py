"""From locational prices to tariffs that recover the revenue requirement."""

from dataclasses import dataclass

import numpy as np

from gridfare_shared.arrays import Vector


@dataclass(frozen=True)
class Tariffs:
    """Vectors are by bus."""

    requirement: float
    flat: float
    residual: float
    tariff: Vector
    deviation_pct: Vector
    """From the flat tariff. NaN where that is 0."""


def recover(price: Vector, demand_mwh: Vector, requirement: float) -> Tariffs:
    """tariff = price + residual, with the one residual that makes Σ tariff · demand = requirement.

    Every bus with demand must have a price.
    """
    pays = demand_mwh > 0
    flat = requirement / float(demand_mwh.sum())
    residual = flat - float(np.average(price[pays], weights=demand_mwh[pays]))
    tariff = price + residual
    deviation_pct = 100 * (tariff - flat) / (abs(flat) or np.nan)
    return Tariffs(requirement, flat, residual, tariff, deviation_pct)
