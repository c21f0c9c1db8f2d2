"""The rows that describe one period's game, within a budget of rows."""

import numpy as np

from gridfare.market_game.advice import advice_rows
from gridfare.market_game.payoffs import Auction, choices_in, strides
from gridfare.market_game.play import Played, Solved
from gridfare.market_game.screens import hhi, markup_pct, residual_supply
from gridfare.market_game.tables import Rows
from gridfare_shared.arrays import Labels, Positions
from gridfare_shared.findings import some

MAX_CHECKABLE = 100
"""Equilibria whose deviations an abridged table of payoffs lists."""


def game_rows(played: Played, max_rows: int) -> list[tuple[str, Rows]]:
    """Payoffs, equilibria, advice and the period's own row, by table."""
    if (solved := played.solved) is None:
        return [("periods", _market_figures(played) | _NO_GAME)]
    auction, found, names = solved.auction, solved.equilibria, played.players.name
    most = max(max_rows // auction.players, 1)
    listed = np.arange(min(len(found.pure), most))
    if len(listed) and solved.focal is not None:
        listed[-1] = max(listed[-1], solved.focal)
    profiles = np.arange(auction.profiles) if auction.profiles <= most else _abridged(solved, most)
    figures: Rows = {
        "profiles": auction.profiles,
        "equilibria": len(found.pure) + len(found.mixed),
        "pure_equilibria": len(found.pure),
        "complete": found.complete and len(listed) == len(found.pure),
        "all_equilibria": len(listed) == len(found.pure),
        "all_payoffs": len(profiles) == auction.profiles,
    }
    rows = [*_payoffs(auction, names, profiles), *_pure(played, solved, listed)]
    if outcome := solved.outcome:
        setters = np.append(names, "the fringe")[outcome.sets_price > 0]
        figures |= {
            "equilibrium_price": outcome.price,
            "markup_pct": markup_pct(np.array(outcome.price), played.unscaled_price, played.side),
            "price_setter": some(setters),
            "regret": max((mix.regret for mix in found.mixed), default=0.0),
        }
    return [
        *rows,
        *_mixed(played, solved),
        *(("advice", row) for row in advice_rows(names, solved)),
        ("periods", _market_figures(played) | _NO_GAME | figures),
    ]


_NO_GAME: Rows = {
    **dict.fromkeys(("profiles", "equilibria", "pure_equilibria"), 0),
    **dict.fromkeys(("equilibrium_price", "markup_pct", "regret"), np.nan),
    **dict.fromkeys(("complete", "all_equilibria", "all_payoffs"), True),
    "price_setter": "",
}


def _market_figures(played: Played) -> Rows:
    market, players, need_mw = played.market, played.players, played.requirement_mw
    bands = market.bands[played.side]
    offered_mw, total_mw = bands.by_holder(bands.mw, len(market.unit)), float(bands.mw.sum())
    own_mw = np.bincount(players.of_unit, offered_mw)[: len(players.name)].astype(float)
    rsi, pivotal = residual_supply(own_mw, total_mw, need_mw)
    owner = np.unique(market.owner, return_inverse=True)[1]
    owner = np.where(market.owner == "", len(owner) + np.arange(len(owner)), owner)

    def index(firm: Positions, capacity: bool = False) -> float:
        return hhi(np.bincount(firm, market.available_mw if capacity else offered_mw).astype(float))

    return {
        "requirement_mw": need_mw,
        "side": played.side,
        "offered_mw": total_mw,
        "shortfall_mw": need_mw - total_mw if total_mw < need_mw * (1 - 1e-9) else 0.0,
        "price": played.price,
        "unscaled_price": played.unscaled_price,
        "hhi": index(players.firm),
        "capacity_hhi": index(players.firm, capacity=True),
        "owner_hhi": index(owner) if (market.owner != "").any() else np.nan,
        "min_rsi": min(rsi, default=np.nan),
        "pivotal_players": pivotal.sum(),
        "units": len(market.unit),
        "players": len(players.name),
    }


def _abridged(solved: Solved, most: int) -> Positions:
    """The profile nearest × 1, and some equilibria with all that one player can make of each.

    The focal one is always there; of a mixed one, its likeliest profile.
    """
    auction, pure = solved.auction, solved.equilibria.pure
    players, choices = auction.players, auction.choices
    stride = strides(players, choices)
    room = min(most // (players * choices), MAX_CHECKABLE)
    centres = pure[: max(room - 1, 0)]
    if solved.outcome:
        centres = np.append(centres, solved.outcome.probability.argmax(axis=1) @ stride)
    moves = np.arange(choices) - choices_in(centres, players, choices).T[:, :, np.newaxis]
    around = centres[:, np.newaxis, np.newaxis] + moves * stride[:, np.newaxis]
    return np.union1d(around, [np.abs(auction.multipliers - 1).argmin() * stride.sum()])


def _payoffs(auction: Auction, names: Labels, profiles: Positions) -> list[tuple[str, Rows]]:
    rows = []
    for part, cleared in auction.chunks(profiles):
        columns = _choices(auction, names, profiles[part]) | {
            "profile": np.repeat(profiles[part] + 1, len(names)),
            "accepted_mw": cleared.accepted_mw[:-1].T.ravel(),
            "price": np.repeat(cleared.price, len(names)),
            "payoff": cleared.payoff[:-1].T.ravel(),
            "sets_price": cleared.sets_price[:-1].T.ravel(),
            "fringe_mw": np.repeat(cleared.accepted_mw[-1], len(names)),
        }
        rows.append(("payoffs", columns))
    return rows


def _choices(auction: Auction, names: Labels, profiles: Positions) -> Rows:
    choice = choices_in(profiles, auction.players, auction.choices).T.ravel()
    return {"player": np.tile(names, len(profiles)), "multiplier": auction.multipliers[choice]}


def _pure(played: Played, solved: Solved, listed: Positions) -> list[tuple[str, Rows]]:
    rows, names, profiles = [], played.players.name, solved.equilibria.pure[listed]
    for part, cleared in solved.auction.chunks(profiles):
        number = listed[part] + 1
        chosen = {"equilibrium": np.repeat(number, len(names)), "probability": 1.0}
        outcomes = {
            "equilibrium": number,
            "kind": "pure",
            "profile": profiles[part] + 1,
            "price": cleared.price,
            "markup_pct": markup_pct(cleared.price, played.unscaled_price, played.side),
            "regret": 0.0,
            "focal": listed[part] == solved.focal,
        }
        rows.append(("equilibria", _choices(solved.auction, names, profiles[part]) | chosen))
        rows.append(("outcomes", outcomes))
    return rows


def _mixed(played: Played, solved: Solved) -> list[tuple[str, Rows]]:
    rows: list[tuple[str, Rows]] = []
    found = solved.equilibria
    for at, (mix, outcome) in enumerate(zip(found.mixed, solved.mixed, strict=True)):
        number = len(found.pure) + at + 1
        player, choice = np.nonzero(mix.probability)
        chosen = {
            "player": played.players.name[player],
            "equilibrium": number,
            "multiplier": solved.auction.multipliers[choice],
            "probability": mix.probability[player, choice],
        }
        outcomes = {
            "equilibrium": number,
            "kind": "approximate" if mix.regret else "mixed",
            "profile": 0,
            "price": outcome.price,
            "markup_pct": markup_pct(np.array(outcome.price), played.unscaled_price, played.side),
            "regret": mix.regret,
            "focal": number - 1 == solved.focal,
        }
        rows += [("equilibria", chosen), ("outcomes", outcomes)]
    return rows
