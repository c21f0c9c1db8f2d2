"""From a cleared market's duals to prices at buses, their parts, and shadow prices."""

from dataclasses import dataclass

import numpy as np

from gridfare.opf_lmp.market import Cleared, Dispatch
from gridfare_shared.arrays import Matrix


@dataclass(frozen=True)
class Prices:
    """price = energy + congestion + loss, each periods by buses."""

    price: Matrix
    energy: Matrix
    congestion: Matrix
    loss: Matrix


def bus_prices(cleared: Cleared, shed_price: float | None) -> Prices:
    """Energy is the demand-weighted mean of the island, so no part depends on the slack."""
    network, market = cleared.network, cleared.market
    price = _node_prices(market, shed_price)[:, market.stage.node]
    weight = np.maximum(cleared.grid.demand_mw(), 0.0)
    weight += (network.by_island(weight) == 0)[:, network.dc.island]
    weight /= network.by_island(weight)[:, network.dc.island]

    def above_mean(values: Matrix) -> Matrix:
        # Measured from the slack first, so that equal prices differ by exactly nothing.
        values = values - np.nan_to_num(values[:, network.dc.slack[network.dc.island]])
        mean = network.by_island(np.nan_to_num(values) * weight)
        return np.asarray(values - mean[:, network.dc.island])

    congestion = spread = above_mean(price)
    if market.stage.network.lossy:
        solution = market.solution
        raw = network.congestion(solution.binding, solution.limit_dual, len(price))
        congestion = above_mean(raw) + 0 * price
    return Prices(price, price - spread, congestion, spread - congestion)


def _node_prices(market: Dispatch, shed_price: float | None) -> Matrix:
    """The duals, except where they do not say what one more MWh costs.

    Where nothing can move, no more can be had: the price is NaN. Where load may be shed, so may
    that MWh, so a node with nothing else to settle pays no more than the shed price.
    """
    program, network = market.stage.program, market.stage.network
    reach = abs(program.inject)
    movable = network.by_island((reach @ (program.upper > program.lower).T).T) > 0
    price = np.where(movable[:, network.dc.island], market.solution.price, np.nan)
    if shed_price is None:
        return price
    traded = np.abs(market.solution.x)
    traded[:, market.formulation.spans["shed"]] = 0.0
    return np.where((reach @ traded.T).T < 1e-6, np.fmin(price, shed_price), price)


def shadow_prices(cleared: Cleared) -> Matrix:
    """The market's saving from one more MW of each branch's limit, periods by branches."""
    stage, solution = cleared.market.stage, cleared.market.solution
    shadow = np.zeros((len(solution.x), cleared.network.branches))
    np.add.at(
        shadow, (solution.binding.period, solution.binding.branch), np.abs(solution.limit_dual)
    )
    if stage.critical is not None:
        rows = np.arange(len(stage.program.side))[-len(stage.critical) :][stage.critical >= 0]
        period = stage.program.side.period[rows]
        dual = np.abs(solution.side_dual[rows]) / stage.program.hours[period]
        shadow[period, stage.critical[stage.critical >= 0]] = np.where(dual > 1e-6, dual, 0.0)
    return shadow
