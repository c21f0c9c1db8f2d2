"""Clears every profile of multipliers at once.

A profile is numbered like a cell of the payoff tensor, with the first player's choice as its
leading digit. Each player's supply curve is tabulated once for each multiplier, on the price levels
that can clear. A profile's price is then found by bisection, with no sorting.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gridfare.market_game.market import MET, SIGN, Bands, merit
from gridfare_contracts.v1.errors import Finding
from gridfare_shared.arrays import Mask, Matrix, Positions, Vector
from gridfare_shared.errors import InputError

CHUNK_CELLS = 65_536
"""Profiles × players cleared at a time."""
MAX_TABLE_CELLS = 20_000_000
TIE = 1e-11
"""Payoffs are equal when they differ by less than this share of the money that changes hands."""


@dataclass(frozen=True)
class Cleared:
    """A column a profile. A row a player, and a last row for the fringe."""

    price: Vector
    accepted_mw: Matrix
    payoff: Matrix
    sets_price: Mask


@dataclass(frozen=True)
class Game:
    """A game in normal form."""

    utility: Matrix
    """Players by profiles."""
    choices: int
    tolerance: float
    ordinal: bool = False
    """Whether utilities only rank the outcomes, so that they cannot be averaged."""

    @property
    def players(self) -> int:
        return len(self.utility)

    def own_axis(self, player: int) -> Matrix:
        """The player's utility by earlier players' choices, its own, and later players'."""
        return np.reshape(self.utility[player], (self.choices**player, self.choices, -1))


def strides(players: int, choices: int) -> Positions:
    """What one step of each player's choice adds to a profile's number."""
    return choices ** np.arange(players - 1, -1, -1, dtype=np.int64)


def choices_in(profiles: Positions, players: int, choices: int) -> Positions:
    """Players by profiles: the position of each one's multiplier."""
    return profiles // strides(players, choices)[:, np.newaxis] % choices


class Auction:
    """One period's market, in which each player scales its prices by a multiplier.

    revenue = sign · price · accepted MW, and profit = revenue − sign · Σ unscaled price · MW.
    """

    def __init__(
        self,
        bands: Bands,
        players: int,
        multipliers: Vector,
        side: str,
        requirement_mw: float,
        profit: bool,
    ):
        self.players, self.multipliers, self.side = players, multipliers, side
        self.choices = len(multipliers)
        self.profiles: int = self.choices**players
        self._profit = profit
        self._volume_mw = min(requirement_mw, float(bands.mw.sum()))
        curves = (players + 1) * self.choices
        curve = (bands.holder * self.choices + np.arange(self.choices)[:, np.newaxis]).ravel()
        scale = np.where(bands.holder < players, multipliers[:, np.newaxis], 1.0)
        keys, mw = merit(bands.price * scale, side).ravel(), np.tile(bands.mw, self.choices)
        self._levels = self._levels_that_can_clear(keys, curve, mw)
        self._width = len(self._levels) + 1
        if curves * self._width > MAX_TABLE_CELLS:
            message = f"{self._width - 1:,} different prices could clear, which is too many."
            remedy = "Give fewer multipliers, or merge bands of nearly the same price."
            raise InputError(Finding(message=message, remedy=remedy), code="too_large")
        # Column 0 holds what is accepted in every profile; column c, all up to level c − 1.
        column = np.searchsorted(self._levels, keys) + (keys >= self._levels[0])
        within = column < self._width
        cells = (curve * self._width + column)[within]

        def tabulate(values: Vector) -> Vector:
            sums = np.bincount(cells, values[within], curves * self._width)
            return np.asarray(sums.reshape(curves, -1).cumsum(axis=1).ravel(), dtype=float)

        self._mw = tabulate(mw)
        self._cost = tabulate(mw * np.tile(merit(bands.price, side), self.choices) * profit)

    def _levels_that_can_clear(self, keys: Vector, curve: Positions, mw: Vector) -> Vector:
        """From the price if all players were keenest, to the price if all were least keen."""
        levels = np.unique(keys)

        def first_enough(pick: Callable[..., Vector]) -> int:
            def enough(level: float) -> bool:
                offered = np.bincount(curve, mw * (keys <= level)).reshape(-1, self.choices)
                return bool(pick(offered, axis=1).sum() >= MET * self._volume_mw)

            return min(bisect_left(levels, True, key=enough), len(levels) - 1)

        return levels[first_enough(np.max) : first_enough(np.min) + 1]

    def clear(self, profiles: Positions) -> Cleared:
        """These profiles. Memory grows with their number, so pass many through `chunks`."""
        choice = np.zeros((self.players + 1, len(profiles)), dtype=np.int64)
        choice[:-1] = choices_in(profiles, self.players, self.choices)
        row = (np.arange(self.players + 1)[:, np.newaxis] * self.choices + choice) * self._width
        short = np.zeros(len(profiles), dtype=np.int64)  # The last column that falls short.
        for power in reversed(range((self._width - 2).bit_length())):
            trial = np.minimum(short + (1 << power), self._width - 2)
            offered_mw = self._mw.take(row + trial).sum(axis=0)
            short = np.where(offered_mw < MET * self._volume_mw, trial, short)
        row += short
        below_mw = self._mw.take(row)
        marginal_mw = self._mw.take(row + 1) - below_mw
        wanted_mw = self._volume_mw - below_mw.sum(axis=0)
        share = np.minimum(wanted_mw / np.maximum(marginal_mw.sum(axis=0), 1e-300), 1.0)
        accepted_mw = below_mw + share * marginal_mw
        level = self._levels[short]
        payoff = level * accepted_mw
        if self._profit:
            below = self._cost.take(row)
            payoff -= below + share * (self._cost.take(row + 1) - below)
        return Cleared(SIGN[self.side] * level + 0.0, accepted_mw, payoff + 0.0, marginal_mw > 0)

    def chunks(self, profiles: Positions) -> Iterator[tuple[slice, Cleared]]:
        size = max(CHUNK_CELLS // (self.players + 1), 1)
        for start in range(0, len(profiles), size):
            part = slice(start, start + size)
            yield part, self.clear(profiles[part])

    def game(self, tick: Callable[[float], None] = lambda _: None) -> Game:
        """The payoff tensor. Under revenue for down-regulation, no trade ranks below any trade."""
        ordinal = self.side == "down" and not self._profit
        utility = np.empty((self.players, self.profiles))
        for part, cleared in self.chunks(np.arange(self.profiles)):
            utility[:, part] = cleared.payoff[:-1]
            if ordinal:
                utility[:, part][cleared.accepted_mw[:-1] <= 0] = -np.inf
            tick(part.start / self.profiles)
        money = np.abs(self._levels).max() * self._volume_mw + np.abs(self._cost).max()
        return Game(utility, self.choices, TIE * float(money), ordinal)
