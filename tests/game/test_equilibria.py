"""Payoffs and equilibria against brute force, with ties everywhere."""

from fractions import Fraction

import numpy as np
import pytest

from gridfare.market_game import payoffs
from gridfare.market_game.equilibria import solve
from gridfare.market_game.payoffs import Game
from tests.game import oracle

# Markets in which someone always gains by undercutting, or by giving that up.
CYCLES = [
    ("a,up,17,30|b,up,13,40|a,up,12,60|b,up,19,70", 130, [1, 1.5, 2]),
    ("a,up,12,20|b,up,14,30|c,up,19,20|a,up,15,60|b,up,18,60|c,up,17,50", 100, [1, 1.3, 1.6]),
]


def seeds(quick, in_all):
    more = (pytest.param(seed, marks=pytest.mark.validate) for seed in range(quick, in_all))
    return [*range(quick), *more]


@pytest.mark.parametrize("seed", seeds(32, 112))
def test_random_markets_agree_with_brute_force(client, monkeypatch, seed):
    monkeypatch.setattr(payoffs, "CHUNK_CELLS", 50)
    rng = np.random.default_rng(seed)
    side, payoff = ("up", "down")[seed % 2], ("revenue", "profit")[seed // 2 % 2]
    count = seed // 4 % 4 + 1
    frame = oracle.random_bands(rng, count + rng.integers(0, 3), side)
    need = int(10 * rng.integers(1, frame["mw"].sum() // 10 + 2))
    options = {side: need, "payoff": payoff, "group": "unit", "players": count}
    result = client.game(frame, **options)

    players = result.members["player"].tolist()
    multipliers = [Fraction(11, 10), 1, Fraction(9, 10)]
    form = oracle.normal_form(oracle.bands_of(frame), players, multipliers, side, need, payoff)
    expected = [(price, *totals[p]) for price, totals in form.values() for p in players]
    got = result.payoffs[["price", "accepted_mw", "payoff"]].to_numpy()
    assert got == pytest.approx(np.array(expected, dtype=float), abs=1e-8)
    assert result.summary["price"] == pytest.approx(float(form[(1,) * count][0]))

    volume = min(need, frame["mw"].sum())
    sums = result.payoffs.groupby("profile").agg({"accepted_mw": "sum", "fringe_mw": "first"})
    assert sums.sum(axis=1).to_numpy() == pytest.approx(volume)
    assert result.merit_order["accepted_mw"].sum() == pytest.approx(volume)
    assert result.summary["shortfall_mw"] == need - volume

    ordinal = (side, payoff) == ("down", "revenue")
    best = {
        profile: [
            oracle.is_best(form, profile, *p, multipliers, ordinal) for p in enumerate(players)
        ]
        for profile in form
    }
    found = oracle.reported(result, players)
    outcomes = result.outcomes.set_index("equilibrium")
    pure = [tuple(next(iter(m)) for m in found[k]) for k in outcomes.query("kind == 'pure'").index]
    assert pure == [profile for profile in form if all(best[profile])]
    for number, row in outcomes.query("kind != 'pure'").iterrows():
        regret = oracle.regret(form, players, multipliers, found[number])
        assert regret == pytest.approx(row["regret"], abs=1e-5)
    for at, row in enumerate(result.advice.itertuples()):
        own = oracle.exact(row.multiplier)
        if pure:
            assert row.dominant == all(best[p][at] for p in form if p[at] == own)
        assert row.indifferent == all(best[p][at] for p in form)


def matrix_game(*tensors):
    return Game(np.array([np.ravel(t) for t in tensors], dtype=float), len(tensors[0]), 1e-11)


@pytest.mark.parametrize("seed", seeds(24, 120))
def test_two_players_with_ties_get_every_extreme_equilibrium(seed):
    rng = np.random.default_rng(seed)
    size = 2 + seed % 3
    a, b = rng.integers(-1, 2 + seed % 4, (2, size, size))
    found, unit = solve(matrix_game(a, b)), np.eye(size)
    pairs = [unit[list(divmod(p, size))] for p in found.pure] + [m.probability for m in found.mixed]
    listed = [tuple(map(tuple, np.round(pair, 6))) for pair in pairs]
    assert found.complete
    assert sorted(listed) == sorted(oracle.extreme_equilibria(a, b))


def test_a_two_player_market_with_tied_payoffs(client):
    # Both always clear in full, and the dearer sets the price: one of them must bid high.
    result = client.game(oracle.table("unit,side,price,mw|a,up,100,50|b,up,100,50"), up=100)
    found = oracle.reported(result, ["a", "b"]).values()
    pairs = {tuple(float(next(iter(mix))) for mix in mixes) for mixes in found}
    assert pairs == {(1.1, 1.1), (1.1, 1), (1.1, 0.9), (1, 1.1), (0.9, 1.1)}
    assert result.summary["complete"]


def test_matching_pennies_is_played_evenly():
    pennies = np.array([[1, -1], [-1, 1]])
    found = solve(matrix_game(pennies, -pennies))
    assert not len(found.pure)
    assert [mix.probability.tolist() for mix in found.mixed] == [[pytest.approx([0.5, 0.5])] * 2]


@pytest.mark.parametrize(("bids", "need", "multipliers"), CYCLES)
def test_a_market_with_no_pure_equilibrium_gets_a_mixed_one(client, bids, need, multipliers):
    frame = oracle.table(f"unit,side,price,mw|{bids}")
    result = client.game(frame, up=need, multipliers=multipliers, payoff="profit")
    players, choices = sorted(set(frame["unit"])), list(map(oracle.exact, multipliers))
    form = oracle.normal_form(oracle.bands_of(frame), players, choices, "up", need, "profit")
    assert not any(
        all(oracle.is_best(form, profile, *p, choices) for p in enumerate(players))
        for profile in form
    )
    assert result.summary["pure_equilibria"] == 0 < result.summary["equilibria"]
    assert set(result.outcomes["kind"]) == {"mixed"}
    assert result.advice["advice"].str.contains("at random").any()
    for mixes in oracle.reported(result, players).values():
        assert [sum(mix.values()) for mix in mixes] == pytest.approx([1] * len(players))
        assert oracle.regret(form, players, choices, mixes) < 1e-5


@pytest.mark.parametrize("values", [3, 1000])
def test_two_players_with_many_choices_get_verified_equilibria(values):
    a = np.random.default_rng(0).integers(0, values, (25, 25))
    found = solve(matrix_game(a, -a))
    assert found.mixed
    assert not found.complete
    for x, y in (mix.probability for mix in found.mixed):
        assert (a @ y).max() == pytest.approx((x @ a).min())


@pytest.mark.parametrize("work", [1e4, 5e8])
def test_the_regret_of_an_approximate_equilibrium_is_its_true_regret(monkeypatch, work):
    monkeypatch.setattr("gridfare.market_game.mixed.WORK", work)
    # Jordan's game, with uneven stakes: each wants to match the next, and the last not to.
    i, j, k = np.indices((2, 2, 2))
    tensors = [(i == j) * (1 + 2 * i), (j == k) * (1 + j), (k != i) * 1]
    (mix,) = solve(matrix_game(*tensors)).mixed
    x, y, z = mix.probability
    values = [
        np.einsum("ijk,j,k->i", tensors[0], y, z),
        np.einsum("ijk,i,k->j", tensors[1], x, z),
        np.einsum("ijk,i,j->k", tensors[2], x, y),
    ]
    regret = max(v.max() - v @ own for v, own in zip(values, mix.probability, strict=True))
    assert mix.regret == pytest.approx(regret, abs=1e-8)
    if work > 1e6:
        assert mix.probability[:, 0] == pytest.approx([1 / 2, 3 / 4, 2 / 3])
    else:
        assert 0 < mix.regret < 0.2
