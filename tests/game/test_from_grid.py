"""Bids derived from a grid."""

import numpy as np
import pytest

from gridfare.market_game.from_grid import grid_market
from gridfare_shared.errors import NoSolutionError
from gridfare_shared.findings import Findings
from tests.game.oracle import table
from tests.support.grids import case, model, random_grid, tables

GRIDS = {
    "linear": lambda: random_grid(1, periods=1),
    "quadratic": lambda: random_grid(2, periods=1, quadratic=True),
    "piecewise": lambda: case("case30pwl"),
    "minimum outputs": lambda: case("case24_ieee_rts"),
}


def one_bus(generators, mw=100):
    return tables(buses="bus|n", generators=generators, loads=f"load,bus,mw|d,n,{mw}")


@pytest.mark.parametrize("name", GRIDS)
def test_the_schedule_is_the_uniform_markets_dispatch(client, name):
    source = GRIDS[name]()
    market = grid_market(model(source), Findings())
    down, up = market.bands["down"], market.bands["up"]
    schedule = down.by_holder(down.mw, len(market.unit))
    assert schedule + up.by_holder(up.mw, len(schedule)) == pytest.approx(market.available_mw)
    uniform = client.prices(source, design="uniform")
    dispatch = uniform.dispatch.set_index("generator")["p_mw"][market.unit]
    if name == "piecewise":  # Units with the same cost may share in any way.
        price = uniform.prices["price"].iloc[0]
        assert schedule.sum() == pytest.approx(dispatch.sum())
        assert down.price.max() <= price + 1e-6 <= up.price.min() + 2e-6
        assert down.price @ down.mw == pytest.approx(uniform.summary["total_cost"])
    else:
        assert schedule == pytest.approx(dispatch.to_numpy(), abs=1e-3)


def test_turkey_plays_at_its_peak(either_client, client):
    result = either_client.game("example:turkey")
    uniform = client.prices("example:turkey", design="uniform")
    demand = uniform.dispatch.groupby("period")["p_mw"].sum()
    (period,) = result.periods.itertuples()
    assert (period.period, period.side) == (demand.idxmax(), "up")
    assert period.requirement_mw == pytest.approx(0.05 * demand.max())
    dispatch = uniform.dispatch.query("period == @period.period").set_index("generator")["p_mw"]
    units = result.units.set_index("unit")
    schedule = units["available_mw"] - units["offered_mw"]
    assert schedule.to_numpy() == pytest.approx(dispatch[units.index].to_numpy(), abs=1e-3)
    assert result.summary["equilibria"] > 0


def test_a_table_of_requirements_picks_a_grids_periods(client):
    needs = table("period,mw|t2,5|t0,7")
    periods = client.game(random_grid(1), down=needs).periods
    assert periods[["period", "requirement_mw"]].to_numpy().tolist() == [["t0", 7], ["t2", 5]]
    assert client.game(random_grid(1), periods="1:2").periods["period"].tolist() == ["t1"]


def test_a_grid_needs_no_branches_and_tied_units_share(client):
    grid = one_bus("generator,bus,max_mw,cost_per_mwh|a,n,50,10|b,n,150,10|c,n,inf,30|off,n,0,1")
    result = client.game(grid)
    assert result.units["offered_mw"].tolist() == pytest.approx([25, 75, 100])
    assert result.summary["price"] == 10
    assert any("capacity of c" in text for text in result.summary["assumptions"])


def test_a_rising_cost_is_offered_in_slices(client):
    grid = one_bus("generator,bus,max_mw,cost_per_mwh,cost_per_mw2h|a,n,200,10,0.05")
    prices = client.game(grid).merit_order["price"]
    assert prices.to_numpy() == pytest.approx(10 + 0.1 * np.arange(105, 200, 10))


def test_demand_above_capacity_has_no_schedule(client):
    with pytest.raises(NoSolutionError, match=r"demand is 100\.0 MW"):
        client.game(one_bus("generator,bus,max_mw,cost_per_mwh|a,n,50,10"))
