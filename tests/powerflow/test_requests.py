"""Options, plans and the command, as a user meets them."""

import json

import pandas as pd
import pytest

from gridfare.plans import builder
from gridfare_shared.errors import InputError, NoSolutionError
from tests.powerflow.physics import check_balance, operated_grid
from tests.support.grids import case, random_grid, read_csv

COLUMNS = {
    "buses": "period bus vm_pu va_deg",
    "branches": "period branch from_mw to_mw from_mvar to_mvar loading",
    "generators": "period generator p_mw q_mvar",
    "injections": "period kind id bus p_mw q_mvar",
}


def test_the_command_needs_no_options(cli, tmp_path):
    assert cli("powerflow", "example:turkey", "--out", tmp_path).code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["dispatch"], summary["periods"]) == ("optimal", 24)
    assert summary["loss_mwh"] == pytest.approx(summary["slack_mwh"])
    assert any("1 pu" in text for text in summary["assumptions"])
    for table, columns in COLUMNS.items():
        assert set(columns.split()) <= set(read_csv(tmp_path / f"{table}.csv"))


def test_germany_needs_no_options(client, reference):
    result = client.powerflow(reference / "data/germany")
    check_balance(result)
    assert len(result.buses) == 585 * 24
    assert result.injections.p_mw[result.injections.kind == "storage"].abs().max() > 100


def test_no_solution_exits_with_3_and_writes_why(cli, tmp_path):
    ran = cli("powerflow", "example:turkey", "--demand", 1e6, "--model", "dc", "--out", tmp_path)
    assert ran.code == 3
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "infeasible"


def test_the_time_limit(client):
    with pytest.raises(NoSolutionError) as raised:
        client.powerflow(case("case118"), time_limit=1e-6)
    assert raised.value.status == "time_limit"


def assert_same(found, expected):
    assert set(found.tables) == set(expected.tables)
    for name in expected.tables:
        tables = (r[name].drop(columns="iterations", errors="ignore") for r in (found, expected))
        pd.testing.assert_frame_equal(*tables, atol=1e-5)
    for key in ("periods", "loss_mwh", "overloads", "insecure_outages", "max_loading"):
        assert found.summary[key] == pytest.approx(expected.summary[key])
    assert found.summary["assumptions"] == expected.summary["assumptions"]


@pytest.mark.parametrize("source", ["case", "optimal", "coupled"])
def test_blocks_of_periods_give_the_same_as_one_run(client, monkeypatch, source):
    grid = (operated_grid if source == "case" else random_grid)(1, periods=75)
    if source != "case":
        grid["generators"]["v_pu"] = 1 + grid["generators"].bus.str[1:].astype(int) / 1000
    if source == "coupled":
        grid["generators"]["ramp_up_mw_per_h"] = 900
    options = {"n_1": True, "ptdf": ["l1"], "periods": "2:"}
    whole = client.powerflow(grid, **options)
    monkeypatch.setattr(builder, "BLOCK_CELLS", 1)
    blocks = client.powerflow(grid, **options)
    assert list(blocks.periods.iterations) != list(whole.periods.iterations)
    assert_same(blocks, whole)


def test_two_services_through_the_gateway(client, remote):
    options = {"periods": "12:15", "n_1": True, "slack": "distributed", "lodf": ["Adana-Hatay"]}
    assert_same(*(c.powerflow("example:turkey", **options) for c in (remote, client)))


def test_branch_ids_may_be_numbers(client, cli):
    assert set(client.powerflow(case("case14"), ptdf=[3, 7, 3]).ptdf.branch) == {"3", "7"}
    assert "ptdf, lodf" in cli("powerflow", case("case14"), "--ptdf", "3,7", "--lodf", "1").out


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ("example:turkey", {"model": "dc", "q_limits": True}, "AC model only"),
        ("example:turkey", {"min_voltage": 1.1, "max_voltage": 1}, "above max_voltage"),
        ("example:turkey", {"look_ahead": 2}, "rolling horizon"),
        ("example:turkey", {"ptdf": ["Adana-Htay"]}, 'Did you mean "Adana-Hatay"'),
        ("example:turkey", {"dispatch": "case"}, "No generator has a set point"),
        ("example:bialek4", {}, "No reactance"),
        (case("case33bw"), {"lodf": ["37"]}, "not a branch in service"),
    ],
)
def test_refusals(client, grid, options, message):
    with pytest.raises(InputError, match=message):
        client.powerflow(grid, **options)


def test_with_neither_costs_nor_set_points_both_ways_out_are_named(client):
    grid = random_grid(0)
    del grid["generators"]["cost_per_mwh"]
    with pytest.raises(InputError, match=r"(?s)--costs.*add p_mw"):
        client.powerflow(grid)


@pytest.mark.parametrize(
    "options", [{"shed_price": 100}, {"horizon": 2}, {"dc_model": "admittance"}, {"q_limits": True}]
)
def test_an_option_with_no_effect_is_named(client, options):
    warnings = client.powerflow("example:contracts4", **options).summary["warnings"]
    flag = "--" + next(iter(options)).replace("_", "-")
    assert any(f"{flag} has no effect" in text for text in warnings)
