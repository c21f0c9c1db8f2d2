"""The study: its parts agree with the single analyses, and one bad part sinks no other."""

import json

import pandas as pd
import pytest

import gridfare
from gridfare.backends.local import LocalBackend
from gridfare.plans.builder import make_plan
from gridfare.plans.requests import make_request
from gridfare.tracing import service as tracing
from tests.support.grids import random_grid, tables

LIGHT = {"counts": [3], "methods": ["contiguous"]}
CONTRACT = tables(c="contract,generator,load,mw,price_per_mwh|c1,Adana lignite,Hatay,100,40")["c"]


def statuses(result):
    return {part: summary["status"] for part, summary in result.summary["parts"].items()}


@pytest.fixture(scope="module")
def turkey():
    return gridfare.Client().study("example:turkey", contracts=CONTRACT, **LIGHT)


def test_every_part_runs_and_tells_of_one_dispatch(turkey):
    assert set(statuses(turkey).values()) == {"solved"}
    assert list(statuses(turkey)) == [
        "prices",
        "powerflow",
        "trace",
        "tariff",
        "zones",
        "game",
        "losses",
    ]
    # PyPSA's cost for this grid.
    assert turkey.summary["parts"]["prices"]["total_cost"] == pytest.approx(18094755.95, abs=0.01)
    dispatched = turkey["prices/dispatch"].groupby("generator")["p_mw"].sum()
    charged = turkey["trace/charges"].query("side == 'generator'").set_index("user")["mwh"]
    assert (charged - dispatched).abs().max() < 1e-6


def test_the_gateway_gives_the_same_tables(remote, turkey):
    result = remote.study("example:turkey", contracts=CONTRACT, **LIGHT)
    assert set(result.tables) == set(turkey.tables)
    assert set(result.files) == set(turkey.files)
    for name, table in turkey.tables.items():
        pd.testing.assert_frame_equal(result[name], table, obj=name)


def test_out_has_a_folder_a_part(turkey, tmp_path):
    turkey.write(tmp_path)
    for name in (
        "report.html",
        "study.xlsx",
        "summary.json",
        "prices/prices.csv",
        "zones/zones.csv",
    ):
        assert (tmp_path / name).stat().st_size > 0
    assert "could not be drawn" not in (tmp_path / "report.html").read_text()
    assert json.loads((tmp_path / "trace/summary.json").read_text())["network_cost"] > 0


def test_steps_are_shared_across_all_six_services():
    plan = make_plan(make_request("study", {"grid": "example:turkey"} | LIGHT), LocalBackend())
    assert len({step.service for step in plan.steps}) == 6
    nodal = [s for s in plan.steps if s.operation == "prices" and "design" not in s.request]
    assert len(nodal) == 1


def test_a_part_that_lacks_data_is_skipped_with_the_reason(either_client):
    result = either_client.study("example:bialek4")
    assert statuses(result)["trace"] == "solved"
    assert statuses(result)["prices"] == "skipped"
    assert "No cost is given" in result.summary["parts"]["prices"]["headline"][0]
    assert b"No cost is given" in result.files["report.html"]


def test_an_infeasible_market_leaves_the_game(either_client):
    grid = random_grid(0)
    grid["generators"] = grid["generators"][:5].assign(max_mw=1000)
    grid["branches"]["limit_mw"] = 1.0
    result = either_client.study(grid, bids="example:turkey-2008-03-23", up=500, **LIGHT)
    assert statuses(result)["prices"] == statuses(result)["trace"] == "infeasible"
    assert statuses(result)["game"] == "solved"
    assert any("prices has no result (infeasible)" in text for text in result.summary["warnings"])


def test_a_bug_in_one_service_sinks_no_other_part(client, monkeypatch):
    for name in tracing.OPERATIONS:
        monkeypatch.setitem(tracing.OPERATIONS, name, lambda *_: 1 / 0)
    result = client.study(random_grid(1), **LIGHT)
    assert statuses(result)["trace"] == "failed"
    assert "ZeroDivisionError" in result.summary["parts"]["trace"]["headline"][0]
    assert statuses(result)["tariff"] == statuses(result)["zones"] == "solved"


def test_a_grid_that_no_part_can_use_is_bad_input(client):
    grid = tables(buses="bus|A|B", branches="branch,from_bus,to_bus|AB,A,B")
    with pytest.raises(gridfare.InputError, match="No reactance is given"):
        client.study(grid)
