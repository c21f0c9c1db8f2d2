"""Clearing, clusters, players and screens, on cases worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from gridfare.market_game.screens import Snapshot, steadiness
from gridfare.plans import game as planner
from gridfare_shared.errors import NoSolutionError
from tests.game.oracle import random_bands, table

TECHNICAL = (
    "unit,available_mw,schedule_mw,min_stable_mw,offer_price_1,offer_price_2,bid_price_1,"
    "bid_price_2|"
)
OWNED = "unit,owner,side,price,mw|a1,A,up,10,30|a2,A,up,40,30|b,B,up,20,30|c,C,up,30,6|d,,up,30,4"


def column(frame, key, value):
    return dict(zip(frame[key], frame[value], strict=True))


def test_technical_parameters_give_two_levels_a_side(client):
    bids = table(TECHNICAL + "cold,100,10,40,50,60,5,|warm,100,70,40,,80,10,20|out,0,0,40,,,,")
    up, down = client.game(bids, up=100), client.game(bids, down=35)
    levels = ["unit", "price", "mw", "accepted_mw"]
    assert up.merit_order[levels].to_numpy().tolist() == [
        ["cold", 50, 30, 30],
        ["cold", 60, 60, 60],
        ["warm", 80, 30, 10],
    ]
    assert down.merit_order[levels].to_numpy().tolist() == [
        ["warm", 20, 30, 30],
        ["warm", 10, 40, 5],
        ["cold", 5, 10, 0],
    ]
    assert (up.summary["price"], down.summary["price"]) == (80, 10)
    # Bids: 0.4 at 10 and 0.3 at 20. Offers: 0.3 at 80, the highest price.
    areas = up.curves.query("unit == 'warm'")["area"] * 80
    assert areas.tolist() == pytest.approx([2, 2, 4, 2, 0, 16, 8, 0, 0, 0])


def test_equal_prices_share_and_rounding_does_not_lift_the_price(client):
    bids = table("unit,side,price,mw|a,up,-5,0.1|b,up,-5,0.7|c,up,1,0|d,up,900,5")
    half, whole = client.game(bids, up=0.4), client.game(bids, up=0.8)
    assert half.merit_order["accepted_mw"].tolist() == pytest.approx([0.05, 0.35, 0])
    assert whole.summary["price"] == -5
    assert whole.payoffs["price"].max() == -4.5


def test_a_shortfall_is_reported(client):
    summary = client.game(table(OWNED), up=130).summary
    assert (summary["price"], summary["shortfall_mw"]) == (40, 30)
    assert "short of the requirement by up to 30.0 MW" in summary["warnings"][0]


def test_a_period_with_nothing_on_offer_has_no_game(client):
    bids = table("period,unit,side,price,mw|1,a,up,10,5|2,a,down,10,5|3,a,up,10,0")
    result = client.game(bids, up=2)
    assert result.periods["shortfall_mw"].tolist() == [0, 2, 2]
    assert result.periods["equilibria"].tolist() == [1, 0, 0]
    assert result.summary["price"] == 10


def test_a_cluster_sums_mw_and_averages_prices_and_an_outlier_keeps_its_own(client):
    bids = table(
        TECHNICAL + "a,100,0,40,10,20,1,2|b,300,60,40,14,22,1,2|c,200,0,200,150,150,1,2|"
        "d,100,0,100,170,170,1,2|odd,1,0,1,2000,,,"
    )
    result = client.game(bids, up=641, players=2)
    assert column(result.members, "unit", "player") == {
        **dict.fromkeys("ab", "Cluster 1"),
        **dict.fromkeys("cd", "Cluster 2"),
    }
    assert result.player_bands[["player", "price", "mw"]].to_numpy().tolist() == [
        ["Cluster 1", 12, 20],
        ["Cluster 1", 21, 320],
        ["Cluster 2", 160, 300],
        ["", 2000, 1],
    ]
    assert result.abnormal[["unit", "nearest_cluster"]].to_numpy().tolist() == [
        ["odd", "Cluster 2"]
    ]
    assert set(result.payoffs["price"]) == {2000}
    assert result.periods["price_setter"].tolist() == ["the fringe"]
    assert result.linkage.groupby("stage")["size"].max().tolist() == [5, 4]
    leaves = result.leaves.query("stage == 2").sort_values("position")["unit"]
    assert set(leaves[:2]) in ({"a", "b"}, {"c", "d"})
    assert client.game(bids, up=641, players=2, outlier_share=0).abnormal.empty


def test_units_with_one_curve_are_never_split(client):
    rows = "|".join(f"u{k},up,10,{0.1 * k}|u{k},up,30,{0.2 * k}" for k in range(1, 8))
    summary = client.game(table(f"unit,side,price,mw|{rows}"), up=1).summary
    assert summary["players"] == 1
    assert "fewer players" in summary["warnings"][0]


def test_screens_by_owner(client):
    result = client.game(table(OWNED), up=50, group="owner")
    assert result.screens["player"].tolist() == ["A", "B", "C", "d (no owner)"]
    assert result.screens["rsi"].tolist() == pytest.approx([0.8, 1.4, 1.88, 1.92])
    assert result.screens["pivotal"].tolist() == [True, False, False, False]
    assert column(result.owners, "owner", "share") == {"A": 0.6, "B": 0.3, "C": 0.06}
    summary = result.summary
    assert summary["hhi"] == pytest.approx(60**2 + 30**2 + 6**2 + 4**2)
    assert (summary["price"], summary["equilibrium_price"]) == (20, 22)
    assert summary["markup_pct"] == pytest.approx(10)


def test_only_the_largest_owners_play(client):
    result = client.game(table(OWNED), up=65, group="owner", players=2)
    assert column(result.members, "unit", "player") == {"a1": "A", "a2": "A", "b": "B"}
    assert set(result.payoffs["fringe_mw"]) == {5}
    assert result.summary["hhi"] == pytest.approx(4552)


def test_steadiness_is_the_overlap_of_successive_clusters():
    def snapshot(*clusters):
        return Snapshot(np.arange(len(clusters)), np.array(clusters), None, None)

    history = [snapshot(0, 0, 0, 1, 1), snapshot(1, 1, 0, 0), snapshot(0, 0, -1, -1)]
    expected = [(2 / 3 + 1) / 2, (2 / 3 + 1) / 2, (1 / 4 + 1 / 2) / 2, 1 / 2, np.nan]
    assert steadiness(history, 5) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("cells", [5, 1000])
def test_alike_pairs_have_different_owners_and_stay_alike(client, monkeypatch, cells):
    monkeypatch.setattr("gridfare.market_game.screens.PAIR_CELLS", cells)
    prices = {"a,A": (100, 200), "b,A": (100, 200), "c,C": (100, 201), "d,D": (100, 150)}
    rows = [f"{t},{who},up,{own[t]},10" for who, own in prices.items() for t in (0, 1)]
    result = client.game(table("|".join(["period,unit,owner,side,price,mw", *rows])), up=5)
    assert result.alike[["unit", "other_unit"]].to_numpy().tolist() == [["a", "c"], ["b", "c"]]
    assert result.alike["difference"].tolist() == pytest.approx([1 / 200.5] * 2)


def test_one_set_of_bids_serves_every_scenario(client):
    needs = table("period,mw|low,10|idle,0|high,95")
    result = client.game(table(OWNED), up=needs)
    assert column(result.periods, "period", "price") == {"low": 10, "high": 40}
    assert result.summary["price"] == pytest.approx((10 * 10 + 95 * 40) / 105)
    assert result.alike.empty
    assert result.summary["steadiness"] is None
    assert client.game(table(OWNED), up=needs, periods="2:").summary["price"] == 40


def test_blocks_of_periods_give_the_same_result(client, monkeypatch):
    rng = np.random.default_rng(3)
    bids = pd.concat(random_bands(rng, 9, "up").assign(period=f"h{t}") for t in range(8, 13))
    bids["owner"] = bids["unit"]
    whole = client.game(bids, up=150, periods="1:", alike=1)
    monkeypatch.setattr(planner, "BLOCK_WORK", 50_000)
    split = client.game(bids, up=150, periods="1:", alike=1)
    assert split.periods["period"].tolist() == ["h9", "h10", "h11", "h12"]
    assert split.summary | {"solve_s": 0} == whole.summary | {"solve_s": 0}
    assert set(split.tables) == set(whole.tables)
    for name, frame in whole.tables.items():
        pd.testing.assert_frame_equal(split[name], frame)


def test_large_games_run_side_by_side_through_the_gateway(client, remote):
    rng = np.random.default_rng(4)
    bids = pd.concat(random_bands(rng, 18, "up").assign(period=t) for t in range(2))
    options = {"up": 200, "group": "unit", "max_rows": 2000, "multipliers": [1, 1.1]}
    here, there = client.game(bids, **options), remote.game(bids, **options)
    assert here.summary | {"solve_s": 0} == there.summary | {"solve_s": 0}
    for name, frame in here.tables.items():
        pd.testing.assert_frame_equal(there[name], frame)


@pytest.mark.parametrize("rows", [1, 100])
def test_abridged_tables_keep_the_focal_equilibrium_and_its_deviations(client, rows):
    options = {"up": 50, "group": "unit"}
    full, short = (
        client.game(table(OWNED), **options),
        client.game(table(OWNED), max_rows=rows, **options),
    )
    assert short.summary["equilibria"] == full.summary["equilibria"] == 81
    assert len(short.equilibria) == max(rows, 5)
    assert not short.summary["complete"]
    assert len(short.summary["warnings"]) == 2
    assert short.outcomes.query("focal").to_dict("records") == (
        full.outcomes.query("focal").to_dict("records")
    )
    kept = full.payoffs[full.payoffs["profile"].isin(short.payoffs["profile"])]
    pd.testing.assert_frame_equal(short.payoffs, kept.reset_index(drop=True))
    chosen = short.payoffs["multiplier"].to_numpy().reshape(-1, 5)
    moved = (chosen != short.advice["multiplier"].to_numpy()).sum(axis=1)
    assert (moved <= 1).sum() == 1 + 5 * 2
    assert (chosen == 1).all(axis=1).any()


def test_the_time_limit_stops_a_game(client):
    with pytest.raises(NoSolutionError, match="time limit"):
        client.game(table(OWNED), up=50, time_limit=1e-9)
