"""What must hold on any grid, on seeded random ones."""

import numpy as np
import pandas as pd
import pytest

from gridfare.opf_lmp.engine import lazy
from tests.support.grids import random_grid

SEEDS = range(6)
COSTS = pytest.mark.parametrize("quadratic", [False, True], ids=["linear", "quadratic"])


def hours(grid, table):
    return table["period"].map(grid["profiles"].set_index("period")["hours"])


def marginal_cost(client, grid, bus, step=0.01, **options):
    """The central difference of total cost for demand at a bus in every period."""
    costs = []
    for mw in (step, -step):
        probe = pd.DataFrame({"load": ["probe"], "bus": [bus], "mw": [mw]})
        nudged = grid | {"loads": pd.concat([grid["loads"], probe])}
        costs.append(client.prices(nudged, **options).summary["total_cost"])
    return (costs[0] - costs[1]) / (2 * step)


@COSTS
@pytest.mark.parametrize(
    "options", [{}, {"losses": True}, {"n_1": True}, {"losses": True, "n_1": True}], ids=str
)
@pytest.mark.parametrize("seed", range(3))
def test_a_price_is_the_finite_difference_of_cost(client, seed, quadratic, options):
    grid = random_grid(seed, periods=2, quadratic=quadratic)
    prices = client.prices(grid, **options)["prices"]
    weighted = (prices["price"] * hours(grid, prices)).groupby(prices["bus"]).sum()
    for bus in (weighted.idxmin(), weighted.idxmax()):
        assert marginal_cost(client, grid, bus, **options) == pytest.approx(weighted[bus], abs=0.01)
    np.testing.assert_allclose(
        prices[["energy", "congestion", "loss"]].sum(axis=1), prices["price"]
    )


@pytest.mark.parametrize("seed", range(3))
def test_prices_with_losses_hold_where_they_are_negative(client, seed):
    grid = random_grid(seed, periods=1)
    grid["generators"].loc[:2, "cost_per_mwh"] = [-30.0, -10.0, 0.0]
    result = client.prices(grid, losses=True)
    prices = result["prices"].set_index("bus")["price"]
    assert prices.min() < 0
    change = marginal_cost(client, grid, prices.idxmin(), losses=True)
    assert change / grid["profiles"]["hours"][0] == pytest.approx(prices.min(), abs=0.01)
    generated = result["dispatch"]["p_mw"].sum() * grid["profiles"]["hours"][0]
    assert generated == pytest.approx(result.summary["demand_mwh"] + result.summary["loss_mwh"])


@COSTS
@pytest.mark.parametrize("n_1", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_rent_is_the_worth_of_the_limits(client, seed, quadratic, n_1):
    grid = random_grid(seed, buses=16, islands=1 + seed % 2, quadratic=quadratic)
    result = client.prices(grid, n_1=n_1)
    flows = result["flows"]
    assert (flows["shadow_price"] >= 0).all()
    assert (flows["flow_mw"].abs() <= flows["limit_mw"] + 1e-5).all()
    worth = (flows["shadow_price"] * flows["limit_mw"] * hours(grid, flows)).sum()
    assert worth > 0
    assert result.summary["congestion_rent"] == pytest.approx(worth, rel=1e-6)


@COSTS
@pytest.mark.parametrize("seed", SEEDS)
def test_no_limit_gives_one_price(client, seed, quadratic):
    grid = random_grid(seed, quadratic=quadratic)
    grid["branches"]["limit_mw"] = 1e4
    prices = client.prices(grid)["prices"]
    assert (prices.groupby("period")["price"].nunique() == 1).all()
    assert (prices["congestion"] == 0).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_split_does_not_depend_on_the_slack(client, seed):
    grid = random_grid(seed)
    reordered = grid | {"buses": grid["buses"][::-1]}
    first, second = (
        client.prices(g, losses=True)["prices"].set_index(["period", "bus"]).sort_index()
        for g in (grid, reordered)
    )
    np.testing.assert_allclose(first[["price", "energy"]], second[["price", "energy"]], atol=1e-3)
    np.testing.assert_allclose(first["loss"], second["loss"], atol=1e-3)


@COSTS
@pytest.mark.parametrize("seed", SEEDS)
def test_designs_are_ordered_and_redispatch_closes_the_gap(client, seed, quadratic):
    grid = client.upload(random_grid(seed, buses=15, islands=1 + seed % 2, quadratic=quadratic))
    nodal = client.prices(grid).summary
    assert nodal["redispatch_cost"] == nodal["redispatch_mwh"] == 0
    uniform = client.prices(grid, design="uniform").summary["total_cost"]
    for options in (
        {"design": "uniform"},
        {"design": "zonal"},
        {"design": "zonal", "border": "thermal"},
    ):
        result = client.prices(grid, redispatch_premium=0, **options)
        cost, flows = result.summary["total_cost"], result["flows"]
        assert uniform - 1e-3 <= cost <= nodal["total_cost"] + 1e-3
        assert cost + result.summary["redispatch_cost"] == pytest.approx(
            nodal["total_cost"], rel=1e-7
        )
        assert (flows["flow_mw"].abs() <= flows["limit_mw"] + 1e-5).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_zone_for_each_bus_is_the_nodal_market(client, seed):
    grid = random_grid(seed)
    grid["buses"]["zone"] = grid["buses"]["bus"]
    zonal, nodal = client.prices(grid, design="zonal"), client.prices(grid)
    np.testing.assert_allclose(zonal["prices"]["price"], nodal["prices"]["price"], atol=1e-5)
    np.testing.assert_allclose(
        zonal["flows"]["shadow_price"], nodal["flows"]["shadow_price"], atol=1e-5
    )
    assert zonal.summary["redispatch_mwh"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_both_solvers_agree(client, monkeypatch, seed):
    grid = client.upload(random_grid(seed, buses=30, islands=2))
    simplex = client.prices(grid)
    monkeypatch.setattr(lazy, "_MIN_ENTRIES", 0)
    monkeypatch.setattr(lazy, "_ENTRIES_A_BRANCH", 0)
    interior = client.prices(grid)
    for table, name in (("prices", "price"), ("dispatch", "p_mw"), ("flows", "shadow_price")):
        np.testing.assert_allclose(interior[table][name], simplex[table][name], atol=1e-4)


def test_blocks_of_periods_add_up_to_the_whole(either_client, client):
    grid = random_grid(0, buses=1250, periods=96)
    grid["branches"]["limit_mw"] *= 8
    whole = either_client.prices(grid)
    halves = [client.prices(grid, periods=span) for span in (":48", "48:")]
    joined = pd.concat([half["prices"] for half in halves], ignore_index=True)
    pd.testing.assert_frame_equal(whole["prices"], joined)
    assert whole.summary["total_cost"] == pytest.approx(
        sum(h.summary["total_cost"] for h in halves)
    )
    assert whole.summary["periods"] == 96
