"""Bad input is named, and no option is ignored in silence."""

import pytest

from gridfare_shared.errors import InputError, NoSolutionError
from tests.tariff.hand import COSTS, chain, pair, table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bus": "10"}, "bus needs mw"),
        ({"target": 5, "margin": 0.1}, "target needs mw; margin needs cost_plus"),
        ({"mw": 5, "alternatives": 0}, "mw needs bus"),
        ({"mw": -5}, "greater than"),
        ({"bus": "100", "mw": 5}, 'not a bus of the grid. Did you mean "10"'),
        ({"cost_plus": "example:cost-plus", "margin": 1.1}, "less than 1"),
        ({"cost_plus": "example:conductors"}, "holds conductors, not cost-plus"),
        ({"conductors": "example:turkey"}, "holds grid, not conductors"),
        ({"basis": "cheapest"}, "basis: This option needs a power flow"),
        ({"revenue_requirement": 0}, "needs a power flow"),
        ({"dispatch": "optimal"}, "needs a power flow"),
        ({"cost_plus": table(f"{COSTS}|peat,1,20,1,1,1")}, "Add rows for coal, gas"),
        ({"cost_plus": table(f"{COSTS}|coal,1,20,1,1,88")}, "row 2, capacity_factor: 88"),
        ({"cost_plus": table(f"{COSTS}|coal,1,9,1,1,1|Coal,1,9,1,1,1")}, "row 3, fuel"),
        ({"cost_plus": table("fuel,investment_per_kw|coal,1")}, "lifetime_years: .* missing"),
        ({"conductors": table("conductor,annual_cost_per_km")}, "no rows"),
        ({"conductors": table("conductor,annual_cost_per_km|a,-1")}, "out of range"),
    ],
)
def test_refused_options(client, options, message):
    with pytest.raises(InputError, match=message):
        client.tariff("example:msdp11", **options)


def test_every_fault_is_listed_at_once(client):
    grid = chain(buses="bus,in_service|A,1|B,1|C,1|D,0")
    del grid["branches"]["x_pu"], grid["generators"]["cost_per_mwh"]
    with pytest.raises(InputError, match="out of service") as caught:
        client.tariff(grid, bus="D", mw=1)
    assert [f.column for f in caught.value.findings] == ["cost_per_mwh", "bus", "x_pu"]


def test_an_idle_fuel_needs_its_capacity_factor(client):
    grid = chain()
    grid["generators"]["p_mw"] = [150, 0]
    with pytest.raises(InputError, match="capacity_factor: It is empty for gas"):
        client.tariff(grid, cost_plus=table(f"{COSTS}|gas,1,20,1,1,"))


def test_options_that_change_nothing_are_pointed_out(client):
    warnings = client.tariff(chain(), rate=40, conductors="example:conductors").summary["warnings"]
    assert "conductors sets no transport price" in warnings[0]
    assert "rate is not used" in warnings[1]


def test_demand_that_cannot_be_met_has_no_tariff_unless_it_is_shed(client):
    grid = pair("transport_per_mwh,limit_mw|1,60")
    with pytest.raises(NoSolutionError):
        client.tariff(grid)
    summary = client.tariff(grid, shed_price=1000).summary
    assert (summary["demand_mwh"], summary["flat_tariff"]) == pytest.approx((60, 11))


def test_the_tables_are_told_from_others(client):
    assert client.upload("example:cost-plus").kind == "cost-plus"
    assert client.upload("example:conductors").kind == "conductors"
    with pytest.raises(InputError):
        client.upload(table("branch,from_bus,to_bus,conductor|a,1,2,954 MCM"))
