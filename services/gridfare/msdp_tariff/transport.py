"""What it costs to send a MWh along each line, and how much more each can take."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridfare.msdp_tariff.operation import NOISE_MW, Operation
from gridfare.msdp_tariff.recursion import Arcs
from gridfare_shared.arrays import Labels, Mask, Positions, Vector
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.asset_cost import (
    HOURS_A_YEAR,
    annual_costs,
    branch_lengths_km,
    ratings_mw,
)
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid

FLOOR = 0.1
"""Of the rating: the least flow that a branch's cost is spread over."""
MAX_LOSS = 0.5
_IDLE_RATING_MW = 1.0


@dataclass(frozen=True)
class Lines:
    """Branches, then links. Arrays by *arc* hold every line forwards, then every line back."""

    id: Labels
    from_bus: Positions
    to_bus: Positions
    price: Vector
    loss: Vector
    cost: Vector
    """Over the horizon."""
    mean_mw: Vector
    peak_mw: Vector
    """The flow in the period of peak demand, positive forwards."""
    limit_mw: Vector
    arrived_mwh: Vector
    """By arc."""
    headroom_mw: Vector
    """By arc. It is 0 on one that is closed."""

    @cached_property
    def arcs(self) -> Arcs:
        """Along the power: a price p becomes (p + t) ÷ (1 − λ)."""
        gain = np.tile(1 / (1 - self.loss), 2)
        ends = (self.from_bus, self.to_bus)
        toll = gain * np.tile(self.price, 2)
        return Arcs(np.concatenate(ends), np.concatenate(ends[::-1]), gain, toll)

    @cached_property
    def netback_arcs(self) -> Arcs:
        """Against the power, for negated values: a value v becomes v · (1 − λ) − t."""
        arcs = self.arcs
        return Arcs(arcs.head, arcs.tail, 1 / arcs.gain, np.tile(self.price, 2))

    @property
    def open(self) -> Mask:
        return self.headroom_mw > 0


def price_lines(
    grid: Grid,
    operation: Operation,
    cost_per_km: Vector,
    rate_per_mw_km: float,
    carries: Mask,
    findings: Findings,
) -> Lines:
    """t = annual cost ÷ (8760 · max(mean flow, rating ÷ 10)), and λ = losses ÷ energy carried.

    `cost_per_km` is by branch, NaN where its conductor has none. A branch that `carries` nothing
    in the DC model is closed.
    """
    branches, links, hours = grid.branches, grid.links, grid.periods.hours
    size = len(branches)
    from_mw, to_mw = operation.from_mw, operation.to_mw
    arrived_mwh = np.concatenate([hours @ np.maximum(-mw, 0) for mw in (to_mw, from_mw)])
    sent_mw = np.where(to_mw < 0, from_mw, np.where(from_mw < 0, -to_mw, 0.0))
    flow_mw = np.abs(sent_mw[:, :size])
    carried_mwh = hours @ np.abs(sent_mw)
    mean_mw = carried_mwh / hours.sum()
    price, annual = _branch_prices(
        grid, mean_mw[:size], flow_mw.max(axis=0), cost_per_km, rate_per_mw_km, findings
    )
    price = np.append(price, links.cost_per_mwh)
    cost = np.append(annual * hours.sum() / HOURS_A_YEAR, np.full(len(links), np.nan))

    unknown = np.isnan(branches.r_pu) & (mean_mw[:size] > NOISE_MW)
    if unknown.any():
        findings.assume(f"Nothing is lost on {count(int(unknown.sum()), 'branch')} without r_pu.")
    lost_mwh = np.nan_to_num(branches.r_pu) * (hours @ flow_mw**2) / BASE_MVA
    loss = np.divide(lost_mwh, carried_mwh[:size], out=np.zeros(size), where=lost_mwh > 0)
    if (capped := loss > MAX_LOSS).any():
        findings.warn(
            f"The loss fraction of branch {some(branches.id[capped])} is capped at {MAX_LOSS}. "
            "Check that r_pu is in per unit on 100 MVA."
        )
    if len(links):
        findings.assume("A link's transport price is its cost_per_mwh; it has no annual cost.")

    peak_mw = sent_mw[operation.peak]
    return Lines(
        id=np.append(branches.id, links.id),
        from_bus=np.append(branches.from_bus, links.from_bus),
        to_bus=np.append(branches.to_bus, links.to_bus),
        price=price,
        loss=np.append(np.minimum(loss, MAX_LOSS), links.loss_fraction),
        cost=np.where(np.isnan(cost), price * carried_mwh, cost),
        mean_mw=mean_mw,
        peak_mw=peak_mw,
        limit_mw=np.append(branches.limit_mw, links.max_mw),
        arrived_mwh=arrived_mwh,
        headroom_mw=_headroom_mw(grid, peak_mw, carries, findings),
    )


