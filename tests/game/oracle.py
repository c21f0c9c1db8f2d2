"""The market and its game in exact fractions, by brute force, sharing no code with the service."""

import io
from collections import defaultdict
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pandas as pd


def table(text):
    """A DataFrame from CSV text, with `|` for a line break."""
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str, keep_default_na=False)


def exact(number):
    return Fraction(str(number))


def clear(bands, side, need):
    """Price, and accepted MW by band. A band is (holder, price, mw)."""
    accepted, left, last = [0] * len(bands), need, None
    levels = defaultdict(list)
    for k, (_, price, mw) in enumerate(bands):
        if mw:
            levels[price].append(k)
    for price, tied in sorted(levels.items(), reverse=side == "down"):
        if not left:
            break
        total = sum(bands[k][2] for k in tied)
        taken = min(total, left)
        for k in tied:
            accepted[k] = bands[k][2] * taken / total
        left, last = left - taken, price
    return last, accepted


def outcome(bands, chosen, side, need, payoff):
    """Price, and (accepted MW, payoff) by holder. `chosen` has each player's multiplier."""
    price, accepted = clear([(h, p * chosen.get(h, 1), mw) for h, p, mw in bands], side, need)
    sign, totals = 1 if side == "up" else -1, defaultdict(lambda: (0, 0))
    for (holder, cost, _), mw in zip(bands, accepted, strict=True):
        money = sign * mw * (price - cost * (payoff == "profit"))
        totals[holder] = (totals[holder][0] + mw, totals[holder][1] + money)
    return price, totals


def normal_form(bands, players, multipliers, side, need, payoff):
    return {
        profile: outcome(bands, dict(zip(players, profile, strict=True)), side, need, payoff)
        for profile in product(multipliers, repeat=len(players))
    }


def is_best(form, profile, at, player, multipliers, ordinal=False):
    def rank(multiplier):
        mw, money = form[(*profile[:at], multiplier, *profile[at + 1 :])][1][player]
        return (mw > 0, money) if ordinal else money

    return rank(profile[at]) == max(map(rank, multipliers))


def regret(form, players, multipliers, mixes):
    """The most that any player gains by leaving its mix, a dict of multiplier to probability."""
    gains = []
    for at, player in enumerate(players):
        values = dict.fromkeys(multipliers, 0.0)
        for profile, (_, totals) in form.items():
            others = [mixes[k].get(m, 0) for k, m in enumerate(profile) if k != at]
            values[profile[at]] += np.prod(others) * float(totals[player][1])
        gains.append(max(values.values()) - sum(values[m] * p for m, p in mixes[at].items()))
    return max(gains)


def reported(result, players):
    """The equilibria of a result of one period: for each, a mix a player."""
    found = defaultdict(lambda: [{} for _ in players])
    for row in result.equilibria.itertuples():
        found[row.equilibrium][players.index(row.player)][exact(row.multiplier)] = row.probability
    return dict(found)


def extreme_equilibria(a, b):
    """Of a bimatrix game of small whole numbers, from every basis of both polytopes."""

    def vertices(payoff):
        rows, size = payoff.shape
        sides = np.vstack([payoff - payoff.min() + 1, -np.eye(size)])
        bounds, found = np.append(np.ones(rows), np.zeros(size)), {}
        for tight in map(list, combinations(range(rows + size), size)):
            if abs(np.linalg.det(sides[tight])) > 0.5:
                point = np.linalg.solve(sides[tight], bounds[tight])
                if (sides @ point <= bounds + 1e-9).all() and point.sum() > 1e-9:
                    found[tuple(np.round(point / point.sum(), 6) + 0.0)] = point / point.sum()
        return found.items()

    return {
        (named_x, named_y)
        for (named_x, x), (named_y, y) in product(vertices(b.T), vertices(a))
        if x @ a @ y > (a @ y).max() - 1e-9 and x @ b @ y > (x @ b).max() - 1e-9
    }


def random_bands(rng, units, side):
    """Round prices that tie with each other, also after scaling; some negative, some of 0 MW."""
    rows = [
        (
            f"u{unit}",
            side,
            rng.choice([-20, 0, 90, 99, 100, 110, 121]),
            10 * rng.integers(k == 0, 5),
        )
        for unit in range(units)
        for k in range(rng.integers(1, 4))
    ]
    return pd.DataFrame(rows, columns=["unit", "side", "price", "mw"])


def bands_of(frame, holder=None):
    holder = holder or {unit: unit for unit in frame["unit"]}
    return [(holder.get(r.unit), exact(r.price), exact(r.mw)) for r in frame.itertuples()]
