"""Small grids, each with one oddity, whose answers can be worked out by hand."""

from math import asin, cos, degrees, sqrt

import pytest

from gridfare_shared.errors import InputError, NoSolutionError
from tests.powerflow.physics import check_balance, column
from tests.support.grids import tables

both_models = pytest.mark.parametrize("model", ["ac", "dc"])
LINE = "branch,from_bus,to_bus,r_pu,x_pu"


def pair(**changes):
    """100 MW from A to B over a lossless line of 0.1 pu."""
    texts = {
        "buses": "bus,reference|A,true|B,false",
        "branches": f"{LINE}|AB,A,B,0,0.1",
        "generators": "generator,bus,p_mw,v_pu,max_mw|G,A,100,1,500",
        "loads": "load,bus,mw|L,B,100",
    }
    return tables(**texts | changes)


def approx(values):
    return pytest.approx(values, abs=1e-6)


def failure(client, grid, **options):
    with pytest.raises(NoSolutionError) as raised:
        client.powerflow(grid, **options)
    return raised.value


def test_two_buses(client):
    # With no reactive load, V = cos δ and sin 2δ = 2 P x.
    angle, result = asin(0.2) / 2, client.powerflow(pair())
    assert column(result, "buses", "vm_pu") == approx({"A": 1, "B": cos(angle)})
    assert column(result, "buses", "va_deg") == approx({"A": 0, "B": -degrees(angle)})


def test_branch_conductance_is_a_loss(client):
    grid = pair(branches=f"{LINE},g_pu|AB,A,B,0,0,0.04")
    result = client.powerflow(grid)
    assert result.summary["loss_mwh"] == approx(4)
    assert column(result, "branches", "from_mw") == approx({"AB": 104})
    assert client.powerflow(grid, model="dc").summary["loss_mwh"] == 0


def test_a_unit_at_its_limit_lets_go_of_its_voltage(client):
    grid = pair(
        generators="generator,bus,p_mw,v_pu,min_mvar,max_mvar|G,A,0,1,,|H,B,0,1,0,15|J,B,0,1,0,5",
        loads="load,bus,mw,mvar|L,B,0,60",
    )
    free, held = client.powerflow(grid), client.powerflow(grid, q_limits=True)
    assert column(free, "generators", "q_mvar") == approx({"G": 0, "H": 45, "J": 15})
    assert list(free.violations.kind) == ["generator_mvar"] * 2
    vm_pu = (1 + sqrt(1 - 4 * 0.4 * 0.1)) / 2  # V (1 − V) / x = 0.4
    assert column(held, "buses", "vm_pu")["B"] == approx(vm_pu)
    assert column(held, "generators", "q_mvar") == approx(
        {"G": 1000 * (1 - vm_pu), "H": 15, "J": 5}
    )
    assert held.violations.empty


def test_the_reference_holds_its_voltage_beyond_its_limit_and_says_so(client):
    grid = pair(generators="generator,bus,p_mw,v_pu,max_mvar|G,A,100,1,2")
    result = client.powerflow(grid, q_limits=True)
    assert column(result, "buses", "vm_pu")["A"] == approx(1)
    assert any("reference bus holds" in text for text in result.summary["warnings"])


@both_models
def test_slack_is_shared_by_the_capacity_of_each_period(client, model):
    grid = pair(
        generators="generator,bus,p_mw,max_mw,profile|G,A,10,100,|H,B,10,300,sun",
        profiles="period,sun|noon,1|night,0",
    )
    shared = client.powerflow(grid, model=model, slack="distributed").generators
    assert list(shared.p_mw) == approx([30, 70, 90, 10])
    assert list(shared.slack_mw) == approx([20, 60, 80, 0])
    assert list(client.powerflow(grid, model=model).generators.p_mw) == approx([90, 10, 90, 10])


def test_an_unlimited_generator_takes_all_of_a_distributed_slack(client):
    grid = pair(generators="generator,bus,p_mw,max_mw|G,A,10,100|H,B,10,inf")
    result = client.powerflow(grid, slack="distributed")
    assert column(result, "generators", "p_mw") == approx({"G": 10, "H": 90})


@both_models
@pytest.mark.parametrize(("sent", "to_mw"), [(40, -37), (-19, 21)])
def test_links_and_storage_keep_their_set_points(client, model, sent, to_mw):
    grid = pair(
        links=f"link,from_bus,to_bus,max_mw,p_mw,loss_mw,loss_fraction|K,A,B,50,{sent},1,0.05",
        storage="storage,bus,max_mw,max_mwh,p_mw|S,B,30,60,-10",
    )
    result = client.powerflow(grid, model=model)
    assert column(result, "links", "to_mw") == approx({"K": to_mw})
    assert column(result, "branches", "from_mw") == approx({"AB": 110 + to_mw})
    assert result.summary["loss_mwh"] == approx(sent + to_mw)
    check_balance(result)


