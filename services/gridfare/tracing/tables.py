"""The result tables of `trace`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from gridfare.tracing import ggdf
from gridfare.tracing.charging import Assets, Bill, bill, side_share
from gridfare.tracing.sums import Sums
from gridfare.tracing.users import SIDES, Side, Users, ratio
from gridfare_contracts.v1.trace import Method, TraceRequest
from gridfare_shared.arrays import Labels, Positions, Sparse, Vector
from gridfare_shared.grid.asset_cost import branch_kv
from gridfare_shared.grid.model import Grid

_NEGLIGIBLE = 1e-9
"""Rows of sparse tables with no value above this are left out."""
_UNASSIGNED = "unassigned"


@dataclass(frozen=True)
class Ledger:
    """Everything that the tables are drawn from."""

    request: TraceRequest
    grid: Grid
    users: Users
    sums: Sums
    assets: Assets
    zone: Labels
    """By bus; "" where there is none."""

    def tables(self, methods: list[Method]) -> dict[str, pd.DataFrame]:
        request = self.request
        bills = self._bills(request.method)
        charges = self._charges(request.method, bills)
        settlement = self._settlement(bills)
        tables = {
            "charges": charges,
            "usage": self._usage(),
            "supply": self._supply(),
            "branches": self._branches(bills),
            "groups": _groups(charges),
            "settlement": settlement,
            "zones": _zone_balances(settlement),
        }
        if request.compare:
            each = [self._charges(m, self._bills(m)).assign(method=m) for m in methods]
            columns = ["method", "side", "user", "bus", "mwh", "loss_mwh", "cost", "cost_per_mwh"]
            tables["comparison"] = pd.concat(each, ignore_index=True)[columns]
        if request.factors:
            tables |= {"a_factors": self._a_factors(), "d_factors": self._d_factors()}
        return tables

    def _bills(self, method: Method) -> dict[Side, Bill]:
        return {s: bill(self.request, method, s, self.assets, self.users, self.sums) for s in SIDES}

    def _charges(self, method: Method, bills: dict[Side, Bill]) -> pd.DataFrame:
        """Every generator and load on its own side, and any other user where it was active."""
        users, frames = self.users, []
        for side in SIDES:
            mwh = self.sums.vector(f"{side}.energy")
            rows = np.flatnonzero((mwh > _NEGLIGIBLE) | (users.kind[: users.paying] == side))
            cost = bills[side].by_user[rows] + 0.0
            loss_mwh = self.sums.vector(f"{method}.{side}.loss")[rows]
            price = (self.request.loss_price or 0) * side_share(self.request, side)
            columns = {
                "side": np.full(len(rows), side, dtype=object),
                "user": users.names(side)[rows],
                "bus": self.grid.buses.id[users.bus[rows]],
                "mwh": mwh[rows],
                "loss_mwh": loss_mwh,
                "cost": cost,
                "cost_per_mwh": ratio(cost, mwh[rows]),
                "loss_cost": loss_mwh * price + 0.0,
                "total_cost": cost + loss_mwh * price,
                "traced_mwh": self.sums.vector(f"{side}.traced")[rows],
                "kind": users.kind[rows],
                "zone": self.zone[users.bus[rows]],
                "owner": users.owner[rows],
                "fuel": users.fuel[rows],
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def _usage(self) -> pd.DataFrame:
        method = self.request.method
        if method == "postage":
            none = np.zeros(0, dtype=np.int64)
            return self._by_user_and_branch(none, none, mwh=np.zeros(0))
        measures = {"mwh": "usage"} | ({"charged_mwh": "charged"} if method == "ggdf" else {})
        both_sides = (
            sparse.vstack([self.sums[f"{method}.{side}.{measure}"] for side in SIDES])
            for measure in measures.values()
        )
        row, branch, *values = _entries(*both_sides)
        return self._by_user_and_branch(row, branch, **dict(zip(measures, values, strict=True)))

    def _supply(self) -> pd.DataFrame:
        net = gross = sparse.csr_array((len(self.users), len(self.users)))
        if "supply" in self.sums:
            net, gross = self.sums["supply"], self.sums["gross_supply"]
        source, sink, mwh, gross_mwh = _entries(net, gross)
        columns = {
            "generator": self.users.names("generator")[source],
            "load": self.users.names("load")[sink],
            "mwh": mwh,
            "gross_mwh": gross_mwh,
        }
        return pd.DataFrame(columns, copy=False)

    def _branches(self, bills: dict[Side, Bill]) -> pd.DataFrame:
        branches, buses, assets = self.grid.branches, self.grid.buses.id, self.assets
        paid = {f"{side}_cost": bills[side].by_branch for side in SIDES}
        left = assets.cost - sum(paid.values())
        return pd.DataFrame(
            {
                "branch": branches.id,
                "from_bus": buses[branches.from_bus],
                "to_bus": buses[branches.to_bus],
                "owner": branches.owner,
                "kv": branch_kv(self.grid),
                "length_km": assets.length_km,
                "rating_mw": assets.rating_mw,
                "peak_mw": self.sums.vector("peak"),
                "flow_mwh": self.sums.vector("flow"),
                "loss_mwh": self.sums.vector("loss"),
                "used_share": assets.used_share,
                "cost": assets.cost,
                **paid,
                "unallocated_cost": np.where(left > _NEGLIGIBLE * assets.cost, left, 0.0),
            }
        )

    def _settlement(self, bills: dict[Side, Bill]) -> pd.DataFrame:
        """A branch between two zones belongs half to each."""
        names, zone = np.unique(_or(self.zone, _UNASSIGNED), return_inverse=True)
        in_zone = sparse.eye_array(len(names), format="csr")[zone] * (self.zone != "").any()
        branches = self.grid.branches
        owned = (in_zone[branches.from_bus] + in_zone[branches.to_bus]) / 2
        homes = in_zone[self.users.bus[: self.users.paying]]
        payer, payee, *costs = _entries(*(bills[side].between(homes, owned) for side in SIDES))
        return pd.DataFrame(
            {
                "user_zone": names[payer],
                "branch_zone": names[payee],
                "generator_cost": costs[0],
                "load_cost": costs[1],
                "cost": costs[0] + costs[1],
            }
        )

    def _a_factors(self) -> pd.DataFrame:
        buses, branches = self.grid.buses.id, self.grid.branches.id
        network = ggdf.referenced(self.grid, self.request.dc_model)
        used = np.unique(self.users.bus[: self.users.paying])
        factors = ggdf.shift_factors(network, used)
        row, branch = np.nonzero(
            network.island[used, np.newaxis] == network.island[network.from_bus]
        )
        return pd.DataFrame(
            {
                "bus": buses[used[row]],
                "branch": branches[branch],
                "factor": factors[row, branch] + 0.0,
                "reference_bus": buses[network.slack[network.island[used[row]]]],
            }
        )

    def _d_factors(self) -> pd.DataFrame:
        forward = sparse.vstack([self.sums[f"ggdf.{side}.forward"] for side in SIDES])
        mwh = np.zeros((2, len(self.users)))
        mwh[:, : self.users.paying] = [self.sums.vector(f"{side}.traced") for side in SIDES]
        row, branch, part_mwh = _entries(forward)
        return self._by_user_and_branch(row, branch, factor=part_mwh / mwh.ravel()[row])

    def _by_user_and_branch(
        self, row: Positions, branch: Positions, **values: Vector
    ) -> pd.DataFrame:
        """Rows count through the users on the generator side, and then on the load side."""
        columns = {
            "side": np.repeat(np.array(SIDES, dtype=object), len(self.users))[row],
            "user": np.concatenate([self.users.names(side) for side in SIDES])[row],
            "branch": self.grid.branches.id[branch],
        }
        return pd.DataFrame(columns | values, copy=False)


def _entries(first: Sparse, second: Sparse | None = None) -> tuple[Any, ...]:
    """Row, column and each matrix's value, in order, wherever either is not negligible."""
    # As one complex matrix, two matrices share one pattern of entries.
    both = sparse.csr_array(first if second is None else first + 1j * second)
    both.sort_indices()
    entries = both.tocoo(copy=False)
    kept = np.abs(entries.data) > _NEGLIGIBLE
    values = entries.data[kept]
    parts = (values,) if second is None else (values.real, values.imag)
    return entries.row[kept], entries.col[kept], *parts


