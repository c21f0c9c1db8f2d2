"""Unit commitment: by hand, by trying every schedule, and against PyPSA."""

from itertools import product

import numpy as np
import pytest

import gridfare
from tests.support.grids import random_grid, tables
from tests.support.peers import QUIET, rts_day, to_pypsa


def day(demand, hours=1, **peaker):
    grid = tables(
        buses="bus|A",
        generators="generator,bus,max_mw,cost_per_mwh,min_stable_mw,start_cost,initial_h"
        "|base,A,100,10,,,|peak,A,100,50,40,300,-24",
        loads="load,bus,mw,profile|town,A,1,mw",
        profiles="period,hours,mw|" + "|".join(f"t{k},{hours},{mw}" for k, mw in enumerate(demand)),
    )
    for name, value in peaker.items():
        grid["generators"].loc[1, name] = value
    return grid


def test_a_unit_held_at_its_minimum_is_made_whole(either_client):
    # The peaker must run 40 MW, so base is marginal at 10. It costs 2,000 + 300 and earns 400.
    result = either_client.prices(day([80, 110, 80]), commitment=True)
    assert result["commitment"]["on"].tolist() == [False, True, False]
    assert result["prices"]["price"].tolist() == pytest.approx([10, 10, 10])
    assert result.summary["total_cost"] == pytest.approx(800 + 700 + 2300 + 800)
    assert result.summary["make_whole"] == pytest.approx(1900)
    assert result.summary["gap"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("demand", "options", "on"),
    [
        ([110, 80, 80, 80], {"min_up_h": 3}, [1, 1, 1, 0]),
        ([110, 80, 80, 80], {"min_up_h": 3, "hours": 2}, [1, 1, 0, 0]),
        ([110, 80, 110, 80], {"min_down_h": 2}, [1, 1, 1, 0]),
        ([110, 80, 110, 80], {}, [1, 0, 1, 0]),
        ([80, 80, 80, 80], {"min_up_h": 3, "initial_h": 1}, [1, 1, 0, 0]),
    ],
)
@pytest.mark.parametrize("rolling", [{}, {"horizon": 1, "look_ahead": 1}], ids=str)
def test_minimum_times(client, demand, options, on, rolling):
    result = client.prices(day(demand, **options), commitment=True, **rolling)
    assert result["commitment"]["on"].astype(int).tolist() == on


def test_no_schedule_is_infeasible(client):
    with pytest.raises(gridfare.NoSolutionError, match="no on and off schedule"):
        client.prices(day([110], min_down_h=30), commitment=True)


def test_an_unknown_solver_is_bad_input(client):
    with pytest.raises(gridfare.InputError, match=r'"nonesuch" is not installed.*highs'):
        client.prices(day([110]), commitment=True, solver="nonesuch")


@pytest.mark.parametrize("options", [{}, {"n_1": True}], ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_quadratic_costs_agree_with_trying_every_schedule(client, seed, options):
    grid = random_grid(seed, periods=1, quadratic=True)
    units = grid["generators"]
    units.loc[:2, ["min_mw", "cost_per_h"]] = [20.0, 900.0]
    costs = []
    for on in product([True, False], repeat=3):
        trial = grid | {"generators": units.assign(in_service=[*on] + [True] * (len(units) - 3))}
        try:
            costs.append(client.prices(trial, **options).summary["total_cost"])
        except gridfare.NoSolutionError:
            continue
    summary = client.prices(grid, commitment=True, gap=1e-6, **options).summary
    assert summary["total_cost"] == pytest.approx(min(costs), rel=1e-6)
    assert summary["gap"] < 1e-5


@pytest.mark.parametrize("design", ["uniform", "zonal"])
def test_redispatch_may_start_and_stop_units(client, design):
    grid = random_grid(3, periods=4)
    grid["generators"][["min_stable_mw", "start_cost", "initial_h"]] = [15.0, 200.0, -5.0]
    nodal = client.prices(grid, commitment=True, gap=0).summary["total_cost"]
    summary = client.prices(
        grid, commitment=True, gap=0, design=design, redispatch_premium=0
    ).summary
    assert summary["total_cost"] <= nodal + 1e-6
    assert summary["total_cost"] + summary["redispatch_cost"] == pytest.approx(nodal)


def test_cost_agrees_with_pypsa_on_73_buses(client):
    grid = rts_day(periods=2, rating=0.7)
    units = grid["generators"]
    units["min_up_h"] = np.where(units["max_mw"] > 100, 2, 1)
    units["cost_per_mwh"] *= np.random.default_rng(0).uniform(0.8, 1.2, len(units))
    units["min_down_h"] = np.where(units["max_mw"] > 100, 2, 1)
    peer = to_pypsa(grid, committable=True)
    options = QUIET["solver_options"] | {"mip_rel_gap": 1e-6}
    assert peer.optimize(solver_name="highs", solver_options=options)[0] == "ok"
    result = client.prices(grid, commitment=True, gap=1e-6)
    assert result.summary["total_cost"] == pytest.approx(peer.objective, rel=2e-6)
    assert result["commitment"]["start"].any()
    assert result.summary["congested_periods"] > 0
