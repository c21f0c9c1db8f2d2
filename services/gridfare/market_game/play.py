"""One period from end to end: clear, cluster, form players, and solve their game."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridfare.market_game.clustering import Clusters, cluster, curve_areas
from gridfare.market_game.equilibria import Equilibria, solve
from gridfare.market_game.market import Market, clear
from gridfare.market_game.mixed import weights
from gridfare.market_game.payoffs import Auction, Game, strides
from gridfare.market_game.players import Players, by_cluster, by_name, owners
from gridfare_contracts.v1.game import DEFAULT_PLAYERS, GameRequest
from gridfare_shared.arrays import Matrix, Positions, Vector


@dataclass(frozen=True)
class Outcome:
    """What a profile, or a mix of them, gives on average. The vectors are by player."""

    probability: Matrix
    price: float
    accepted_mw: Vector
    payoff: Vector
    sets_price: Vector
    """The chance that the player is marginal, and then that the fringe is."""


@dataclass(frozen=True)
class Solved:
    auction: Auction
    equilibria: Equilibria
    mixed: list[Outcome]
    focal: int | None
    """The equilibrium that advice follows, by its position among the pure and then the mixed."""
    outcome: Outcome | None
    """Of that equilibrium."""


@dataclass(frozen=True)
class Played:
    market: Market
    side: str
    requirement_mw: float
    price: float
    accepted_mw: Vector
    """By band, with no multiplier."""
    areas: Matrix
    clusters: Clusters
    players: Players
    unscaled_price: float
    """Of the players' bands. It differs from `price` where clusters average their prices."""
    solved: Solved | None
    """None where nothing is offered."""


def play(
    market: Market,
    side: str,
    requirement_mw: float,
    request: GameRequest,
    tick: Callable[[float], None],
) -> Played:
    """`tick` is told the share done, and may raise to stop the work."""
    areas, count = curve_areas(market, request.segments), request.players or DEFAULT_PLAYERS
    clusters = cluster(areas, market.available_mw, count, request.outlier_share)
    if request.group == "owner":
        players = by_name(market, side, owners(market), request.players)
    elif request.group == "unit" or len(market.unit) <= count:
        players = by_name(market, side, market.unit, request.players)
    else:
        players = by_cluster(market, side, clusters.label)
    price, accepted_mw = clear(market.bands[side], side, requirement_mw)
    unscaled, solved = clear(players.bands, side, requirement_mw)[0], None
    if len(players.bands.mw):
        multipliers, profit = np.array(request.multipliers), request.payoff == "profit"
        auction = Auction(
            players.bands, len(players.name), multipliers, side, requirement_mw, profit
        )
        solved = _solve(auction, tick)
    return Played(
        market, side, requirement_mw, price, accepted_mw, areas, clusters, players, unscaled, solved
    )


def _solve(auction: Auction, tick: Callable[[float], None]) -> Solved:
    game = auction.game(lambda share: tick(0.8 * share))
    found = solve(game, lambda: tick(0.8))
    mixed = [_outcome(auction, mix.probability) for mix in found.mixed]
    if len(found.pure):
        focal = _focal(game, found, auction.multipliers)
        choice = found.pure[focal] // strides(game.players, game.choices) % game.choices
        return Solved(auction, found, mixed, focal, _outcome(auction, np.eye(game.choices)[choice]))
    if not mixed:
        return Solved(auction, found, mixed, None, None)
    focal = int(np.argmax([outcome.payoff.sum() for outcome in mixed]))
    return Solved(auction, found, mixed, focal, mixed[focal])


def _focal(game: Game, found: Equilibria, multipliers: Vector) -> int:
    """Most players on a dominant choice, then the highest total payoff, then nearest to × 1."""
    dominant, total, nearness = scores = np.zeros((3, len(found.pure)))
    for player, stride in enumerate(strides(game.players, game.choices)):
        choice = found.pure // stride % game.choices
        dominant += found.dominant[player, choice]
        total += np.nan_to_num(game.utility[player, found.pure], neginf=0.0)
        nearness -= np.abs(multipliers[choice] - 1)
    left: Positions = np.arange(len(found.pure))
    for score, tolerance in zip(scores, (0.0, game.tolerance, 1e-12), strict=True):
        left = left[score[left] >= score[left].max() - tolerance]
    return int(left[0])


def _outcome(auction: Auction, probability: Matrix) -> Outcome:
    chance = weights(probability)
    profiles = np.flatnonzero(chance)
    price, sums = 0.0, np.zeros((3, auction.players + 1))
    for part, cleared in auction.chunks(profiles):
        own = chance[profiles[part]]
        price += float(cleared.price @ own)
        sums += np.array([cleared.accepted_mw, cleared.payoff, cleared.sets_price]) @ own
    return Outcome(probability, price, sums[0, :-1], sums[1, :-1], sums[2])
