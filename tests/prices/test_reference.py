"""Against PGLib's published costs, MATPOWER and PyPSA. See expected/README.md in the reference."""

import re

import numpy as np
import pytest

import gridfare
from tests.support.grids import PGLIB, case, read_csv

CASES = sorted((int(re.search(r"case(\d+)", p.stem)[1]), p.stem) for p in PGLIB.glob("*.m"))
PGLIB_CASES = [pytest.param(n, marks=[pytest.mark.validate] * (size > 3000)) for size, n in CASES]


def test_every_pglib_case_is_tried(reference):
    expected = read_csv(reference / "expected/prices/pglib_costs.csv")
    assert sorted(expected["case"]) == sorted(name for _, name in CASES)
    assert len(CASES) == 66


@pytest.mark.parametrize("name", PGLIB_CASES)
def test_pglib_costs(client, reference, name):
    expected = read_csv(reference / "expected/prices/pglib_costs.csv").set_index("case").loc[name]
    grid = client.upload(case(name))
    cost = client.prices(grid, dc_model="admittance").summary["total_cost"]
    assert cost == pytest.approx(expected["admittance_cost"], rel=1e-5)
    if name == "pglib_opf_case1803_snem":  # The reference holds it to admittance_cost alone.
        return
    assert cost == pytest.approx(expected["published_cost"], rel=1e-4)
    if expected["reactance_cost"] == "infeasible":
        with pytest.raises(gridfare.NoSolutionError, match="short") as failure:
            client.prices(grid)
        assert failure.value.status == "infeasible"
    else:
        cost = client.prices(grid).summary["total_cost"]
        assert cost == pytest.approx(float(expected["reactance_cost"]), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("case5", 17479.896),
        ("case30pwl", 5732.800),
        ("case_ACTIVSg500", 70791.711),
        ("pglib_opf_case30_ieee", 7504.4405),
        ("pglib_opf_case118_ieee", 93132.679),
        ("pglib_opf_case2000_goc", 943643.97),
    ],
)
def test_matpower_prices(client, reference, name, cost):
    result = client.prices(case(name))
    expected = read_csv(reference / f"expected/prices/{name}.csv").set_index("bus")["price"]
    prices = result["prices"].set_index("bus")["price"]
    assert sorted(prices.index) == sorted(expected.index)
    np.testing.assert_allclose(prices[expected.index], expected, atol=0.01)
    assert result.summary["total_cost"] == pytest.approx(cost, rel=1e-6)


def test_piecewise_costs_with_an_hvdc_line(client):
    assert client.prices(case("case_RTS_GMLC")).summary["total_cost"] == pytest.approx(
        225806.07, abs=0.01
    )


def test_turkey_prices(either_client, reference):
    result = either_client.prices("example:turkey")
    expected = read_csv(reference / "expected/prices/turkey.csv")
    both = expected.merge(result["prices"], on=["period", "bus"], validate="1:1")
    assert len(both) == len(expected) == 81 * 24
    np.testing.assert_allclose(both["price_y"], both["price_x"], atol=0.01)
    assert result.summary["total_cost"] == pytest.approx(18094755.95, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"design": "uniform"}, 17325058.28),
        ({"design": "zonal", "border": "thermal"}, 17325058.28),
        ({"design": "zonal"}, 17788064.10),
    ],
)
def test_turkey_designs(either_client, options, cost):
    summary = either_client.prices("example:turkey", redispatch_premium=0, **options).summary
    assert summary["total_cost"] == pytest.approx(cost, abs=0.01)
    assert summary["total_cost"] + summary["redispatch_cost"] == pytest.approx(
        18094755.95, abs=0.05
    )


def test_a_flow_based_limit_that_costs_nothing_does_not_split_prices(client):
    grid = client.upload(case("case2383wp"))
    zonal, uniform = (client.prices(grid, design=name) for name in ("zonal", "uniform"))
    assert zonal.summary["total_cost"] == pytest.approx(uniform.summary["total_cost"])
    np.testing.assert_allclose(zonal["prices"]["price"], uniform["prices"]["price"])


def test_losses_settle_where_power_is_almost_free(client):
    result = client.prices(case("pglib_opf_case1803_snem"), losses=True)
    needed = result.summary["demand_mwh"] + result.summary["loss_mwh"]
    assert result["dispatch"]["p_mw"].sum() == pytest.approx(needed, abs=1e-3)
    assert result["prices"]["price"].abs().min() < 0.01


@pytest.mark.validate
def test_redispatch_among_unlimited_units_of_one_cost(client):
    summary = client.prices(case("case8387pegase"), design="uniform").summary
    assert summary["redispatch_cost"] == pytest.approx(5 * summary["redispatch_mwh"])
