"""Generalised distribution factors: every user has a signed part in every branch of its island."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridfare.tracing.users import NOISE_MW, ratio
from gridfare_shared.arrays import Matrix, Positions, Vector
from gridfare_shared.grid.dc import DcModel, DcNetwork
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import first_of_each

_BUSES_A_SOLVE = 256


@dataclass(frozen=True)
class Parts:
    """One side's use of one island, users by branches."""

    usage_mwh: Matrix
    """Positive along the actual flow, and negative against it."""
    along_mwh: Matrix
    """Only the periods in which the part ran along the flow."""
    loss_mw: Matrix
    """Periods by users: each branch's loss, split among the parts that run along its flow."""


def referenced(grid: Grid, model: DcModel) -> DcNetwork:
    """The DC network, with each island's marked reference bus as its slack."""
    island = DcNetwork(grid, model).island
    order = np.argsort(~grid.buses.reference, kind="stable")
    return DcNetwork(grid, model, order[first_of_each(island[order])])


def shift_factors(network: DcNetwork, buses: Positions) -> Matrix:
    """A, these buses by branches: the flow for 1 MW from the bus to its island's slack."""
    distinct, row = np.unique(buses, return_inverse=True)
    factors = np.empty((len(distinct), len(network.from_bus)))
    for start in range(0, len(distinct), _BUSES_A_SOLVE):
        some = distinct[start : start + _BUSES_A_SOLVE]
        injection = np.zeros((len(some), network.buses))
        injection[np.arange(len(some)), some] = 1
        factors[start : start + len(some)] = network.flows_mw(injection, shifts=False)
    return factors[row]


def offsets(shift: Matrix, flow_mw: Matrix, user_mw: Matrix) -> Matrix:
    """D − A, periods by branches: (F − Σ A G) ÷ Σ G. For loads, A has its sign changed."""
    return ratio(flow_mw - user_mw @ shift, user_mw.sum(axis=1, keepdims=True))


def summed_mwh(shift: Matrix, offset: Matrix, user_mw: Matrix, weight: Matrix) -> Matrix:
    """Users by branches: Σ over periods of weight · D · G."""
    return shift * (user_mw.T @ weight) + user_mw.T @ (weight * offset)


def parts_of(
    shift: Matrix,
    flow_mw: Matrix,
    loss_mw: Matrix,
    user_mw: Matrix,
    hours: Vector,
    check_time: Callable[[], None],
) -> Parts:
    """User i's part of branch l is D[l, i] · G[i]. A branch with no flow has no users."""
    offset = offsets(shift, flow_mw, user_mw)
    direction = np.sign(flow_mw) * (np.abs(flow_mw) > NOISE_MW)
    along_mwh, shared_mw = np.zeros(shift.shape), np.zeros(user_mw.shape)
    for period, mw in enumerate(user_mw):
        check_time()
        active = np.flatnonzero(mw)
        part = shift[active]
        part += offset[period]
        part *= direction[period]
        np.maximum(part, 0, out=part)
        part *= (hours[period] * mw[active])[:, np.newaxis]
        along_mwh[active] += part
        if loss_mw[period].any():
            shared_mw[period, active] = part @ ratio(loss_mw[period], part.sum(axis=0))
    usage_mwh = summed_mwh(shift, offset, user_mw, direction * hours[:, np.newaxis])
    return Parts(usage_mwh, along_mwh, shared_mw)
