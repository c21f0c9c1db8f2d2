"""Quotes, their load-flow check and the ranking of sites, against hand calculations."""

import pytest
from pytest import approx

from gridfare.msdp_tariff import siting
from tests.support.grids import tables
from tests.tariff.hand import chain, column, pair


def test_a_quote_stops_at_the_headroom_and_pays_for_losses(client):
    result = client.tariff(chain(), bus="C", mw=110)  # AB has room for 100 MW, and delivers 98.
    assert column(result.quote, "mw") == approx({"GA": 98, "GB": 12})
    assert list(result.quote.generator_mw) == approx([100, 12])
    assert list(result.quote.price) == approx([12 / 0.98 + 1, 41])
    assert column(result.quote_flows, "after_mw") == approx({"AB": 198, "BC": 200})
    assert result.summary["quote_verdict"] == "accepted"


def test_a_quote_that_cannot_be_filled_is_short(client):
    result = client.tariff(chain(), bus="C", mw=200)
    assert (result.summary["quote_verdict"], result.summary["quote_mw"]) == ("short", approx(128))
    assert column(result.alternatives, "bus") == {1: "A"}
    nothing = client.tariff(chain(), bus="C", mw=1, stages=0)
    assert nothing.quote.empty
    assert (nothing.summary["quote_verdict"], nothing.summary["quote_price"]) == ("short", None)


def test_the_power_flow_finds_an_overload_off_the_route(client):
    grid = tables(
        buses="bus|A|B|C",
        branches="branch,from_bus,to_bus,x_pu,limit_mw,transport_per_mwh"
        "|AB,A,B,0.1,500,1|AC,A,C,0.1,25,1|CB,C,B,0.1,500,1",
        generators="generator,bus,max_mw,cost_per_mwh|GA,A,400,10",
        loads="load,bus,mw|LB,B,30",
    )
    result = client.tariff(grid, bus="B", mw=60)  # A third of 90 MW goes by way of C.
    assert list(result.quote.route) == ["A > B"]
    assert result.summary["quote_verdict"] == "overloads"
    assert column(result.quote_flows, "overload_mw") == approx({"AC": 5, "AB": 0, "CB": 0})
    assert list(result.alternatives.bus) == ["A"]
    assert client.tariff(grid, bus="B", mw=45).summary["quote_verdict"] == "accepted"

    grid["generators"].loc[1] = ["GB", "B", 100, 50]
    fitted = client.tariff(grid, bus="B", mw=60, fit_flows=True)
    assert column(fitted.quote, "mw") == approx({"GA": 45, "GB": 15})
    assert fitted.summary["quote_verdict"] == "accepted"


def test_a_missed_target_comes_with_the_buses_that_meet_it(client):
    result = client.tariff("example:msdp11", bus="10", mw=100, target=183.5)
    assert result.summary["quote_verdict"] == "misses_target"
    assert list(result.alternatives.bus) == ["2", "5", "4"]
    assert list(result.alternatives.price) == approx([182, 183, 183.48])
    met = client.tariff("example:msdp11", bus="10", mw=100, target=189)
    assert met.summary["quote_verdict"] == "accepted"


def test_spare_capacity_is_priced_further_up_the_cost_curve(client):
    stepped = pair(
        "transport_per_mwh|0",
        generators="generator,bus|GA,A",
        offers="generator,mw,price|GA,60,10|GA,60,20|GA,60,50",
    )
    result = client.tariff(stepped, bus="B", mw=40)
    assert result.plants.price[0] == approx(14)
    assert result.summary["quote_price"] == approx((20 * 20 + 20 * 50) / 40)
    displaced = client.tariff(stepped, bus="B", mw=50, connect="plant")
    assert displaced.summary["quote_price"] == approx((40 * 20 + 10 * 10) / 50)

    rising = "generator,bus,max_mw,cost_per_mwh,cost_per_mw2h|GA,A,400,10,0.1"
    for connect, price in (("load", 10 + 0.2 * 120), ("plant", 10 + 0.2 * 80)):
        grid = pair("transport_per_mwh|0", generators=rising)
        quote = client.tariff(grid, bus="B", mw=40, connect=connect).quote
        assert list(quote.price) == approx([price])


def test_a_new_plant_displaces_the_dearest_output(client):
    result = client.tariff(chain(), bus="A", mw=60, connect="plant", target=34.5)
    assert column(result.quote, "mw") == approx({"GB": 50 / 0.98, "GA": 60 - 50 / 0.98})
    assert list(result.quote.price) == approx([40 * 0.98 - 2, 10])
    assert list(result.quote.route) == ["A > B", "A"]
    assert result.quote_flows.after_mw[0] == approx(100 + 50 / 0.98)
    assert result.summary["quote_verdict"] == "misses_target"
    assert list(result.alternatives.bus) == ["B"]
    assert result.alternatives.price[0] == approx((50 * 40 + 10 * (10 * 0.98 - 2)) / 60, abs=1e-9)


def test_sites_rank_every_bus_by_its_first_mw(client):
    sites = dict(list(client.tariff(chain()).sites.groupby("connect")))
    assert list(sites["load"].bus) == ["A", "B", "C"]
    assert list(sites["plant"].bus) == ["B", "C", "A"]
    assert list(sites["plant"].price) == approx([40, 39, 37.2])
    assert list(sites["plant"].route) == ["B", "C > B", "A > B"]


def test_a_plant_with_nothing_spare_is_no_site(client):
    sites = client.tariff("example:msdp11", stages=0).sites
    assert "1" not in set(sites.bus[sites.connect == "load"])


@pytest.mark.parametrize("flows", ["from_mw|70", "to_mw|-70"])
def test_given_flows_use_up_headroom_where_there_are_no_reactances(client, flows):
    name, value = flows.split("|")
    grid = pair(f"transport_per_mwh,limit_mw,{name}|1,100,{value}")
    del grid["branches"]["x_pu"]
    assert client.tariff(grid, bus="B", mw=50).summary["quote_mw"] == approx(30)


def test_a_search_that_is_cut_short_says_so(client, monkeypatch):
    monkeypatch.setattr(siting, "MAX_TRIED", 2)
    result = client.tariff("example:msdp11", mw=100)
    assert len(result.alternatives) == 2
    assert "better alternatives may exist" in result.summary["warnings"][-1]