def test_a_links_voltage_overrides_a_generators(client):
    grid = pair(links="link,from_bus,to_bus,max_mw,from_v_pu,to_v_pu|K,A,B,50,1.03,1.01")
    result = client.powerflow(grid)
    assert column(result, "buses", "vm_pu") == approx({"A": 1.03, "B": 1.01})
    assert any("disagree at bus A" in text for text in result.summary["warnings"])


@both_models
def test_links_feed_a_chain_of_islands_with_no_generator(client, model):
    grid = pair(
        buses="bus|A|B|C|D",
        loads="load,bus,mw|L,B,100|M,D,36",
        links="link,from_bus,to_bus,max_mw,loss_fraction|K,B,C,80,0.2|N,D,C,80,0.1",
    )
    result = client.powerflow(grid, model=model)
    assert column(result, "links", "from_mw") == approx({"K": 50, "N": -36})
    assert column(result, "generators", "p_mw") == approx({"G": 150})
    check_balance(result)


@both_models
@pytest.mark.parametrize(
    ("supply", "short"),
    [
        ({}, 30),
        ({"generators": "generator,bus,p_mw,max_mw|G,A,100,500|condenser,C,0,0"}, 30),
        ({"generators": "generator,bus,p_mw,max_mw|G,A,100,500|small,C,5,12"}, 18),
        ({"storage": "storage,bus,max_mw,max_mwh,p_mw|S,C,50,60,10"}, 20),
        ({"links": "link,from_bus,to_bus,max_mw|K,B,C,25"}, 5),
        ({"links": "link,from_bus,to_bus,min_mw,max_mw|K,C,B,0,99"}, 30),
    ],
    ids=["nothing", "condenser", "small plant", "storage", "small link", "one-way link"],
)
def test_cut_off_load_is_infeasible_by_bus_and_mw(client, model, supply, short):
    grid = pair(buses="bus|A|B|C", loads="load,bus,mw|L,B,100|M,C,30", **supply)
    error = failure(client, grid, model=model)
    assert error.status == "infeasible"
    assert f"bus C ({short} MW)" in str(error)
    assert column(error.result, "cut_off", "mw") == approx({"C": short})


@both_models
def test_cut_off_load_may_be_shed(client, model):
    grid = pair(
        buses="bus|A|B|C",
        generators="generator,bus,max_mw,cost_per_mwh|G,A,500,10",
        loads="load,bus,mw,mvar|L,B,100,0|M,C,30,9",
    )
    assert failure(client, grid, model=model).status == "infeasible"
    result = client.powerflow(grid, model=model, shed_price=1000)
    assert result.summary["demand_mwh"] == approx(100)
    assert any("sheds load" in text for text in result.summary["warnings"])


@both_models
def test_dead_buses_are_no_error(client, model):
    grid = pair(
        buses="bus,shunt_mw|A,0|B,0|C,5|D,0|E,0",
        branches=f"{LINE},shift_deg,b_pu|AB,A,B,0,0.1,0,0|CD,C,D,0,0.1,9,1|DC,D,C,0,0.1,0,1",
    )
    result = client.powerflow(grid, model=model, n_1=True)
    assert column(result, "branches", "from_mw") == approx({"AB": 100, "CD": 0, "DC": 0})
    assert list(result.buses.energised) == [True, True, False, False, False]
    assert result.violations.empty
    assert any("C, D, E has no supply" in text for text in result.summary["warnings"])
    check_balance(result)


@both_models
@pytest.mark.parametrize(
    ("marks", "reference"), [("000", "B"), ("100", "A"), ("110", "A"), ("001", "B")]
)
def test_an_island_has_one_reference(client, model, marks, reference):
    grid = pair(
        buses="bus,reference,va_deg|A,{},10|B,{},20|C,{},30".format(*marks),
        branches=f"{LINE}|AB,A,B,0,0.1|BC,B,C,0,0.1",
        generators="generator,bus,p_mw,max_mw|A,A,20,150|b,B,20,60|B,B,20,100",
    )
    result = client.powerflow(grid, model=model)
    assert set(result.islands.island) == {reference}
    assert column(result, "buses", "va_deg")[reference] == approx({"A": 10, "B": 20}[reference])
    assert column(result, "generators", "slack_mw") == approx(
        {"A": 0, "b": 0, "B": 0, reference: 40}
    )
    assert any("marked as a reference" in w for w in result.summary["warnings"]) == (
        marks in ("110", "001")
    )


@both_models
def test_one_bus(client, model):
    grid = tables(buses="bus|B", generators="generator,bus|G,B", loads="load,bus,mw|L,B,7")
    result = client.powerflow(grid, model=model, dispatch="case", n_1=True)
    assert column(result, "generators", "p_mw") == approx({"G": 7})
    assert result.summary["max_loading"] is None


