"""Each charging option, on grids small enough to work by hand."""

import pytest

from gridfare_shared.errors import InputError
from tests.support.grids import tables


def chain():
    """G1 (a, 100 MW) → ab → b (G2 20, L1 60) → bc → L2 (c, 60). An hour costs 100, 60 and 10."""
    return tables(
        buses="bus,zone|a,N|b,N|c,S|d,S",
        branches="branch,from_bus,to_bus,x_pu,limit_mw,length_km,kv,annual_cost"
        "|ab,a,b,0.1,200,10,380,876000|bc,b,c,0.1,240,50,110,525600|cd,c,d,0.1,50,5,380,87600",
        generators="generator,bus,p_mw,fuel,owner|G1,a,100,coal,Acme|G2,b,20,wind,Acme",
        loads="load,bus,mw|L1,b,60|L2,c,60",
    )


def triangle():
    """Equal reactances. Flows are ab 20, ac 50 and bc 30, and G2 pushes 10/3 against ab."""
    return tables(
        buses="bus|a|b|c",
        branches="branch,from_bus,to_bus,x_pu,annual_cost"
        "|ab,a,b,0.1,876000|ac,a,c,0.1,0|bc,b,c,0.1,0",
        generators="generator,bus,p_mw|G1,a,70|G2,b,10",
        loads="load,bus,mw|L,c,80",
    )


def column(result, name="cost"):
    return dict(zip(result.charges["user"], result.charges[name], strict=True))


@pytest.mark.parametrize(
    ("options", "costs", "unallocated"),
    [
        ({}, [50 + 25, 5, 25, 25 + 30], 10),
        ({"generator_share": 0.2}, [20 + 10, 2, 40, 40 + 48], 10),
        ({"method": "postage"}, [85 * 5 / 6, 85 / 6, 42.5, 42.5], 0),
        # MW·km: G1 1000 + 2500, G2 500; L1 500, L2 500 + 3000.
        ({"rule": "pooled"}, [85 * 7 / 8, 85 / 8, 85 / 8, 85 * 7 / 8], 0),
        # ab is half used and bc a quarter, which leaves 105 of 170.
        ({"unused": "leave"}, [25 + 6.25, 1.25, 12.5, 12.5 + 7.5], 105),
        ({"unused": "socialise"}, [31.25 + 43.75, 1.25 + 8.75, 12.5 + 26.25, 20 + 26.25], 0),
        ({"min_kv": 220}, [50, 0, 25, 25], 70),
        # G2 is netted away, and L1 draws 40.
        ({"netting": True}, [80, 0, 20, 30 + 30], 10),
    ],
)
def test_charges(client, options, costs, unallocated):
    result = client.trace(chain(), **options)
    assert column(result) == pytest.approx(dict(zip(["G1", "G2", "L1", "L2"], costs, strict=True)))
    assert result.summary["network_cost"] == pytest.approx(170)
    assert result.summary["unallocated_cost"] == pytest.approx(unallocated)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize(
    ("counterflows", "g2"), [("absolute", 1 / 8), ("zero", 0), ("credit", -1 / 6)]
)
def test_counterflows(client, counterflows, g2):
    """On ab, G1's part is 70/3 and G2's is −10/3."""
    result = client.trace(triangle(), method="ggdf", counterflows=counterflows, generator_share=1)
    assert column(result) == pytest.approx({"G1": 100 * (1 - g2), "G2": 100 * g2, "L": 0})


def test_factors_run_from_the_from_bus_and_usage_along_the_flow(client):
    grid = triangle()
    grid["branches"].loc[0, ["from_bus", "to_bus"]] = "b", "a"
    result = client.trace(grid, method="ggdf", factors=True)
    on_ab = {
        name: result[name].query("branch == 'ab'") for name in ("a_factors", "d_factors", "usage")
    }
    assert list(on_ab["a_factors"]["factor"]) == pytest.approx([0, 2 / 3, 1 / 3])
    assert list(on_ab["d_factors"]["factor"]) == pytest.approx([-1 / 3, 1 / 3, -1 / 4])
    assert list(on_ab["usage"]["mwh"]) == pytest.approx([70 / 3, -10 / 3, 20])


def test_groups_and_the_settlement_between_zones(client):
    """bc joins N to S, so each owns half of it."""
    result = client.trace(chain())
    settlement = result.settlement.set_index(["user_zone", "branch_zone"])["cost"].to_dict()
    expected = {("N", "N"): 75 + 15, ("N", "S"): 15, ("S", "N"): 25 + 15, ("S", "S"): 15}
    assert settlement == pytest.approx(expected)
    assert list(result.zones["balance"]) == pytest.approx([25, -25])
    groups = result.groups.set_index(["by", "group", "side"])["cost"]
    assert groups["fuel", "wind", "generator"] == pytest.approx(5)
    assert groups["owner", "Acme", "generator"] == pytest.approx(80)
    assert groups["zone", "S", "load"] == pytest.approx(55)


