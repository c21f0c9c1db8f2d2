"""The paper's 11 buses, and real grids with no options."""

import json

import pandas as pd
import pytest
from pytest import approx

from tests.support.grids import case, read_csv
from tests.tariff.hand import chain


def test_stages_match_a_search_of_all_paths(either_client, reference):
    expected = read_csv(reference / "expected/tariff/msdp11.stages.csv")
    stages = either_client.tariff(reference / "data/msdp11").stages
    pd.testing.assert_frame_equal(stages[expected.columns], expected, atol=1e-9)


def test_the_quote_for_300_mw_at_bus_10(either_client):
    result = either_client.tariff("example:msdp11", bus=10, mw=300, target=191)
    assert list(result.quote.generator) == ["P5", "P2", "P8"]
    assert list(result.quote.mw) == approx([120, 100, 80])
    assert list(result.quote.price) == approx([189.00, 191.04, 193.24])
    assert list(result.quote.route) == ["5 > 6 > 9 > 10", "2 > 1 > 6 > 9 > 10", "8 > 9 > 10"]
    assert result.summary["quote_price"] == approx((120 * 189 + 19104 + 80 * 193.24) / 300)
    assert result.summary["quote_verdict"] == "accepted"


def test_the_gateway_gives_the_same_result(client, remote):
    options = {"bus": "Van", "mw": 300, "periods": "12:16", "cost_plus": "example:cost-plus"}
    here, there = (c.tariff("example:turkey", **options) for c in (client, remote))
    assert here.summary | {"solve_s": 0} == there.summary | {"solve_s": 0}
    assert set(here.tables) == set(there.tables)
    for name, table in here.tables.items():
        assert len(table)
        pd.testing.assert_frame_equal(table, there[name])


def test_without_reactances_there_are_no_tariffs_but_the_same_columns(client):
    bare, full = client.tariff("example:msdp11"), client.tariff(chain(), bus="C", mw=1)
    assert bare.summary["revenue_requirement"] is None
    assert bare.summary["flat_tariff"] is None
    assert bare.tariffs.empty
    for name, table in full.tables.items():
        assert table.dtypes.to_dict() == bare[name].dtypes.to_dict()


def test_turkey_from_the_command_line(cli, tmp_path):
    ran = cli("tariff", "example:turkey", "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert ran.code == 0
    assert "revenue requirement is the production cost" in ran.out
    assert summary["production_cost"] == approx(18094755.95)  # PyPSA's nodal cost.
    assert summary["buses_paying_less"] + summary["buses_paying_more"] == 81
    assert read_csv(tmp_path / "tariffs.csv").payment.sum() == approx(
        summary["revenue_requirement"]
    )


@pytest.mark.parametrize("name", ["case30", "case_ieee30", "pglib_opf_case30_ieee"])
def test_ieee_30_lists_what_it_assumed(client, name):
    result = client.tariff(case(name))
    assumed = " ".join(result.summary["assumptions"])
    assert "No annual cost" in assumed
    assert "No length" in assumed
    assert result.tariffs.tariff.notna().sum() == 30


@pytest.mark.parametrize(
    ("name", "cost"), [("case5", 17479.896), ("case30pwl", 5732.8), ("case30", 565.206)]
)
def test_production_cost_is_matpowers(client, name, cost):
    summary = client.tariff(case(name), dispatch="optimal").summary
    assert summary["production_cost"] == approx(cost, abs=0.01)


@pytest.mark.validate
def test_germany(client, reference):
    result = client.tariff(reference / "data/germany")
    assert result.summary["production_cost"] == approx(6684817.32)  # PyPSA's, with storage.
    assert result.tariffs.payment.sum() == approx(result.summary["revenue_requirement"])
    assert "Power from storage" in " ".join(result.summary["assumptions"])