@both_models
def test_a_grid_with_nothing_on_it(client, model):
    result = client.powerflow(tables(buses="bus|A|B", branches=f"{LINE}|AB,A,B,0,1"), model=model)
    assert not result.buses.energised.any()
    assert result.summary["min_vm_pu"] is None


@both_models
def test_parallel_ties_share_equally(client, model):
    result = client.powerflow(pair(branches=f"{LINE}|1,A,B,0,0|2,B,A,0,0|3,A,B,0,0.1"), model=model)
    assert column(result, "branches", "from_mw") == approx({"1": 50, "2": -50, "3": 0})


def test_parallel_ties_with_different_taps_are_refused(client):
    with pytest.raises(InputError, match="Branch 1, 2 has no impedance"):
        client.powerflow(pair(branches=f"{LINE},tap|1,A,B,0,0,1|2,A,B,0,0,1.1"))


def test_a_resistor(client):
    result = client.powerflow(pair(branches=f"{LINE}|AB,A,B,0.09,0"))
    assert column(result, "buses", "vm_pu")["B"] == approx(0.9)  # V (1 − V) / r = 1


def test_a_vector_group_needs_no_stored_angles(client):
    grid = pair(buses="bus,va_deg|A,40|B,0", branches=f"{LINE},shift_deg|AB,A,B,0,0.1,150")
    angle = 40 - 150 - degrees(asin(0.2) / 2)
    assert column(client.powerflow(grid), "buses", "va_deg")["B"] == approx(angle)


def test_violations(client):
    grid = pair(
        buses="bus,min_v_pu,max_v_pu|A,0.9,0.999|B,0.995,1.1",
        branches=f"{LINE},limit_mw,max_angle_deg|AB,A,B,0,0.1,100,5",
        generators="generator,bus,p_mw,v_pu,max_mw|G,A,90,1,95",
    )
    angle, result = asin(0.2) / 2, client.powerflow(grid)
    assert result.violations.set_index(["kind", "id", "limit"]).value.to_dict() == approx(
        {
            ("overload", "AB", 100): 100 / cos(angle),
            ("angle", "AB", 5): degrees(angle),
            ("generator_mw", "G", 95): 100,
            ("low_voltage", "B", 0.995): cos(angle),
            ("high_voltage", "A", 0.999): 1,
        }
    )
    assert column(result, "branches", "loading") == approx({"AB": 1 / cos(angle)})
    counts = [result.summary[n] for n in ("overloads", "voltage_violations", "other_violations")]
    assert counts == [1, 2, 2]
    assert client.powerflow(grid, min_voltage=0.9, max_voltage=1).summary["voltage_violations"] == 0
    assert client.powerflow(grid, model="dc").summary["overloads"] == 0


def test_the_screen_of_an_ac_flow(client):
    grid = pair(
        branches=f"{LINE},limit_mw|1,A,B,0,0.1,80|2,B,A,0,0.1,80",
        generators="generator,bus,p_mw,v_pu|G,A,100,1|H,B,0,1",
    )
    outages = client.powerflow(grid, n_1=True).outages
    assert list(outages.branch) == ["2", "1"]
    assert list(outages.flow_mw) == approx([-100, 100])
    mvar = 1000 * (1 - cos(asin(0.05)))
    assert list(outages.loading) == approx([sqrt(100**2 + mvar**2) / 80] * 2)


def test_just_below_the_most_that_a_line_can_carry(client):
    result = client.powerflow(pair(loads="load,bus,mw|L,B,499.9"))
    assert column(result, "buses", "vm_pu")["B"] == approx(cos(asin(0.9998) / 2))


def test_beyond_it_the_message_says_where_and_how_far(client):
    # The line carries at most 1 / 2x = 500 MW, which is 62.5% of this load.
    grid = pair(loads="load,bus,mw,profile|L,B,100,p", profiles="period,p|calm,1|peak,8|late,1")
    error = failure(client, grid)
    assert error.status == "not_converged"
    assert "period peak" in str(error)
    assert "mismatches are at bus B" in str(error)
    assert any(f"solves at {share}%" in str(error) for share in (61, 62))
    assert error.result.mismatches.bus[0] == "B"


def test_divergence_that_reactive_limits_cause_is_put_down_to_them(client):
    grid = pair(
        generators="generator,bus,p_mw,v_pu,max_mvar|G,A,0,1,|H,B,0,1,10",
        loads="load,bus,mw|L,B,700",
    )
    assert column(client.powerflow(grid), "branches", "from_mw") == approx({"AB": 700})
    assert "limits, which bind at bus B" in str(failure(client, grid, q_limits=True))