def test_zones_may_come_from_a_file(client):
    zones = tables(zones="bus,zone|a,X|b,Y|c,Y|d,Y")["zones"]
    result = client.trace(chain(), zones=zones)
    assert list(result.zones["paid"]) == pytest.approx([75, 85])


def test_a_bus_that_the_zones_file_leaves_out_or_misnames_is_reported(client):
    result = client.trace(chain(), zones=tables(zones="bus,zone|a,X|b,X")["zones"])
    assert list(result.zones["zone"]) == ["X", "unassigned"]
    assert "No zone is given for bus c, d" in result.summary["warnings"][0]
    with pytest.raises(InputError, match="nowhere"):
        client.trace(chain(), zones=tables(zones="bus,zone|nowhere,X")["zones"])


def test_the_comparison_holds_each_methods_own_charges(client):
    comparison = client.trace(chain(), compare=True).comparison
    for method in ("bialek", "ggdf", "postage"):
        own = client.trace(chain(), method=method).charges
        assert list(comparison.query("method == @method")["cost"]) == pytest.approx(
            list(own["cost"])
        )


def test_a_comparison_says_what_it_leaves_out(client):
    result = client.trace("example:bialek4", compare=True)
    assert set(result.comparison["method"]) == {"bialek", "postage"}
    assert any("leaves out ggdf" in text for text in result.summary["warnings"])


def test_each_side_pays_its_share_of_the_losses(client):
    result = client.trace("example:bialek4", loss_price=50, generator_share=0.25)
    expected = {"G1": 12.284 * 12.5, "G2": 1.716 * 12.5, "L3": 9.760 * 37.5, "L4": 4.240 * 37.5}
    assert column(result, "loss_cost") == pytest.approx(expected, abs=0.02)
    assert result.summary["loss_cost"] == pytest.approx(14 * 50)


def test_periods_count_by_their_hours(client):
    grid = tables(
        buses="bus|a|b",
        branches="branch,from_bus,to_bus,x_pu,length_km|ab,a,b,0.1,8760",
        generators="generator,bus,p_mw|G,a,0",
        loads="load,bus,mw,profile|day,b,40,day|night,b,10,night",
        profiles="period,hours,day,night|p,0.25,1,0|q,3,0,1",
    )
    result = client.trace(grid, rate=2)
    assert result.summary["network_cost"] == pytest.approx(2 * 40 * 3.25)
    assert column(result, "mwh") == pytest.approx({"G": 40, "day": 10, "night": 30})
    assert column(result) == pytest.approx({"G": 130, "day": 32.5, "night": 97.5})
    assert any("peak flow" in text for text in result.summary["assumptions"])


def test_a_distributed_slack_reaches_the_power_flow(client):
    grid = chain()
    grid["generators"] = grid["generators"].assign(p_mw=[80, 20], max_mw=[300, 100])
    output = column(client.trace(grid, slack="distributed"), "mwh")
    assert (output["G1"], output["G2"]) == pytest.approx((95, 25))


def test_mva_charges_a_branch_for_its_apparent_power(client):
    grid = tables(
        buses="bus|a|b|c",
        branches="branch,from_bus,to_bus,from_mw,from_mvar,length_km,annual_cost"
        "|ab,a,b,30,40,1,0|ac,a,c,50,0,1,876000",
        generators="generator,bus,p_mw,q_mvar|G,a,80,40",
        loads="load,bus,mw,mvar|B,b,30,40|C,c,50,0",
    )
    costs = {
        q: column(client.trace(grid, quantity=q, rule="pooled"))["B"] for q in ("mw", "mva", "mvar")
    }
    assert costs == pytest.approx({"mw": 50 * 3 / 8, "mva": 25, "mvar": 50})


@pytest.mark.parametrize(
    "option", [{"counterflows": "zero"}, {"loss_price": 40}, {"rate": 5}, {"imbalance": 3}]
)
def test_an_option_with_no_effect_is_named(client, option):
    [warning] = client.trace(chain(), **option).summary["warnings"]
    assert f"{next(iter(option))} changes nothing" in warning


@pytest.mark.parametrize(
    ("grid", "options", "words"),
    [
        ("example:turkey", {"model": "given"}, "gives no flows"),
        ("example:turkey", {"model": "dc", "quantity": "mva"}, "model=ac"),
        ("example:turkey", {"method": "ggdf", "quantity": "mvar"}, "real power only"),
        ("example:turkey", {"factors": True}, "method=ggdf"),
        ("example:bialek4", {"method": "ggdf"}, "No reactance"),
        ("example:bialek4", {"quantity": "mvar"}, "no reactive flows"),
        ("example:bialek4", {"model": "given", "dispatch": "optimal"}, "fix the dispatch"),
    ],
)
def test_what_cannot_be_done_is_refused(client, grid, options, words):
    with pytest.raises(InputError, match=words):
        client.trace(grid, **options)
