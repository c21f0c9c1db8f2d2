"""N-1, against PyPSA and against taking each branch out."""

import numpy as np
import pytest

from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.tidy import untidy
from tests.support.grids import model, tables
from tests.support.peers import rts_day, secure_pypsa, to_pypsa


@pytest.fixture(scope="module")
def rts():
    grid = rts_day(periods=3, rating=0.75)
    grid["generators"] = grid["generators"].drop(columns=["cost_per_h", "min_mw"])
    return grid


def worst_overload_mw(grid, result):
    """The largest excess over a rating with any one branch out, from a new network each time."""
    output = untidy(result["dispatch"], grid.periods.id, "generator", grid.generators.id, "p_mw")
    injection = grid.at_buses(output, grid.generators.bus) - grid.demand_mw()
    excesses = []
    for lost in range(len(grid.branches)):
        rest = grid.keep(branches=np.arange(len(grid.branches)) != lost)
        if (network := DcNetwork(rest)).islands == 1:
            excesses.append((np.abs(network.flows_mw(injection)) - rest.branches.limit_mw).max())
    assert len(excesses) > 0.9 * len(grid.branches)
    return max(excesses)


def test_no_outage_overloads_a_branch(client, rts):
    assert worst_overload_mw(model(rts), client.prices(rts)) > 10
    assert worst_overload_mw(model(rts), client.prices(rts, n_1=True)) < 1e-5


def test_cost_agrees_with_pypsa(client, rts):
    grid = model(rts)
    expected = secure_pypsa(to_pypsa(rts), grid.branches.id[~DcNetwork(grid).splits])
    result = client.prices(rts, n_1=True)
    assert result.summary["total_cost"] == pytest.approx(expected, rel=1e-8)
    assert expected > 1.001 * client.prices(rts).summary["total_cost"]
    assert any("would split the grid" in text for text in result.summary["assumptions"])


@pytest.mark.parametrize(("emergency", "imported"), [("", 60), (75, 75)])
def test_two_circuits_carry_what_one_can(client, emergency, imported):
    grid = tables(
        buses="bus|A|B",
        branches=f"branch,from_bus,to_bus,x_pu,limit_mw,emergency_mw|a,A,B,.1,60,{emergency}|b,A,B,.1,90,",
        generators="generator,bus,max_mw,cost_per_mwh|cheap,A,200,10|dear,B,200,30",
        loads="load,bus,mw|town,B,100",
    )
    result = client.prices(grid, n_1=True)
    assert result["dispatch"]["p_mw"].tolist() == pytest.approx([imported, 100 - imported])
    binding = result["outages"].iloc[0]
    assert (binding["branch"], binding["outage"]) == ("a", "b")
    assert binding["shadow_price"] == pytest.approx(20)
