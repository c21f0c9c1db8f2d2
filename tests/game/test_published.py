"""Günaydın's four games, and the real Australian offers."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, linkage

from tests.game import oracle

DAYS = {"2008-12-14": 9, "2008-04-27": 9, "2008-03-23": 9, "2008-07-13": 3}
PLAYERS = ["Player 1", "Player 2", "Player 3"]


@pytest.fixture(scope="module")
def published(reference):
    return json.loads((reference / "expected/game/turkey-2008.json").read_text())


@pytest.fixture(scope="module")
def australia(reference):
    return reference / "data/bids/australia-2022-01-01.csv"


def profiles(table, key):
    return table.pivot(index=key, columns="player", values="multiplier")[PLAYERS]


@pytest.mark.parametrize("day", DAYS)
def test_the_published_games_match(client, published, day):
    expected = published[day]
    result = client.game(f"example:turkey-{day}", **{expected["side"]: expected["mw"]})
    assert result.summary["equilibria"] == DAYS[day]
    assert result.summary["complete"]
    assert profiles(result.equilibria, "equilibrium").to_numpy().tolist() == expected["equilibria"]
    chosen = profiles(result.payoffs, "profile")
    for sample in expected["published_payoffs"]:
        (profile,) = chosen.index[(chosen == sample["multipliers"]).all(axis=1)]
        payoffs = result.payoffs.query("profile == @profile")["payoff"]
        assert payoffs.tolist() == pytest.approx(sample["payoffs"], rel=3e-3), profile


def test_the_four_games_run_as_one_job(either_client, reference, published):
    days = [pd.read_csv(reference / f"data/bids/turkey-{d}.csv").assign(period=d) for d in DAYS]
    needs = {
        side: pd.DataFrame(
            [(day, game["mw"]) for day, game in published.items() if game["side"] == side],
            columns=["period", "mw"],
        )
        for side in ("up", "down")
    }
    periods = either_client.game(pd.concat(days), **needs).periods
    assert periods["period"].str[:10].tolist() == sorted(DAYS)
    assert periods["equilibria"].tolist() == [DAYS[day] for day in sorted(DAYS)]


def test_the_advice_is_the_papers(client):
    advice = client.game("example:turkey-2008-04-27", up=7986).advice.set_index("player")
    assert advice.loc["Player 3", ["multiplier", "dominant", "sets_price"]].tolist() == [1.1, 1, 1]
    assert advice.loc["Player 1", "indifferent"]
    assert "scale its prices by 1.1, whatever the others do" in advice.loc["Player 3", "advice"]


def areas_by_interpolation(offers):
    """Differences of the running area under each curve."""
    rows = {}
    for unit, own in offers.sort_values("price").groupby("unit"):
        width = own["mw"].to_numpy() / own["available_mw"].iloc[0]
        area = np.cumsum(width * own["price"].to_numpy() / offers["price"].max())
        rows[unit] = np.diff(np.interp(np.linspace(0, 1, 6), [0, *width.cumsum()], [0, *area]))
    return pd.DataFrame(rows).T


def groups(labels):
    return {frozenset(units) for units in labels.groupby(labels).groups.values()}


@pytest.mark.parametrize("players", [3, 8])
def test_australian_offers_run_through_to_equilibria(client, australia, players):
    result = client.game(australia, up=20_000, players=players)
    assert result.periods["price"].tolist() == pytest.approx([106.03, 149.98, 275.84, 283.00])
    assert (result.periods["players"] == players).all()
    assert (result.periods["pure_equilibria"] > 0).all()
    multipliers = [oracle.exact(m) for m in (1.1, 1, 0.9)]
    for period, offers in pd.read_csv(australia).groupby("period"):
        areas = areas_by_interpolation(offers)
        capacity = offers.groupby("unit")["available_mw"].first()
        first = fcluster(linkage(areas, "ward"), players, "maxclust")
        normal = capacity.groupby(first).transform("sum") >= 0.01 * capacity.sum()
        second = fcluster(linkage(areas[normal], "ward"), players, "maxclust")
        members = result.members[result.members["period"] == period].set_index("unit")["player"]
        assert groups(members) == groups(pd.Series(second, areas.index[normal]))
        assert set(result.abnormal.query("period == @period")["unit"]) == set(areas.index[~normal])
        curves = result.curves.query("period == @period and side == 'up'")
        assert curves["area"].to_numpy() == pytest.approx(areas.to_numpy().ravel(), abs=1e-12)

        # Each listed equilibrium is a best response in the table of payoffs...
        payoffs = result.payoffs.query("period == @period")["payoff"].to_numpy()
        tensor = payoffs.reshape((3,) * players + (players,))
        best = [
            tensor[..., k] >= tensor[..., k].max(k, keepdims=True) - 1e-4 for k in range(players)
        ]
        listed = result.outcomes.query("period == @period")["profile"]
        assert listed.tolist() == (np.flatnonzero(np.all(best, axis=0)) + 1).tolist()

    # ...and the last hour's focal one is, when the offers are cleared afresh in exact fractions.
    advice = result.advice[result.advice["period"] == period]
    bands = oracle.bands_of(offers, members.to_dict())
    chosen = {row.player: oracle.exact(row.multiplier) for row in advice.itertuples()}
    for row in advice.itertuples():
        earned = {
            m: oracle.outcome(bands, chosen | {row.player: m}, "up", 20_000, "revenue")[1][
                row.player
            ]
            for m in multipliers
        }
        assert earned[chosen[row.player]][1] == max(money for _, money in earned.values())
        assert row.payoff == pytest.approx(float(earned[chosen[row.player]][1]))


def test_the_order_of_real_rows_changes_nothing(client, australia):
    offers = pd.read_csv(australia)
    options = {"up": 20_000, "players": 5, "periods": "1:3"}
    straight = client.game(offers, **options)
    shuffled = client.game(offers.sample(frac=1, random_state=1), **options)
    assert straight.periods["price"].tolist() == pytest.approx([149.98, 275.84])
    for name, table in straight.tables.items():
        pd.testing.assert_frame_equal(table, shuffled[name], check_exact=True)
