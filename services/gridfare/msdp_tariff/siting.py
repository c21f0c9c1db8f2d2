"""Judges a new load or plant at a bus, and finds the best buses for it."""

from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridfare.msdp_tariff.operation import NOISE_MW
from gridfare.msdp_tariff.plants import Plants
from gridfare.msdp_tariff.quote import Purchase, Supply
from gridfare.msdp_tariff.transport import Lines
from gridfare_contracts.v1.tariff import TariffRequest, Verdict
from gridfare_shared.arrays import Vector
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid

MAX_TRIED = 1000
"""The search for the best buses quotes no more than this many."""
_PRICE_TOLERANCE = 1e-9
_ROUNDING_MW = 1e-7


@dataclass(frozen=True)
class Quote:
    """A new plant is a load in a mirror: its prices are negated here, so that less is better."""

    bus: int
    purchases: list[Purchase]
    mw: float
    price: float


@dataclass(frozen=True)
class Check:
    """A quote's DC power flow at the peak, by branch."""

    change_mw: Vector
    overload_mw: Vector
    """How far the change exceeds the headroom. It is 0 where it fits."""


class Siting:
    """Quotes for one kind of newcomer: a load buys spare capacity, a plant displaces output."""

    def __init__(
        self,
        kind: str,
        grid: Grid,
        plants: Plants,
        lines: Lines,
        request: TariffRequest,
        network: DcNetwork | None,
        tick: Callable[[], None],
    ):
        self.kind, self.sign = kind, 1 if kind == "load" else -1
        blocks = plants.spare if kind == "load" else plants.running
        arcs = lines.arcs if kind == "load" else lines.netback_arcs
        self.supply = Supply(blocks, arcs, lines.headroom_mw, len(grid.buses), request.stages)
        self.first_block, self.first_stages = self.supply.first_mw()
        self._grid, self._lines, self._network, self._tick = grid, lines, network, tick
        self._request = request
        self._branch_room_mw = lines.headroom_mw.reshape(2, -1)[:, : len(grid.branches)]

    def quote(self, bus: int, mw: float) -> Quote:
        """With `fit_flows`, each purchase is cut to the headroom that the earlier ones left."""
        network = self._network if self._request.fit_flows else None
        room_mw = self._branch_room_mw.copy() if network else self._branch_room_mw

        def permit(plant: int, route: tuple[int, ...], asked_mw: float) -> float:
            self._tick()
            if network is None:
                return asked_mw
            change_mw = self._change_mw(network, bus, [(plant, route, asked_mw)])
            used_mw = np.array([change_mw, -change_mw])
            over = used_mw > room_mw + _ROUNDING_MW
            share = float(np.min(room_mw[over] / used_mw[over], initial=1.0))
            if share < 1 and share * asked_mw < NOISE_MW:
                return 0.0
            np.maximum(room_mw - share * used_mw, 0, out=room_mw)
            return share * asked_mw

        purchases = self.supply.fill(bus, mw, permit)
        placed_mw = float(sum(p.mw for p in purchases))
        paid = float(sum(p.mw * p.price for p in purchases))
        return Quote(bus, purchases, placed_mw, paid / placed_mw if purchases else np.nan)

    def check(self, quote: Quote) -> Check | None:
        """Power follows the reactances, not the route. None for a grid that has none."""
        if self._network is None:
            return None
        trades = [(p.plant, p.arcs, p.mw) for p in quote.purchases]
        change_mw = self._change_mw(self._network, quote.bus, trades)
        over_mw = np.max(np.array([change_mw, -change_mw]) - self._branch_room_mw, axis=0)
        return Check(change_mw, np.where(over_mw > NOISE_MW, over_mw, 0.0))

    def verdict(self, quote: Quote, mw: float, target: float | None) -> Verdict:
        if quote.mw < mw * (1 - 1e-8):
            return "short"
        if (check := self.check(quote)) and check.overload_mw.any():
            return "overloads"
        return "misses_target" if quote.price > self._ceiling(target) else "accepted"

    def best(self, mw: float, target: float | None, wanted: int) -> tuple[list[Quote], bool]:
        """The best accepted quotes, and whether no bus left untried could be among them.

        Buses are tried in order of the price of their first MW, which no quote there can beat.
        """
        bound, ceiling = self.first_stages.price[-1], self._ceiling(target)
        found: list[Quote] = []
        for tried, bus in enumerate(np.argsort(bound, kind="stable").tolist()):
            if not wanted or bound[bus] >= ceiling:
                break
            if tried == MAX_TRIED:
                return found, False
            quote = self.quote(bus, mw)
            if quote.price < ceiling and self.verdict(quote, mw, target) == "accepted":
                insort(found, quote, key=lambda q: q.price)
                del found[wanted:]
                if len(found) == wanted:
                    ceiling = found[-1].price - _PRICE_TOLERANCE
        return found, True

    def _change_mw(
        self, network: DcNetwork, bus: int, trades: list[tuple[int, tuple[int, ...], float]]
    ) -> Vector:
        """PTDF · injections, for trades of (plant, route, MW) with this bus."""
        grid, arcs, lines = self._grid, self.supply.arcs, len(self._lines.id)
        injection_mw = np.zeros(len(grid.buses))
        for plant, route, mw in trades:
            injection_mw[grid.generators.bus[plant]] += mw
            injection_mw[bus] -= mw
            for arc in route:
                if arc % lines >= len(grid.branches):  # A link does carry what it is told to.
                    injection_mw[arcs.tail[arc]] -= mw
                    injection_mw[arcs.head[arc]] += mw
        return np.asarray(network.flows_mw(self.sign * injection_mw[np.newaxis], shifts=False)[0])

    def _ceiling(self, target: float | None) -> float:
        return np.inf if target is None else self.sign * target + _PRICE_TOLERANCE
