"""From use to money."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfare.tracing.sums import Sums
from gridfare.tracing.users import NOISE_MW, Side, Users, ratio
from gridfare_contracts.v1.trace import Method, TraceRequest
from gridfare_shared.arrays import Mask, Matrix, Sparse, Vector
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.asset_cost import (
    HOURS_A_YEAR,
    annual_costs,
    branch_kv,
    branch_lengths_km,
    ratings_mw,
)
from gridfare_shared.grid.model import Grid


@dataclass(frozen=True)
class Assets:
    """By branch, for the hours that were traced."""

    cost: Vector
    rating_mw: Vector
    used_share: Vector
    """Mean flow ÷ rating, where no period counts for more than the rating."""
    charged: Mask
    """At or above the voltage threshold."""
    length_km: Vector


@dataclass(frozen=True)
class Bill:
    """What one side pays: some of each branch directly, and the rest through pools."""

    direct: Sparse
    """Paying users by branches."""
    pool_shares: Matrix
    """Paying users by pools."""
    pools: Matrix
    """Pools by branches."""

    @property
    def by_user(self) -> Vector:
        return np.asarray(self.direct.sum(axis=1) + self.pool_shares @ self.pools.sum(axis=1))

    @property
    def by_branch(self) -> Vector:
        return np.asarray(self.direct.sum(axis=0) + self.pool_shares.sum(axis=0) @ self.pools)

    def between(self, users: Sparse, branches: Sparse) -> Sparse:
        """Groups of users by groups of branches, given each one's share in each group."""
        pooled = sparse.csr_array(users.T @ self.pool_shares) @ sparse.csr_array(self.pools)
        return (users.T @ self.direct + pooled) @ branches


def assets_of(request: TraceRequest, grid: Grid, sums: Sums, findings: Findings) -> Assets:
    hours, peak_mw = float(grid.periods.hours.sum()), sums.vector("peak")
    cost = annual_costs(grid, peak_mw, request.rate, findings) * hours / HOURS_A_YEAR
    rating_mw, kv = ratings_mw(grid, peak_mw), branch_kv(grid)
    if request.unused != "users" and np.isinf(grid.branches.limit_mw).any():
        findings.assume("The capacity of a branch with no rating is its peak flow.")
    if request.min_kv and (unknown := np.isnan(kv)).any():
        findings.warn(
            f"No voltage is given for {count(int(unknown.sum()), 'branch')}, so min_kv does not "
            f"exempt {some(grid.branches.id[unknown])}."
        )
    by_length = request.rule == "pooled" and (request.method != "postage" or request.compare)
    return Assets(
        cost=cost,
        rating_mw=rating_mw,
        used_share=np.minimum(ratio(sums.vector("used"), rating_mw * hours), 1),
        charged=~(kv < (request.min_kv or 0)),
        length_km=branch_lengths_km(grid, findings) if by_length else grid.branches.length_km,
    )


def _charged_mwh(sums: Sums, method: Method, side: Side) -> Sparse:
    """Users by branches: the use that is charged, once counterflows are dealt with."""
    return sums[f"{method}.{side}.{'charged' if method == 'ggdf' else 'usage'}"]


def side_share(request: TraceRequest, side: Side) -> float:
    return request.generator_share if side == "generator" else 1 - request.generator_share


def bill(
    request: TraceRequest, method: Method, side: Side, assets: Assets, users: Users, sums: Sums
) -> Bill:
    """Per branch: its cost × the user's MWh on it ÷ everyone's.

    Pooled: the total cost × the user's Σ length · MWh ÷ everyone's. Postage: by energy.
    """
    due = assets.cost * assets.charged * side_share(request, side)
    by_use = due if request.unused == "users" else due * assets.used_share
    by_energy = _shares(sums.vector(f"{side}.traced"))
    direct, by_pool = sparse.csr_array((users.paying, len(due))), np.zeros(users.paying)
    if method == "postage":
        by_pool = by_energy
    elif request.rule == "pooled":
        mwh = _charged_mwh(sums, method, side)[: users.paying]
        by_pool = _shares(mwh @ (assets.length_km * assets.charged))
    else:
        mwh = _charged_mwh(sums, method, side)[: users.paying]
        total = mwh.sum(axis=0)
        direct = sparse.csr_array(mwh * ratio(by_use, total * (total > NOISE_MW)))
    left = due - direct.sum(axis=0) - by_use * by_pool.sum()
    pools = np.array([by_use, np.maximum(left, 0) * (request.unused == "socialise")])
    return Bill(direct, np.column_stack([by_pool, by_energy]), pools)


def _shares(weight: Vector) -> Vector:
    total = weight.sum()
    return weight / total if total > NOISE_MW else np.zeros(len(weight))
