"""What each player should do, in a sentence."""

import numpy as np

from gridfare.market_game.play import Solved
from gridfare.market_game.tables import Rows
from gridfare_shared.arrays import Labels, Vector
from gridfare_shared.findings import some


def advice_rows(names: Labels, solved: Solved) -> list[Rows]:
    """A row a player, from the focal equilibrium. None where there is no equilibrium."""
    if (outcome := solved.outcome) is None:
        return []
    rows = []
    for player, name in enumerate(names):
        own, dominant = outcome.probability[player], solved.equilibria.dominant[player]
        rows.append(
            {
                "player": name,
                "multiplier": solved.auction.multipliers[own.argmax()],
                "dominant": dominant[own > 0].all(),
                "indifferent": dominant.all(),
                "sets_price": outcome.sets_price[player] > 0,
                "accepted_mw": outcome.accepted_mw[player],
                "payoff": outcome.payoff[player],
                "advice": f"{name} {_move(solved, player, own)}."
                + _standing(outcome.accepted_mw[player], outcome.sets_price[player]),
            }
        )
    return rows


def _move(solved: Solved, player: int, own: Vector) -> str:
    multipliers, dominant = solved.auction.multipliers, solved.equilibria.dominant[player]
    if len(multipliers) == 1:
        return f"has one choice, × {multipliers[0]:g}"
    if dominant.all():
        return "gets the same payoff with any multiplier"
    if np.count_nonzero(own) > 1:
        likeliest = np.argsort(-own, kind="stable")[: np.count_nonzero(own)]
        parts = (f"× {multipliers[k]:g} ({own[k]:.1%})" for k in likeliest)
        return f"should vary its prices at random: {some(parts)}"
    chosen = multipliers[own.argmax()]
    verb = "keep" if chosen == 1 else "scale"
    when = (
        "whatever the others do" if dominant[own.argmax()] else "if the others follow this advice"
    )
    return f"should {verb} its prices{f' by {chosen:g}' * bool(chosen != 1)}, {when}"


def _standing(accepted_mw: float, sets_price: float) -> str:
    if not accepted_mw:
        return " None of its MW are accepted."
    role = "takes" if not sets_price else "sets" if sets_price > 1 - 1e-9 else "sometimes sets"
    return f" It trades {accepted_mw:,.1f} MW and {role} the price."
