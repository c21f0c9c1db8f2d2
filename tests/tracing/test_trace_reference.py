"""`trace` against published and independently computed results, in both executors."""

import pandas as pd
import pytest

from tests.support.grids import case, read_csv

KEY = ["side", "user", "branch"]


def assert_same_usage(found, expected, tolerance):
    both = found.merge(expected, on=KEY, how="outer", suffixes=("", "_expected")).fillna(0)
    assert both["mwh"].to_numpy() == pytest.approx(both["mwh_expected"].to_numpy(), abs=tolerance)


@pytest.mark.parametrize(("name", "tolerance"), [("bialek4", 1e-3), ("twelve-node", 0.1)])
def test_bialek_usage(either_client, reference, name, tolerance):
    result = either_client.trace(reference / "data" / name)
    expected = read_csv(reference / "expected" / "trace" / f"{name}.usage.csv")
    assert_same_usage(result.usage, expected, tolerance)
    assert len(result.usage) == len(expected)


def test_gross_demand_and_net_generation_of_bialek_1996(client):
    result = client.trace("example:bialek4")
    charges = result.charges.set_index("user")
    gross, net = charges["mwh"] + charges["loss_mwh"], charges["mwh"] - charges["loss_mwh"]
    assert list(gross[["L3", "L4"]]) == pytest.approx([309.760, 204.240], abs=1e-3)
    assert list(net[["G1", "G2"]]) == pytest.approx([387.716, 112.284], abs=1e-3)
    by_load, by_unit = (result.supply.groupby(c).sum() for c in ("load", "generator"))
    assert list(by_load["mwh"]) == pytest.approx([300, 200])
    assert list(by_unit["mwh"]) == pytest.approx([387.716, 112.284], abs=1e-3)
    assert list(by_load["gross_mwh"]) == pytest.approx([309.760, 204.240], abs=1e-3)
    assert list(by_unit["gross_mwh"]) == pytest.approx([400, 114])


def test_ggdf_usage(either_client, reference):
    result = either_client.trace(case("case6ww"), method="ggdf")
    expected = read_csv(reference / "expected" / "trace" / "case6ww.ggdf.usage.csv")
    assert_same_usage(result.usage, expected, 1e-3)


def test_europe_agrees_with_infrafair(either_client, reference):
    usage = either_client.trace(reference / "data" / "europe-flows", convention="average").usage
    expected = read_csv(reference / "expected" / "trace" / "europe-flows.generators.csv")
    found = usage[usage["side"] == "generator"].groupby("user")["mwh"].sum()
    found = found.reindex(expected["user"], fill_value=0)
    assert found.to_numpy() == pytest.approx(expected["total_mwh"].to_numpy(), rel=0.01)


def test_every_table_is_the_same_through_the_gateway(client, remote):
    options = {"method": "ggdf", "compare": True, "factors": True, "periods": "10:13"}
    here, there = (c.trace("example:turkey", **options) for c in (client, remote))
    assert set(here.tables) == set(there.tables)
    for name, table in here.tables.items():
        pd.testing.assert_frame_equal(table, there[name], atol=1e-6)


@pytest.mark.parametrize("grid", ["example:turkey", "germany"])
def test_the_command_needs_no_options(cli, reference, tmp_path, grid):
    source = grid if ":" in grid else reference / "data" / grid
    ran = cli("trace", source, "--out", tmp_path)
    assert ran.code == 0
    assert "Assumptions" in ran.out
    charges, branches = (read_csv(tmp_path / f"{name}.csv") for name in ("charges", "branches"))
    unallocated = branches["unallocated_cost"].sum()
    assert charges["cost"].sum() + unallocated == pytest.approx(branches["cost"].sum())
    assert unallocated < 0.05 * branches["cost"].sum()
