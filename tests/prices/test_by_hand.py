"""Small grids, each with one oddity, whose answers are worked out in the comments."""

import json

import numpy as np
import pytest

import gridfare
from tests.support.grids import case, tables

PLANTS = "generator,bus,max_mw,cost_per_mwh|cheap,A,200,10|dear,B,200,30"


def two_buses(limit=60, load=100, **more):
    return tables(
        **{
            "buses": "bus|A|B",
            "branches": f"branch,from_bus,to_bus,r_pu,x_pu,limit_mw|AB,A,B,0.02,0.1,{limit}",
            "generators": PLANTS,
            "loads": f"load,bus,mw|town,B,{load}",
        }
        | more
    )


def column(result, table, name):
    return pytest.approx(result[table][name].tolist(), abs=1e-5, nan_ok=True)


def test_a_congested_line(client):
    result = client.prices(two_buses())
    assert column(result, "dispatch", "p_mw") == [60, 40]
    assert column(result, "prices", "price") == [10, 30]
    assert column(result, "prices", "energy") == [30, 30]  # All demand is at B.
    assert column(result, "prices", "congestion") == [-20, 0]
    assert column(result, "flows", "shadow_price") == [20]
    expected = {"total_cost": 1800, "load_payment": 3000, "generator_revenue": 1800}
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected)
    assert result.summary["congestion_rent"] == pytest.approx(20 * 60)


