"""Nash equilibria and dominant strategies of a game in normal form."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridfare.market_game.mixed import approximate, is_equilibrium, regret
from gridfare.market_game.payoffs import Game
from gridfare.market_game.two_players import mixed_equilibria
from gridfare_shared.arrays import Mask, Matrix, Positions


@dataclass(frozen=True)
class Mix:
    """An equilibrium that is not a pure one."""

    probability: Matrix
    """Players by choices."""
    regret: float = 0.0
    """Above 0 where it is only approximate."""


@dataclass(frozen=True)
class Equilibria:
    pure: Positions
    """Every profile that is one."""
    mixed: list[Mix]
    complete: bool
    """Whether that is all the pure ones and, for two players, all the extreme mixed ones."""
    dominant: Mask
    """Players by choices: a best response whatever the others do."""


def solve(game: Game, check_time: Callable[[], None] = lambda: None) -> Equilibria:
    """A profile is a pure equilibrium where each player's choice is a best response."""
    stable = np.ones(game.utility.shape[1], dtype=bool)
    dominant = np.empty((game.players, game.choices), dtype=bool)
    for player in range(game.players):
        utility = game.own_axis(player)
        best = utility >= utility.max(axis=1, keepdims=True) - game.tolerance
        stable &= best.ravel()
        dominant[player] = best.all(axis=0).all(axis=1)
    pure = np.flatnonzero(stable)
    if game.ordinal:
        return Equilibria(pure, [], True, dominant)
    mixed, complete = [], True
    if game.players == 2:
        found, complete = mixed_equilibria(game, check_time)
        mixed = [Mix(probability) for probability in found]
    if not len(pure) and not mixed:
        probability = approximate(game, check_time)
        exact = is_equilibrium(game, probability)
        mixed = [Mix(probability, 0.0 if exact else float(regret(game, probability).max()))]
        complete = game.players > 2
    return Equilibria(pure, mixed, complete, dominant)
