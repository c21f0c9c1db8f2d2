"""Plant prices, transport prices, the blend and the tariff, against hand calculations."""

import numpy as np
import pytest
from pytest import approx

from tests.support.grids import tables
from tests.tariff.hand import COSTS, chain, column, pair, table

# AB: 1752000 ÷ (8760 · 100) = 2, losing 2%. BC: its flow is floored at 200 MW, so 1.
IMPORT = (10 + 2) / 0.98
AT_B = (100 * IMPORT + 50 * 40) / 150
REQUIREMENT = 100 * 10 + 50 * 40 + 2 * 200
TWO_PERIODS = {
    "loads": "load,bus,mw,profile|LB,B,100,d",
    "profiles": "period,hours,d|night,3,0.5|day,1,1.5",
}


def test_a_chain(client):
    result = client.tariff(chain())
    tariffs, residual = result.tariffs, (REQUIREMENT - 60 * AT_B - 90 * (AT_B + 1)) / 150
    assert list(result.transport.transport_per_mwh) == approx([2, 1])
    assert list(result.transport.loss_fraction) == approx([0.02, 0])
    assert list(tariffs.cheapest_price) == approx([10, IMPORT, IMPORT + 1])
    assert list(tariffs.blended_price) == approx([10, AT_B, AT_B + 1])
    assert list(tariffs.production) == approx([10, 20, 20])
    assert list(tariffs.transport) == approx([0, 4 / 3, 7 / 3])
    assert list(tariffs.tariff - residual) == approx([10, AT_B, AT_B + 1])
    flat = REQUIREMENT / 150
    assert result.summary["flat_tariff"] == approx(flat)
    assert list(tariffs.deviation_pct[1:]) == approx([-60 / flat, 40 / flat])
    assert result.summary["mean_deviation_pct"] == approx(50 / flat)
    assert (result.summary["buses_paying_less"], result.summary["buses_paying_more"]) == (1, 1)
    mix = result.mix[result.mix.bus == "C"].drop(columns="bus")
    assert column(mix, "mwh") == approx({"hydro": 60, "gas": 30})


def test_the_cheapest_basis_with_a_given_requirement(client):
    result = client.tariff(chain(), basis="cheapest", revenue_requirement=1500)
    assert list(result.tariffs.tariff[1:]) == approx([9.4, 10.4])


def test_a_bus_beyond_the_stages_is_reported_and_still_pays(client):
    result = client.tariff(chain(), stages=0, basis="cheapest")
    assert result.stages.iloc[2].fillna("").tolist() == ["C", 0, "", "", "", ""]
    assert result.summary["unreached_buses"] == 1
    assert "No plant reaches 1 bus" in result.summary["warnings"][0]
    assert result.tariffs.tariff[2] - result.tariffs.tariff[1] == approx(AT_B + 1 - 40)
    assert result.tariffs.payment.sum() == approx(REQUIREMENT)


@pytest.mark.parametrize(
    ("branch", "options", "price", "cost"),
    [
        ("transport_per_mwh,length_km|3,50", {}, 3, 300),
        ("transport_per_mwh,annual_cost|3,876000", {}, 3, 100),
        ("length_km,limit_mw|73,400", {}, 1, 100),
        ("length_km,limit_mw|73,400", {"rate": 60}, 2, 200),
        ("length_km|292", {}, 1, 100),
        ("length_km,conductor|219,477mcm", {"conductors": "example:conductors"}, 1, 100),
        ("annual_cost,conductor|438000,477 MCM", {"conductors": "example:conductors"}, 0.5, 50),
    ],
)
def test_where_a_transport_price_comes_from(client, branch, options, price, cost):
    result = client.tariff(pair(branch), **options)
    assert result.transport.transport_per_mwh[0] == approx(price)
    assert result.summary["network_cost"] == approx(cost)


def test_means_are_weighted_by_energy(client):
    grid = pair(
        "annual_cost,r_pu,limit_mw|657000,0.01,200",
        generators="generator,bus,max_mw,cost_per_mwh,cost_per_mw2h|GA,A,400,10,0.1",
        **TWO_PERIODS,
    )
    result = client.tariff(grid)  # 150 MWh at 50 MW, and 150 MWh at 150 MW.
    line = result.transport.iloc[0]
    assert (line.mean_flow_mw, line.peak_flow_mw) == approx((75, 150))
    assert (line.transport_per_mwh, line.loss_fraction) == approx((1, 0.01))
    assert result.plants.price[0] == approx((15 + 25) / 2)
    assert result.summary["peak_period"] == "day"
    assert result.summary["revenue_requirement"] == approx(300 * 21)


def test_losses_are_capped(client):
    result = client.tariff(pair("transport_per_mwh,r_pu|1,0.9"))
    assert result.tariffs.cheapest_price[1] == approx(22)
    assert "capped" in result.summary["warnings"][-1]


@pytest.mark.parametrize("closure", ["limit_mw|100", "constrained|true"])
@pytest.mark.parametrize(("ends", "closed"), [("A,B", "forward"), ("B,A", "back")])
def test_a_branch_is_closed_the_way_that_it_flows(client, closure, ends, closed):
    name, value = closure.split("|")

    def prices(at_a, at_b):
        grid = pair(
            "tap|1",
            branches=f"branch,from_bus,to_bus,x_pu,transport_per_mwh,{name}|AB,{ends},1,1,{value}",
            generators="generator,bus,max_mw,cost_per_mwh,p_mw"
            f"|GA,A,400,{at_a},100|GB,B,50,{at_b},0",
        )
        result = client.tariff(grid)
        assert result.transport.closed[0] == closed
        return list(result.tariffs.cheapest_price)

    assert prices(10, 30) == [10, 30]
    assert prices(30, 10) == [11, 10]