def test_no_binding_limit_gives_one_price_and_says_why(client):
    result = client.prices(two_buses(limit=""))
    assert column(result, "prices", "price") == [10, 10]
    assert np.isnan(result["flows"]["limit_mw"][0])
    assert any("No network limit binds" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(("limit", "load", "prices"), [("", 200, [30, 30]), (100, 100, [10, 30])])
def test_at_a_corner_the_price_is_that_of_one_more_mwh(client, limit, load, prices):
    grid = two_buses(limit, load)
    for order in (1, -1):
        grid["generators"] = grid["generators"][::order]
        assert column(client.prices(grid), "prices", "price") == prices


def test_a_loop_can_price_a_bus_below_every_offer(client):
    # Equal reactances: line 1-2 carries (g1 − g2)/3 and 1-3 carries (2·g1 + g2)/3 ≤ 50 of 90 MW.
    # One more MWh at bus 3 needs −1 at bus 1 and +2 at bus 2: 2·30 − 10 = 50.
    result = client.prices(
        tables(
            buses="bus|1|2|3",
            branches="branch,from_bus,to_bus,x_pu,limit_mw|a,1,2,.1,|b,2,3,.1,|c,1,3,.1,50",
            generators="generator,bus,max_mw,cost_per_mwh|g1,1,500,10|g2,2,500,30",
            loads="load,bus,mw|d,3,90",
        )
    )
    assert column(result, "dispatch", "p_mw") == [60, 30]
    assert column(result, "prices", "price") == [10, 30, 50]
    assert column(result, "flows", "shadow_price") == [0, 0, 60]


def test_quadratic_costs_meet_at_one_marginal_cost(client):
    # 10 + 0.2·a = 20 + 0.1·b and a + b = 200 give a = 100 and a price of 30.
    plants = (
        "generator,bus,max_mw,cost_per_mwh,cost_per_mw2h,cost_per_h|a,A,500,10,.1,7|b,B,500,20,.05,"
    )
    result = client.prices(two_buses("", 200, generators=plants))
    assert column(result, "prices", "price") == [30, 30]
    assert result.summary["total_cost"] == pytest.approx(7 + 1000 + 1000 + 2000 + 500)


def test_offers_are_steps_and_cap_the_output(client):
    plants = "generator,bus,max_mw,cost_per_mwh|cheap,A,,|dear,B,200,30"
    grid = two_buses("", generators=plants, offers="generator,mw,price|cheap,50,-5|cheap,30,20")
    result = client.prices(grid)
    assert column(result, "dispatch", "p_mw") == [80, 20]
    assert result.summary["total_cost"] == pytest.approx(-250 + 600 + 600)


def test_negative_prices_are_not_clipped(client):
    result = client.prices(two_buses(generators=PLANTS.replace(",10|", ",-40|")))
    assert column(result, "prices", "price") == [-40, 30]


def test_a_phase_shifter_and_a_tap_in_a_loop(client):
    # b = 1000 and 100/(0.1·2) = 500 MW a radian. 1000·θ + 500·(θ − s) = 100 with s = 0.1 rad.
    shift = np.degrees(0.1)
    lines = f"branch,from_bus,to_bus,x_pu,tap,shift_deg|plain,A,B,.1,,|shifter,A,B,.1,2,{shift}"
    assert column(client.prices(two_buses(branches=lines)), "flows", "flow_mw") == [100, 0]
    plain = client.prices(two_buses(branches=lines), dc_model="admittance")
    assert column(plain, "flows", "flow_mw") == [50, 50]


def test_an_angle_limit_is_shown_as_the_flow_that_it_implies(client):
    lines = f"branch,from_bus,to_bus,x_pu,limit_mw,max_angle_deg|AB,A,B,.1,90,{np.degrees(0.07)}"
    result = client.prices(two_buses(branches=lines))
    assert column(result, "flows", "flow_mw") == [70]
    assert column(result, "flows", "limit_mw") == [70]
    assert result.summary["congestion_rent"] == pytest.approx(20 * 70)


@pytest.mark.parametrize("square", [0, 1e-9])
def test_a_branch_with_no_reactance_keeps_its_rating(client, square):
    grid = two_buses(branches="branch,from_bus,to_bus,x_pu,limit_mw|tie,A,B,0,60|line,A,B,.1,500")
    grid["generators"]["cost_per_mw2h"] = square  # The other solver.
    result = client.prices(grid)
    assert column(result, "flows", "flow_mw") == [60, 0]
    assert column(result, "prices", "price") == [10, 30]


def test_merged_buses_balance_in_a_real_case(client):
    result = client.prices(case("pglib_opf_case1803_snem"))
    assert any("no reactance" in text for text in result.summary["assumptions"])
    flows = result["flows"]
    assert (flows["flow_mw"].abs() <= flows["limit_mw"] + 1e-5).all()


@pytest.mark.parametrize(("ends", "sent"), [("A,B", [50, -44]), ("B,A", [-45, 51])])
def test_an_hvdc_link_loses_power_in_either_direction(client, ends, sent):
    # 50 MW is sent and a tenth is lost. The fixed 1 MW is drawn at the to end.
    grid = two_buses(links=f"link,from_bus,to_bus,max_mw,loss_mw,loss_fraction|dc,{ends},50,1,.1")
    del grid["branches"]
    result = client.prices(grid)
    assert result["links"].loc[0, ["from_mw", "to_mw"]].tolist() == pytest.approx(sent)
    assert result["dispatch"]["p_mw"].sum() == pytest.approx(106)
    assert result.summary["loss_mwh"] == pytest.approx(6)
    assert column(result, "prices", "price") == [10, 30]


def test_each_island_has_its_own_price_and_an_empty_one_has_none(client):
    grid = two_buses(buses="bus|A|B|C", loads="load,bus,mw|a,A,5|b,B,7")
    del grid["branches"]
    result = client.prices(grid)
    assert column(result, "prices", "price") == [10, 30, np.nan]
    assert column(result, "prices", "congestion") == [0, 0, np.nan]
    assert any("bus C, which has no price" in text for text in result.summary["warnings"])


def test_hours_weigh_money_and_not_prices(client):
    profiles = "period,hours,demand|short,0.25,1|long,3,0.5"
    result = client.prices(two_buses(loads="load,bus,mw,profile|t,B,100,demand", profiles=profiles))
    assert column(result, "prices", "price") == [10, 30, 10, 10]
    assert result.summary["total_cost"] == pytest.approx(0.25 * 1800 + 3 * 500)


def test_cut_off_load_is_infeasible_by_bus_and_mw(client):
    grid = two_buses(buses="bus|A|B|far", loads="load,bus,mw|t,B,100|f,far,12.5")
    with pytest.raises(gridfare.NoSolutionError, match=r"far \(12.5 MW\)") as failure:
        client.prices(grid)
    rows = failure.value.result["imbalance"]
    assert rows[["bus", "short_mw"]].to_numpy().tolist() == [["far", 12.5]]
    shed = client.prices(grid, shed_price=900)
    assert column(shed, "prices", "price") == [10, 30, 900]
    assert shed.summary["total_cost"] == pytest.approx(1800 + 900 * 12.5)
    assert shed.summary["load_payment"] == pytest.approx(3000)


@pytest.mark.parametrize("square", [0, 0.01])
def test_infeasible_names_the_period_the_bus_and_the_limit(cli, tmp_path, square):
    grid = two_buses(loads="load,bus,mw,profile|t,B,100,d", profiles="period,d|night,1|noon,3")
    grid["generators"]["cost_per_mw2h"] = square
    for name, frame in grid.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    ran = cli("prices", tmp_path, "--out", tmp_path / "out")
    assert ran.code == 3
    assert "Period noon: 40 MW short at 1 bus: B (40 MW). At its limit: branch AB." in ran.err
    assert "night" not in ran.err
    assert json.loads((tmp_path / "out/summary.json").read_text())["status"] == "infeasible"


def test_too_much_must_run_output_is_a_surplus(client):
    plants = "generator,bus,min_mw,max_mw,cost_per_mwh|cheap,A,75,200,10|dear,B,0,200,30"
    with pytest.raises(gridfare.NoSolutionError, match=r"15 MW in surplus at 1 bus: A"):
        client.prices(two_buses(generators=plants))


def test_a_cost_with_no_floor_is_bad_input(client):
    plants = "generator,bus,min_mw,max_mw,cost_per_mwh|cheap,A,0,inf,10|sink,A,-inf,0,30"
    with pytest.raises(gridfare.InputError, match="without end"):
        client.prices(two_buses("", generators=plants))


def test_missing_costs_and_reactances_are_named_together(client):
    with pytest.raises(gridfare.InputError) as failure:
        client.prices("example:bialek4")
    assert {f.column for f in failure.value.findings} == {"cost_per_mwh", "max_mw", "x_pu"}


def test_the_time_limit_is_a_status(client):
    with pytest.raises(gridfare.NoSolutionError) as failure:
        client.prices("example:turkey", time_limit=1e-9)
    assert failure.value.result.summary["status"] == "time_limit"


def test_losses_on_one_line(client):
    # loss = 0.0002·f², half at each end: f − 0.0001·f² = 100. Sent is f + 0.0001·f², so one more
    # MWh at B costs 10 · (1 + 0.0002·f) / (1 − 0.0002·f).
    flow = (1 - np.sqrt(1 - 0.04)) / 0.0002
    result = client.prices(two_buses(""), losses=True)
    price = 10 * (1 + 0.0002 * flow) / (1 - 0.0002 * flow)
    assert column(result, "flows", "flow_mw") == [flow]
    assert column(result, "prices", "price") == [10, price]
    assert column(result, "prices", "loss") == [10 - price, 0]
    assert column(result, "prices", "congestion") == [0, 0]
    assert result.summary["loss_mwh"] == pytest.approx(0.0002 * flow**2)


def test_uniform_then_redispatch(client):
    # The market runs cheap at 100. The grid takes 60, so 40 MW moves down and 40 up.
    result = client.prices(two_buses(), design="uniform")
    assert column(result, "prices", "price") == [10, 10]
    assert column(result, "dispatch", "p_mw") == [100, 0]
    assert column(result, "dispatch", "final_mw") == [60, 40]
    assert column(result, "flows", "scheduled_mw") == [100]
    assert result.summary["redispatch_mwh"] == pytest.approx(80)
    assert result.summary["redispatch_cost"] == pytest.approx(40 * 20 + 80 * 5)


def test_zones_and_borders_from_files(either_client):
    files = tables(
        z="bus,zone|A,north|B,south", b="from_zone,to_zone,limit_mw|south,north,5|north,south,25"
    )
    result = either_client.prices(two_buses(), design="zonal", zones=files["z"], border=files["b"])
    assert column(result, "dispatch", "p_mw") == [25, 75]
    assert column(result, "zones", "net_export_mw") == [25, -25]
    assert column(result, "borders", "shadow_price") == [20]
    # Redispatch raises the flow to the line's 60 MW, which saves 20 − 2·5 a MWh.
    assert result.summary["redispatch_cost"] == pytest.approx(-35 * 10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "zonal"}, "No zone is given for 2 buses"),
        (
            {"design": "zonal", "zones": tables(z="bus,zone|A,n")["z"]},
            "No zone is given for 1 bus: B",
        ),
        ({"design": "zonal", "zones": tables(z="bus,zone|A,n|B,s|Q,s")["z"]}, '"Q" is not in'),
        ({"zones": tables(z="bus,zone|A,n|B,s")["z"]}, "apply to the zonal design"),
        ({"periods": "3:5"}, "selects none"),
        ({"shed_prize": 5}, 'Did you mean "shed_price"'),
    ],
)
def test_bad_options_name_their_cause(client, options, message):
    with pytest.raises(gridfare.InputError, match=message):
        client.prices(two_buses(), **options)
