"""The payoff table of one period's game, with its equilibria marked."""

from itertools import product

import pandas as pd

from gridfare.report.blocks import Block, Column, Table, table
from gridfare.report.units import number

_MOST_CELLS = 125
_MOST_PROFILES = 20
_MOST_PLAYERS = 8
_MOST_EQUILIBRIA = 6


def payoff_tables(
    payoffs: pd.DataFrame, outcomes: pd.DataFrame, chosen: pd.DataFrame
) -> list[Block]:
    """A matrix for a small game of two or three players, and else a list of profiles."""
    if payoffs.empty:
        return []
    players = list(payoffs["player"].unique())
    pure = set(outcomes["profile"][outcomes["kind"] == "pure"])
    multipliers = list(payoffs["multiplier"].unique())
    profiles = payoffs["profile"].nunique()
    whole = profiles == len(multipliers) ** len(players)
    if len(players) in (2, 3) and whole and profiles <= _MOST_CELLS:
        first = _matrix(payoffs, players, multipliers, pure)
    else:
        first = _listed(payoffs, players, pure, set(outcomes["profile"][outcomes["focal"]]))
    return [first, *_equilibria(outcomes, chosen)]


def _times(multiplier: float) -> str:
    return f"× {multiplier:g}"


def _marks(pure: set[int]) -> str:
    if pure:
        return " ★ marks an equilibrium: no player gains by changing alone."
    return " No profile is an equilibrium, so none is starred."


def _matrix(
    payoffs: pd.DataFrame, players: list[str], choices: list[float], pure: set[int]
) -> Table:
    size = len(players)
    strategy, payoff, profile = (
        payoffs[name].to_numpy().reshape(-1, size) for name in ("multiplier", "payoff", "profile")
    )
    row_of = {tuple(chosen): at for at, chosen in enumerate(strategy)}
    decimals = 0 if abs(payoff).max() >= 100 else 2
    cells: list[list[str]] = []
    marked = set()
    for others in product(choices, repeat=size - 1):
        found = [row_of[(*others, last)] for last in choices]
        marked |= {
            (len(cells), size - 1 + n) for n, at in enumerate(found) if profile[at, 0] in pure
        }
        shown = [" / ".join(number(value, decimals) for value in payoff[at]) for at in found]
        cells.append([*map(_times, others), *shown])
    columns = [Column(player) for player in players[:-1]]
    columns += [Column(f"{players[-1]} {_times(last)}", "currency/h", True) for last in choices]
    caption = (
        "Each player scales its prices by a multiplier. A cell holds the payoffs of "
        f"{' / '.join(players)}.{_marks(pure)}"
    )
    return Table("Payoffs", caption, columns, cells, marked)


def _listed(payoffs: pd.DataFrame, players: list[str], pure: set[int], focal: set[int]) -> Table:
    every = payoffs["profile"].unique()
    order = sorted(every, key=lambda at: (at not in focal, at not in pure))[:_MOST_PROFILES]
    cells = []
    for profile in order:
        rows = payoffs[payoffs["profile"] == profile].iloc[:_MOST_PLAYERS]
        pairs = zip(rows["multiplier"], rows["payoff"], strict=True)
        shown = [f"{number(payoff, 0)} ({_times(multiplier)})" for multiplier, payoff in pairs]
        cells.append([str(profile), number(rows["price"].iloc[0]), *shown])
    columns = [Column("Profile"), Column("Price", "currency/MWh", True)]
    columns += [Column(player, "currency/h", True) for player in players[:_MOST_PLAYERS]]
    caption = f"Each player's payoff, with the multiplier on its prices.{_marks(pure)}"
    if len(order) < len(every):
        caption += f" {len(order)} of {len(every):,} profiles are shown, equilibria first."
    if len(players) > _MOST_PLAYERS:
        caption += f" The first {_MOST_PLAYERS} of {len(players):,} players are shown."
    marked = {(row, 0) for row, profile in enumerate(order) if profile in pure}
    return Table("Payoffs", caption, columns, cells, marked)


def _equilibria(outcomes: pd.DataFrame, chosen: pd.DataFrame) -> list[Block]:
    rows = outcomes.sort_values("focal", ascending=False, kind="stable")
    told = {
        equilibrium: "; ".join(
            f"{player}\u00a0{_strategy(own)}"
            for player, own in chosen[chosen["equilibrium"] == equilibrium].groupby(
                "player", sort=False
            )
        )
        for equilibrium in rows["equilibrium"].iloc[:_MOST_EQUILIBRIA]
    }
    rows = rows.assign(strategies=rows["equilibrium"].map(told))
    caption = "The focal equilibrium, which the findings use, comes first."
    columns = "kind strategies price markup_pct focal"
    return table(
        "Equilibria", caption, rows, columns, most=_MOST_EQUILIBRIA, names={"markup_pct": "Mark-up"}
    )


def _strategy(rows: pd.DataFrame) -> str:
    pairs = zip(rows["multiplier"], rows["probability"], strict=True)
    return " or ".join(f"×\u00a0{m:g}" + f" ({p:.0%})" * (len(rows) > 1) for m, p in pairs)
