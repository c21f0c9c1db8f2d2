"""Runs each method over some periods, and keeps only the sums that charging needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from gridfare.tracing import bialek, ggdf
from gridfare.tracing.streams import streams_of
from gridfare.tracing.sums import Sums
from gridfare.tracing.users import NOISE_MW, SIDES, Power, Side, Users, ratio
from gridfare_contracts.v1.trace import Method, TraceRequest
from gridfare_shared.arrays import Matrix, Positions, Sparse, Vector
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import islands

_NODES_A_SOLVE = 4_000
"""Small grids are traced many periods at once, which saves the overhead of each sparse call."""


@dataclass
class Tally:
    """Fills `sums`. Names are `<method>.<side>.<measure>`; matrices are users by branches."""

    request: TraceRequest
    grid: Grid
    users: Users
    sums: Sums
    report: Callable[[float], None]
    """Told the share of a method's work that is done. It may raise, to stop the work."""

    def run(self, methods: list[Method], real: Power, reactive: Power | None) -> None:
        request, hours = self.request, self.grid.periods.hours
        power = reactive if reactive and request.quantity == "mvar" else real
        ends = np.abs([power.from_end, power.to_end])
        weight = np.broadcast_to(hours[:, np.newaxis], power.from_end.shape)
        if reactive and request.quantity == "mva":
            ends = np.hypot(ends, [reactive.from_end, reactive.to_end])
            weight = weight * ratio(ends.mean(axis=0), np.abs(power.mean))
        self.sums.add("flow", (weight * np.abs(power.mean)).sum(axis=0))
        self.sums.add("loss", hours @ power.loss)
        self.sums.add("used", hours @ np.minimum(ends.max(axis=0), self.grid.branches.limit_mw))
        peak_mw = np.abs([real.from_end, real.to_end]).max(axis=(0, 1))
        self.sums.add("peak", peak_mw * (peak_mw > NOISE_MW))
        traced = power.netted(self.grid, self.users) if request.netting else power
        for side in SIDES:
            self.sums.add(f"{side}.energy", hours @ power.on(side))
            self.sums.add(f"{side}.traced", hours @ traced.on(side))
            if "postage" in methods:
                self._add_losses("postage", side, traced, hours, np.zeros(traced.injected.shape))
        if "bialek" in methods:
            size = max(1, _NODES_A_SOLVE // len(self.grid.buses))
            for start in range(0, len(hours), size):
                self.report(start / len(hours))
                some = slice(start, start + size)
                self._bialek(traced.during(some), hours[some], weight[some])
        if "ggdf" in methods:
            self._ggdf(traced, hours)

    def _bialek(self, power: Power, hours: Vector, weight: Matrix) -> None:
        users, sums = self.users, self.sums
        streams = streams_of(self.grid, users, power, average=self.request.convention == "average")
        up, down = (bialek.share_out(streams, users, power, side) for side in SIDES)
        loss_mw = bialek.losses_mw(up, down, users, len(hours))
        for side, sharing in zip(SIDES, (up, down), strict=True):
            sums.add(f"bialek.{side}.usage", bialek.branch_parts(sharing, streams, weight))
            self._add_losses("bialek", side, power, hours, loss_mw[side])
        sums.add("circulating", hours @ streams.circulating)
        if self.request.method == "bialek":
            sums.add("supply", bialek.exchanged_mwh(down, up, hours))
            sums.add("gross_supply", bialek.exchanged_mwh(up, down, hours).T)

    def _ggdf(self, power: Power, hours: Vector) -> None:
        request, users, sums = self.request, self.users, self.sums
        network = ggdf.referenced(self.grid, request.dc_model)
        bus, shape = users.bus[: users.paying], (len(users), len(self.grid.branches))
        branch_island = network.island[network.from_bus]
        for done, side in enumerate(SIDES):
            user_mw, loss_mw = power.on(side), np.zeros(power.injected.shape)
            active = np.flatnonzero(user_mw.any(axis=0))
            every_shift = ggdf.shift_factors(network, bus[active])
            every_shift *= 1 if side == "generator" else -1
            for measure in ("usage", "charged", *["forward"] * request.factors):
                sums.add(f"ggdf.{side}.{measure}", sparse.csr_array(shape))
            for island in np.intersect1d(branch_island, network.island[bus[active]]):
                here = np.flatnonzero(network.island[bus[active]] == island)
                rows, columns = active[here], np.flatnonzero(branch_island == island)
                shift, mw = every_shift[np.ix_(here, columns)], user_mw[:, rows]
                flow_mw, lost_mw = power.mean[:, columns], power.loss[:, columns]
                report = partial(self.report, done / 2)
                parts = ggdf.parts_of(shift, flow_mw, lost_mw, mw, hours, report)
                loss_mw[:, rows] = parts.loss_mw
                against = {"absolute": 1, "zero": 0, "credit": -1}[request.counterflows]
                charged = parts.along_mwh + against * (parts.along_mwh - parts.usage_mwh)
                measures = {"usage": parts.usage_mwh, "charged": charged}
                if request.factors:
                    offset = ggdf.offsets(shift, flow_mw, mw)
                    measures["forward"] = ggdf.summed_mwh(shift, offset, mw, hours[:, np.newaxis])
                for measure, values in measures.items():
                    sums.add(f"ggdf.{side}.{measure}", _placed(values, rows, columns, shape))
            self._add_losses("ggdf", side, power, hours, loss_mw)
        if request.method == "ggdf":
            self._supply_pro_rata(power, hours)

    def _supply_pro_rata(self, power: Power, hours: Vector) -> None:
        """The factors imply that every generator of an island supplies every load of it."""
        island, size = self._island[0], len(self.users)
        given, taken = (power.on(side) for side in SIDES)
        for name, whole in (("supply", given), ("gross_supply", taken)):
            share = hours[:, np.newaxis] * ratio(given, self._island_totals(whole, island))
            self.sums.add(name, sparse.csr_array((size, size)))
            for one in np.unique(island):
                rows = np.flatnonzero((island == one) & given.any(axis=0))
                columns = np.flatnonzero((island == one) & taken.any(axis=0))
                mwh = share[:, rows].T @ taken[:, columns]
                self.sums.add(name, _placed(mwh, rows, columns, (size, size)))

    def _add_losses(
        self, method: Method, side: Side, power: Power, hours: Vector, loss_mw: Matrix
    ) -> None:
        """What the method leaves of an island's losses is shared there by energy."""
        of_user, of_branch = self._island
        left = self.grid.at_buses(power.loss, of_branch) - self.grid.at_buses(loss_mw, of_user)
        mw = power.on(side)
        loss_mw = loss_mw + left[:, of_user] * ratio(mw, self._island_totals(mw, of_user))
        self.sums.add(f"{method}.{side}.loss", hours @ (loss_mw * power.loss.any()))

    def _island_totals(self, mw: Matrix, island: Positions) -> Matrix:
        return self.grid.at_buses(mw, island)[:, island]

    @cached_property
    def _island(self) -> tuple[Positions, Positions]:
        """The island of each paying user, and of each branch."""
        branches = self.grid.branches
        island = islands(len(self.grid.buses), branches.from_bus, branches.to_bus)
        return island[self.users.bus[: self.users.paying]], island[branches.from_bus]


def _placed(values: Matrix, rows: Positions, columns: Positions, shape: tuple[int, int]) -> Sparse:
    """A dense block at these rows and columns, both ascending, of a sparse matrix."""
    starts = np.zeros(shape[0] + 1, dtype=np.int32)
    starts[rows + 1] = len(columns)
    entries = (values.ravel(), np.tile(columns.astype(np.int32), len(rows)))
    return sparse.csr_array((*entries, starts.cumsum(dtype=np.int32)), shape=shape)
