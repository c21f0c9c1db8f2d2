"""Storage, ramps and the rolling horizon: by hand, and against PyPSA."""

import numpy as np
import pytest

import gridfare
from tests.support.grids import random_grid, tables
from tests.support.peers import QUIET, to_pypsa


def one_bus(demand, plants="", hours=1, **more):
    rows = "|".join(f"t{k},{hours},{mw}" for k, mw in enumerate(demand))
    return tables(
        buses="bus|A",
        generators=plants or "generator,bus,max_mw,cost_per_mwh|base,A,100,10|peak,A,100,50",
        loads="load,bus,mw,profile|town,A,1,mw",
        profiles=f"period,hours,mw|{rows}",
        **more,
    )


STORE = "storage,bus,max_mw,max_mwh,charge_efficiency,discharge_efficiency|pump,A,40,100,0.8,0.5"
RAMPED = "generator,bus,max_mw,cost_per_mwh,ramp_up_mw_per_h|base,A,200,10,20|peak,A,100,50,"


def test_storage_sets_the_peak_price_at_its_round_trip_cost(client):
    # 10 MW at the peak takes 10 / (0.8 · 0.5) = 25 MW at night, so it costs 25 a MWh.
    result = client.prices(one_bus([50, 110], storage=STORE))
    assert result["storage"]["p_mw"].tolist() == pytest.approx([-25, 10])
    assert result["storage"]["level_mwh"].tolist() == pytest.approx([20, 0])
    assert result["prices"]["price"].tolist() == pytest.approx([10, 25])
    assert result.summary["congestion_rent"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("hours", "peak_mw"), [(1, 30), (2, 10)])
def test_a_ramp_limit_makes_the_price_before_it_negative(client, hours, peak_mw):
    # One more MWh at t0 costs 10, and lets base replace peak at t1, which saves 40.
    result = client.prices(one_bus([50, 100], RAMPED, hours))
    assert result["dispatch"]["p_mw"].tolist() == pytest.approx([50, 0, 100 - peak_mw, peak_mw])
    assert result["prices"]["price"].tolist() == pytest.approx([-30, 50])


def test_a_ramp_that_cannot_be_met_is_explained(client):
    with pytest.raises(gridfare.NoSolutionError, match="30 MW"):
        client.prices(one_bus([50, 200], RAMPED))


def test_a_rolling_horizon_carries_its_state_and_says_so(client):
    ramped = client.prices(one_bus([50, 100, 100], RAMPED), horizon=1)
    assert ramped["dispatch"]["p_mw"][::2].tolist() == pytest.approx([50, 70, 90])
    assert any("1 at a time" in text for text in ramped.summary["assumptions"])
    grid = one_bus([50, 110], storage=STORE)
    blind, sighted = (client.prices(grid, horizon=1, look_ahead=n) for n in (0, 1))
    assert blind.summary["total_cost"] == pytest.approx(500 + 1000 + 500)
    assert sighted.summary["total_cost"] == pytest.approx(750 + 1000)
    assert sighted["prices"]["period"].tolist() == ["t0", "t1"]


def test_long_coupled_runs_are_not_split(client):
    # The only cheap spare capacity is in the first period, and the only peak in the last.
    grid = one_bus([50] + [100] * 94 + [110], storage=STORE)
    grid["buses"] = tables(buses="bus|A|" + "|".join(f"b{k}" for k in range(2600)))["buses"]
    assert client.prices(grid)["storage"]["p_mw"].iloc[-1] == pytest.approx(10)


@pytest.mark.parametrize("seed", range(2))
def test_storage_and_ramps_agree_with_pypsa(client, seed):
    grid = random_grid(seed, periods=8) | tables(
        storage="storage,bus,max_mw,max_mwh,charge_efficiency,discharge_efficiency,cyclic,"
        "initial_mwh,cost_per_mwh,inflow_mw,loss_per_h"
        "|s1,b0,30,90,.9,.95,true,0,1,0,.01|s2,b5,20,60,.85,.9,false,0,0,3,0"
    )
    if seed:  # PyPSA's ramp limits are for a period of any length, so these last an hour.
        grid["profiles"]["hours"] = 1.0
        grid["generators"].loc[:4, ["ramp_up_mw_per_h", "ramp_down_mw_per_h"]] = [6.0, 9.0]
    peer = to_pypsa(grid)
    assert peer.optimize(**QUIET)[0] == "ok"
    result = client.prices(grid)
    assert result.summary["total_cost"] == pytest.approx(peer.objective, rel=1e-8)
    assert np.abs(result["storage"]["p_mw"]).max() > 1
    for design in ("uniform", "zonal"):
        summary = client.prices(grid, design=design, redispatch_premium=0).summary
        assert summary["total_cost"] + summary["redispatch_cost"] == pytest.approx(peer.objective)
    grid["generators"]["cost_per_mw2h"] = 1e-10  # The other solver.
    assert client.prices(grid).summary["total_cost"] == pytest.approx(peer.objective, rel=1e-7)