def _branch_prices(
    grid: Grid,
    mean_mw: Vector,
    highest_mw: Vector,
    cost_per_km: Vector,
    rate_per_mw_km: float,
    findings: Findings,
) -> tuple[Vector, Vector]:
    """Transport price and annual cost. The cost is NaN for a branch that has only a price."""
    branches = grid.branches
    annual, priced = branches.annual_cost.copy(), ~np.isnan(branches.transport_per_mwh)
    if (by_conductor := np.isnan(annual) & ~np.isnan(cost_per_km)).any():
        lengths_km = branch_lengths_km(grid.keep(branches=by_conductor), findings)
        annual[by_conductor] = cost_per_km[by_conductor] * lengths_km
    only_priced = np.isnan(annual) & priced
    annual[only_priced] = 0.0
    costed = replace(grid, branches=replace(branches, annual_cost=annual))
    annual = spread = annual_costs(costed, highest_mw, rate_per_mw_km, findings)

    unrated = np.isinf(branches.limit_mw)
    if (idle := unrated & ~priced & (highest_mw < _IDLE_RATING_MW)).any():
        # Sized by its flow, such a branch would cost nothing, and be a free route.
        findings.assume(
            f"The transport price of {count(int(idle.sum()), 'unrated branch')} with next to no "
            f"flow is that of a rating of {_IDLE_RATING_MW:g} MW: {some(branches.id[idle])}."
        )
        highest_mw = np.maximum(highest_mw, _IDLE_RATING_MW)
        spread = annual_costs(costed, highest_mw, rate_per_mw_km, Findings())
    floor_mw = FLOOR * ratings_mw(grid, highest_mw)
    yearly_mwh = HOURS_A_YEAR * np.maximum(np.maximum(mean_mw, floor_mw), NOISE_MW)
    price = np.where(priced, branches.transport_per_mwh, spread / yearly_mwh)
    return price, np.where(only_priced, np.nan, annual)


def _headroom_mw(grid: Grid, peak_mw: Vector, carries: Mask, findings: Findings) -> Vector:
    """By arc: limit − flow that way. A marked branch has none the way that it flows."""
    branches, links = grid.branches, grid.links
    limit_mw = np.concatenate([branches.limit_mw, links.max_mw, branches.limit_mw, -links.min_mw])
    along_mw = np.append(peak_mw, -peak_mw)
    headroom_mw = limit_mw - along_mw

    def by_arc(flag: Mask) -> Mask:
        return np.tile(np.append(flag, np.zeros(len(links), dtype=bool)), 2)

    still = branches.constrained & (np.abs(peak_mw[: len(branches)]) <= NOISE_MW)
    if still.any():
        findings.assume(
            f"Branch {some(branches.id[still])} is marked constrained and has no flow to give "
            "that a direction, so it is closed both ways."
        )
    closed = by_arc(branches.constrained) & (along_mw >= -NOISE_MW)
    closed |= by_arc(~carries) | (headroom_mw <= NOISE_MW + 1e-6 * np.abs(along_mw))
    return np.where(closed, 0.0, headroom_mw)