def test_a_unit_that_cannot_produce_sets_no_price(client):
    generators = "generator,bus,max_mw,cost_per_mwh|GA,A,400,10|condenser,B,0,0"
    result = client.tariff(pair("transport_per_mwh|1", generators=generators))
    assert set(result.stages.source) == {"GA", ""}


def test_a_negative_price_does_not_go_round_in_circles(client):
    generators = "generator,bus,max_mw,cost_per_mwh|GA,A,400,-90"
    result = client.tariff(pair("transport_per_mwh,r_pu|0,0.1", generators=generators))
    last = result.stages[result.stages.stage == 4]
    assert column(last, "price") == approx({"A": -90, "B": -100})
    assert list(last.route) == ["A", "A > B"]


def test_an_idle_bus_takes_its_neighbours_blend_and_an_isolated_one_has_none(client):
    grid = chain(buses="bus|A|B|C|D|E")
    grid["branches"].loc[2] = ["CD", "C", "D", 0.01, 0.1, 100, 438000]
    result = client.tariff(grid)
    assert list(result.tariffs.blended_price[3:]) == approx([AT_B + 6, np.nan], nan_ok=True)
    assert result.tariffs.transport[3] == approx(7 / 3 + 5)
    assert list(result.mix.share[result.mix.bus == "D"]) == approx([1 / 3, 2 / 3])


def test_an_idle_unrated_branch_is_not_a_free_route(client):
    grid = pair(
        "tap|1",
        buses="bus|A|B|C",
        branches="branch,from_bus,to_bus,x_pu,length_km|AB,A,B,0.1,292|BC,B,C,0.1,292",
    )
    assert list(client.tariff(grid).transport.transport_per_mwh) == approx([1, 10])


def test_a_negative_load_is_a_source_and_pays_nothing(client):
    result = client.tariff(pair("transport_per_mwh|2", loads="load,bus,mw|L,B,100|roof,B,-25"))
    assert result.tariffs.blended_price[1] == approx(0.75 * 12 + 0.25 * 10)
    assert result.tariffs.tariff[1] == approx(75 * 12 / 100)
    assert list(result.mix.fuel[1:]) == ["coal", "negative load"]


@pytest.mark.parametrize("ends", ["A,B", "B,A"])
def test_a_link_is_a_route(client, ends):
    grid = tables(
        buses="bus|A|B",
        branches="branch,from_bus,to_bus,x_pu",
        links=f"link,from_bus,to_bus,max_mw,loss_fraction,cost_per_mwh|DC,{ends},150,0.2,2",
        generators="generator,bus,max_mw,cost_per_mwh|GA,A,400,10",
        loads="load,bus,mw|LB,B,80",
    )
    result = client.tariff(grid, bus="B", mw=100)
    assert list(result.tariffs.blended_price) == approx([10, 15])
    assert result.summary["residual"] == approx(0, abs=1e-6)
    assert result.quote.iloc[0][["mw", "generator_mw", "price"]].tolist() == approx([40, 50, 15])


@pytest.mark.parametrize(("r_pu", "diverges"), [(0.0001, False), (0.2, True)])
def test_circulating_power(client, r_pu, diverges):
    grid = pair(
        "tap|1",
        branches="branch,from_bus,to_bus,r_pu,x_pu,shift_deg,transport_per_mwh"
        f"|out,A,B,{r_pu},0.1,{-np.degrees(0.5)},0|home,A,B,{r_pu},0.1,0,0",
        generators="generator,bus,max_mw,cost_per_mwh,p_mw|GA,A,400,10,100",
    )
    result = client.tariff(grid)  # 300 MW go out and 200 MW come home.
    out, home = (1, 1) if diverges else (1 / 0.9997, 1 / 0.9998)
    at_a = 1000 / (300 - 200 * out * home)
    assert list(result.tariffs.blended_price) == approx([at_a, at_a * out])
    assert any("circulates" in text for text in result.summary["warnings"]) == diverges


@pytest.mark.parametrize(
    ("factor", "options", "price"),
    [
        # An annuity of 20 years at 10% is 0.11745962 of the investment.
        (0.5, {"discount_rate": 0.1, "margin": 0.2}, 1.2 * ((117459.62 + 30000) / 4380 + 5)),
        (0.5, {"discount_rate": 0}, 80000 / 4380 + 5),
        ("", {"discount_rate": 0}, 80000 / 2190 + 5),  # It runs at 100 of 400 MW.
    ],
)
def test_cost_plus(client, factor, options, price):
    costs = table(f"{COSTS}|Coal,1000,20,30,5,{factor}")
    result = client.tariff(pair("transport_per_mwh|0"), cost_plus=costs, **options)
    assert result.plants.price[0] == approx(price)
    assert result.summary["flat_tariff"] == approx(price)


def test_cost_plus_needs_no_offer_and_other_fuels_keep_theirs(client):
    grid = chain()
    grid["generators"].loc[0, "cost_per_mwh"] = np.nan
    result = client.tariff(grid, cost_plus=table(f"{COSTS}|hydro,0,20,87.6,1,1"))
    assert list(result.plants.price) == approx([11, 40])
    assert list(result.plants.priced_by) == ["cost-plus", "offer"]
    assert "no row for gas" in result.summary["warnings"][0]


def test_a_grid_with_no_demand_has_no_tariffs(client):
    result = client.tariff(pair("transport_per_mwh|1", loads="load,bus,mw|LB,B,0"))
    assert result.tariffs.empty
    assert result.stages.price.iloc[-1] == 11
    assert "No load draws" in result.summary["warnings"][-1]