def _or(labels: Labels, otherwise: Labels | str) -> Labels:
    return np.where(labels == "", otherwise, labels)


def _groups(charges: pd.DataFrame) -> pd.DataFrame:
    """Charges by zone, owner and fuel, for those of the three that the grid gives."""
    frames = []
    for by in ("zone", "owner", "fuel"):
        labels = charges[by].to_numpy()
        otherwise = charges["kind"].to_numpy() if by == "fuel" else _UNASSIGNED
        named = charges.assign(by=by, group=_or(labels, otherwise))
        frames.append(named if (labels != "").any() else named.iloc[:0])
    summed = ["mwh", "loss_mwh", "cost", "loss_cost", "total_cost"]
    groups = pd.concat(frames).groupby(["by", "group", "side"], as_index=False)[summed].sum()
    return groups.assign(cost_per_mwh=ratio(groups["cost"].to_numpy(), groups["mwh"].to_numpy()))


def _zone_balances(settlement: pd.DataFrame) -> pd.DataFrame:
    """What each zone's users pay, what its branches earn, and what it is owed on balance."""
    paid = settlement.groupby("user_zone")["cost"].sum()
    earned = settlement.groupby("branch_zone")["cost"].sum()
    zones = pd.DataFrame({"paid": paid, "earned": earned}).fillna(0.0)
    return zones.assign(balance=zones["earned"] - zones["paid"]).rename_axis("zone").reset_index()
