"""Mixed strategies for any number of players: their regret, and a search for one with little."""

from collections.abc import Callable

import numpy as np

from gridfare.market_game.payoffs import Game, choices_in
from gridfare_shared.arrays import Matrix, Vector

EXACT = 1e-9
"""A mix is an equilibrium when no regret is above this share of the player's range of payoffs."""
WORK = 5e8
"""Payoffs that each stage of the search may read. It ends by count, so its result repeats."""
ROUNDS = 400
STARTS = 6


def weights(probability: Matrix) -> Vector:
    """The chance of each profile."""
    chance = np.ones(1)
    for own in probability:
        chance = np.outer(chance, own).ravel()
    return chance


def choice_values(game: Game, probability: Matrix) -> Matrix:
    """Players by choices: the expected payoff of each, when the others keep to their mixes."""
    values = np.empty(probability.shape)
    for player in range(game.players):
        before, after = weights(probability[:player]), weights(probability[player + 1 :])
        table = before @ game.utility[player].reshape(len(before), -1)
        values[player] = table.reshape(game.choices, -1) @ after
    return values


def regret(game: Game, probability: Matrix) -> Vector:
    """What each player would gain by its best response."""
    values = choice_values(game, probability)
    return np.asarray(values.max(axis=1) - (values * probability).sum(axis=1))


def is_equilibrium(game: Game, probability: Matrix) -> bool:
    allowed = game.tolerance + EXACT * np.ptp(game.utility, axis=1)
    return bool((regret(game, probability) <= allowed).all())


def tidied(probability: Matrix) -> Matrix:
    """Rows that sum to 1, without the specks that a solver leaves."""
    kept = np.where(probability > 1e-10, probability, 0.0)
    kept[~kept.any(axis=1)] = 1.0
    return np.asarray(kept / kept.sum(axis=1, keepdims=True))


def approximate(game: Game, check_time: Callable[[], None]) -> Matrix:
    """The least regret among the steadiest pure profile, fictitious play, and their refinement."""
    found = [_steadiest_profile(game), _fictitious_play(game, check_time)]
    random = np.random.default_rng(0).dirichlet(np.ones(game.choices), (STARTS, game.players))
    read_in_a_step = game.utility.size * game.players * (game.choices + 1)
    steps = int(WORK / (read_in_a_step + 20_000 * game.players**2 * game.choices))
    for start in [found[1], found[0], *random][: steps // 10]:
        found.append(_refined(game, start, min(steps, 40), check_time))
        if is_equilibrium(game, found[-1]):
            return found[-1]
    return min(found, key=lambda probability: regret(game, probability).max())


def _steadiest_profile(game: Game) -> Matrix:
    worst = np.zeros(game.utility.shape[1])
    for player in range(game.players):
        utility = game.own_axis(player)
        np.maximum(worst, (utility.max(axis=1, keepdims=True) - utility).ravel(), out=worst)
    choice = choices_in(np.array([worst.argmin()]), game.players, game.choices)
    return np.asarray(np.eye(game.choices)[choice[:, 0]])


def _fictitious_play(game: Game, check_time: Callable[[], None]) -> Matrix:
    """Each round, every player answers the mean of the rounds so far. Keeps the best mean."""
    mean = np.full((game.players, game.choices), 1 / game.choices)
    best, least = mean, np.inf
    for done in range(min(ROUNDS, int(WORK / game.utility.size))):
        check_time()
        values = choice_values(game, mean)
        if (worst := (values.max(axis=1) - (values * mean).sum(axis=1)).max()) < least:
            best, least = mean, worst
        mean = mean + (np.eye(game.choices)[values.argmax(axis=1)] - mean) / (done + 1)
    return best


def _refined(game: Game, start: Matrix, steps: int, check_time: Callable[[], None]) -> Matrix:
    """Solve x ≥ 0, gap ≥ 0, x · gap = 0 as x + gap − √(x² + gap²) = 0, with Σx = 1.

    A choice's gap is the player's value less the choice's expected payoff.
    """
    from scipy.optimize import least_squares

    low = game.utility.min(axis=1, keepdims=True)
    span = np.ptp(game.utility, axis=1, keepdims=True) + game.tolerance + 1e-300

    def scaled_values(x: Matrix) -> Matrix:
        sums = x.sum(axis=1, keepdims=True)
        return np.asarray((choice_values(game, x / np.maximum(sums, 1e-3)) - low) / span)

    def residual(unknowns: Vector) -> Vector:
        check_time()
        x = unknowns[: start.size].reshape(start.shape)
        gap = unknowns[start.size :, np.newaxis] - scaled_values(x)
        return np.append(x + gap - np.hypot(x, gap), x.sum(axis=1) - 1)

    first = np.append(start, scaled_values(start).max(axis=1))
    fit = least_squares(residual, first, max_nfev=steps, xtol=1e-15, ftol=1e-12, gtol=1e-15)
    return tidied(fit.x[: start.size].reshape(start.shape))
