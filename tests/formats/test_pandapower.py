"""pandapower's JSON, against pandapower's own power flow and optimum."""

import copy
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest

from gridfare_shared.errors import InputError
from tests.formats.matpower_psse_pandapower import errors, is_named, read, same_grid, table
from tests.formats.pandapower_samples import oddities

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower", "ignore:::pandas")

# pandapower takes seconds to load even a small network, so most are left to `validate`.
QUICK = "case89pegase create_cigre_network_hv example_simple example_multivoltage"
MORE = (
    "case4gs case5 case6ww case9 case14 case24_ieee_rts case30 case_ieee30 case33bw case39 case57 "
    "case118 case145 case_illinois200 case300 case1354pegase case1888rte case2848rte "
    "case2869pegase case3120sp case6470rte case6515rte case9241pegase iceland "
    "GBreducednetwork GBnetwork mv_oberrhein create_cigre_network_mv create_cigre_network_lv "
    "simple_mv_open_ring_net panda_four_load_branch lv_schutterwald create_dickert_lv_network "
    "create_kerber_dorfnetz create_synthetic_voltage_control_lv_network ieee_european_lv_asymmetric"
)  # `runpp` does not solve case11_iwamoto.
_oddities = cache(oddities)


@pytest.fixture
def net():
    return copy.deepcopy(_oddities())


def saved(net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    return tmp_path / "net.json"


def check_power_flow(client, net, tmp_path, flows=True):
    """The file holds no result, so nothing of pandapower's answer reaches ours."""
    pp.reset_results(net)
    ours = client.powerflow(saved(net, tmp_path))
    pp.runpp(net, numba=False, lightsim2grid=False, max_iteration=50)
    theirs = net.res_bus.dropna()
    buses = ours["buses"].set_index("bus").loc[theirs.index.astype(str)]
    np.testing.assert_allclose(buses.vm_pu, theirs.vm_pu, atol=1e-6)
    turn = (buses.va_deg.to_numpy() - theirs.va_degree.to_numpy() + 180) % 360 - 180
    np.testing.assert_allclose(turn, 0, atol=1e-4)
    branches = ours["branches"].set_index("branch")
    ends = [("line", "", "from", "from"), ("line", "", "to", "to"), ("trafo", "", "from", "hv")]
    ends += [("trafo3w", "_hv", "from", "hv"), ("trafo3w", "_lv", "to", "lv")]
    for kind, winding, our_end, their_end in ends if flows else ():
        result = net[f"res_{kind}"].fillna(0)
        rows = branches.reindex([f"{kind}_{k}{winding}" for k in result.index]).fillna(0)
        np.testing.assert_allclose(rows[f"{our_end}_mw"], result[f"p_{their_end}_mw"], atol=1e-3)
        mvar = result[f"q_{their_end}_mvar"]
        np.testing.assert_allclose(rows[f"{our_end}_mvar"], mvar, atol=1e-3)


@pytest.mark.parametrize(
    "name",
    [*QUICK.split(), *(pytest.param(name, marks=pytest.mark.validate) for name in MORE.split())],
)
def test_bundled_networks_agree_with_runpp(client, tmp_path, name):
    check_power_flow(client, getattr(networks, name)(), tmp_path)


@pytest.mark.validate
def test_several_external_grids_in_one_island_need_a_stored_result(client, tmp_path):
    """pandapower holds the angle of each. We hold one, and give the others their stored MW."""
    net = networks.case6495rte()
    assert len(net.ext_grid) > 1
    pp.runpp(net, numba=False, lightsim2grid=False, max_iteration=50)
    theirs = net.res_bus.sort_index()
    net.res_bus = net.res_bus.iloc[:0]
    ours = client.powerflow(saved(net, tmp_path))
    np.testing.assert_allclose(ours["buses"].vm_pu[: len(theirs)], theirs.vm_pu, atol=1e-6)
    np.testing.assert_allclose(ours["buses"].va_deg[: len(theirs)], theirs.va_degree, atol=1e-4)
    said = ours.summary["warnings"] + ours.summary["assumptions"]
    assert any("one reference" in text for text in said)


def test_cigre_with_every_source_and_its_loops_closed(client, tmp_path):
    net = networks.create_cigre_network_mv(with_der="all")
    net.switch["closed"] = True
    check_power_flow(client, net, tmp_path)


TABLE = {"tap_dependency_table": True, "id_characteristic_table": 0}
IDEAL = {"tap_changer_type": "Ideal"}
SECOND = {"tap2_pos": -2.0, "tap2_neutral": 0.0, "tap2_step_percent": 1.0, "tap2_side": "lv"}
CHANGES = {
    "as built": ("trafo", {}),
    "low side": ("trafo", {"tap_side": "lv", "tap_step_degree": 40.0}),
    "symmetrical": ("trafo", {"tap_changer_type": "Symmetrical", "tap_step_degree": 90.0}),
    "ideal by percent": ("trafo", IDEAL | {"tap_side": "lv"}),
    "ideal by degrees": ("trafo", IDEAL | {"tap_step_percent": np.nan, "tap_step_degree": 1.0}),
    "no type": ("trafo", {"tap_changer_type": None}),
    "second changer": ("trafo", SECOND | {"tap2_changer_type": "Ratio"}),
    "tabular": ("trafo", TABLE | {"tap_side": "lv"}),
    "trafo out": ("trafo", {"in_service": False}),
    "3w middle": ("trafo3w", {"tap_side": "mv", "tap_step_degree": 20.0}),
    "3w star": ("trafo3w", {"tap_at_star_point": True, "tap_step_degree": 20.0}),
    "3w low star": ("trafo3w", {"tap_at_star_point": True, "tap_side": "lv"}),
    "3w tabular": ("trafo3w", TABLE),
    "3w losses": ("trafo3w", {"loss_side": "lv"}),
    "dcline reversed": ("dcline", {"p_mw": -2.0}),
    "xward out": ("xward", {"in_service": False}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_kind_of_element_agrees_with_runpp(client, net, tmp_path, change):
    kind, columns = CHANGES[change]
    net[kind] = net[kind].assign(**columns)
    check_power_flow(client, net, tmp_path)


@pytest.mark.parametrize(("bus", "code"), [(20, "t"), (11, "t"), (21, "t3"), (10, "t3")])
def test_a_transformer_open_at_one_end(client, net, tmp_path, bus, code):
    pp.create_switch(net, bus, 0, code, closed=False)
    check_power_flow(client, net, tmp_path)


def test_uneven_leakage_and_a_generator_as_slack(client, net, tmp_path):
    net.trafo = net.trafo.assign(leakage_resistance_ratio_hv=0.2, leakage_reactance_ratio_hv=0.9)
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 10, 0, vm_pu=1.02, slack=True)
    check_power_flow(client, net, tmp_path, flows=False)


def test_the_reference_file_solves_and_has_its_optimum(client, reference):
    path = reference / "data/formats/pandapower_case30.json"
    assert client.prices(path).summary["total_cost"] == pytest.approx(565.206, abs=5e-4)
    assert client.powerflow(path).summary["loss_mwh"] == pytest.approx(
        2.444, abs=5e-4
    )  # MATPOWER's.


@cache
def market():
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 110)
    for ends in ((0, 1), (1, 2), (0, 2)):
        pp.create_line_from_parameters(net, *ends, 10, 0, 0.4, 0, 0.5, max_loading_percent=50)
    pp.create_ext_grid(net, 0, min_p_mw=-40, max_p_mw=200)
    pp.create_gen(net, 1, 0, min_p_mw=5, max_p_mw=90, controllable=True)
    pp.create_sgen(net, 2, 0, min_p_mw=0, max_p_mw=20, controllable=True)
    pp.create_sgen(net, 2, 7, controllable=False)
    pp.create_load(net, 2, 110, controllable=False)
    pp.create_load(net, 1, 0, min_p_mw=0, max_p_mw=15, controllable=True)
    pp.create_pwl_cost(net, 0, "ext_grid", [[-40, -10, 4], [-10, 30, 10], [30, 200, 14]])
    pp.create_pwl_cost(net, 0, "gen", [[5, 20, 18], [20, 90, 25]])
    pp.create_poly_cost(net, 0, "sgen", 60)
    pp.create_poly_cost(net, 1, "load", -70)
    pp.create_storage(net, 2, 0, np.nan, min_p_mw=-4, max_p_mw=6, controllable=True)
    pp.create_poly_cost(net, 0, "storage", -12)
    return net


@pytest.mark.parametrize(
    "build",
    [
        market,
        *(
            pytest.param(b, marks=pytest.mark.validate)
            for b in (networks.case5, networks.case39, networks.case118)
        ),
    ],
)
def test_prices_agree_with_rundcopp(client, tmp_path, build):
    net = copy.deepcopy(build())
    ours = client.prices(saved(net, tmp_path))
    pp.rundcopp(net)
    assert ours.summary["total_cost"] == pytest.approx(net.res_cost, rel=1e-6)
    np.testing.assert_allclose(ours["prices"].price, net.res_bus.lam_p.sort_index(), atol=0.01)


def test_a_stepped_bid_of_a_load_is_stated_by_what_it_takes():
    net = copy.deepcopy(market())
    net.poly_cost = net.poly_cost.iloc[:1]
    pp.create_pwl_cost(net, 1, "load", [[0, 5, -70], [5, 15, -20]])
    steps = table(pp.to_json(net), "offers").loc["load_1"]
    assert steps.to_numpy().tolist() == [[10, 20], [5, 70]]


def test_with_no_costs_prices_says_so(client, net, tmp_path):
    with pytest.raises(InputError, match="No cost is given for 2 generators: ext_grid_0, gen_0"):
        client.prices(saved(net, tmp_path))


def test_ids_ratings_and_storage(net):
    text = pp.to_json(net)
    limits, unit = table(text, "branches").limit_mw, table(text, "storage").loc["storage_1"]
    assert limits["line_0"] == pytest.approx(3**0.5 * 110 * 0.6 * 2)
    assert list(limits[["trafo_0", "trafo3w_0_mv", "impedance_0"]]) == [50, 25, 15]
    assert (unit.max_mw, unit.max_charge_mw, unit.max_mwh, unit.initial_mwh) == (2, 3, 7, 3)
    added = ["line_3_open", "line_4_open", "trafo3w_0_star", "xward_0_source"]
    assert list(table(text, "buses").index) == [*map(str, net.bus.index), *added]


def test_coordinates_are_kept_only_if_they_are_places():
    shipped = Path(networks.__file__).parent
    buses = table((shipped / "mv_oberrhein.json").read_bytes(), "buses")
    assert buses.lon.between(7.5, 8.1).all()
    assert buses.lat.between(48.2, 48.6).all()
    drawn = next(shipped.rglob("case9.json")).read_bytes()
    assert "lon" not in table(drawn, "buses")
    assert is_named(drawn, "coordinates", "drawing")


def test_what_is_not_modelled_is_named(net):
    pp.create_svc(net, 20, 1, -10, 1, 90, index=4)
    pp.create_tcsc(net, 20, 21, 1, -10, 5, 150, index=5)
    pp.control.ContinuousTapControl(net, 0, 1.0)
    pp.set_user_pf_options(net, trafo_model="pi")
    net.impedance["xtf_pu"] = 0.1
    net.load.loc[1, "const_z_p_percent"] = 50
    pp.create_poly_cost(net, 9, "gen", 1)
    pp.create_poly_cost(net, 0, "gen", 1, cq1_eur_per_mvar=2)
    pp.create_poly_cost(net, 1, "storage", 1)
    info = read(pp.to_json(net)).info
    for words, name in {
        "svc": "4",
        "tcsc": "5",
        "controller": "0",
        "options": "trafo_model",
        "differs by direction": "impedance_0",
        "constant-impedance": "load_1",
        "no element": "poly_cost_0",
        "reactive power": "gen_0",
        "Costs of storage": "storage_1",
    }.items():
        assert any(words in note and name in note for note in info.warnings + info.assumptions)


def test_a_load_that_follows_voltage_is_exact_at_a_stored_result(net):
    net.load = net.load.assign(const_z_p_percent=30.0, const_i_p_percent=20.0)
    net.load["const_z_q_percent"] = 100.0
    pp.runpp(net, numba=False)
    loads = table(pp.to_json(net), "loads").loc[["load_0", "load_1"]]
    np.testing.assert_allclose(loads[["mw", "mvar"]], net.res_load[["p_mw", "q_mvar"]][:2])


def test_the_columns_of_pandapower_2(net):
    new = pp.to_json(net)
    for kind in ("trafo", "trafo3w"):
        net[kind] = net[kind].drop(columns=["tap_changer_type", "tap_dependency_table"])
    net.trafo["tap_phase_shifter"] = False
    old = json.loads(pp.to_json(net))
    assert same_grid(json.dumps(old["_object"]), new)
    assert same_grid(
        json.dumps({"_object": dict(reversed(old["_object"].items()))} | {"_class": old["_class"]}),
        new,
    )
    assert same_grid(json.dumps(old | {"_object": json.dumps(old["_object"])}), new)


def test_every_fault_names_its_element(net):
    net.load.loc[1, "bus"] = 99
    net.line.loc[2, "x_ohm_per_km"] = np.nan
    net.trafo["vkr_percent"] = 20.0
    net.switch.loc[0, "element"] = 0
    assert {(f.file, f.column) for f in errors(pp.to_json(net))} == {
        ("upload (load 1)", "bus"),
        ("upload (line 2)", "x_ohm_per_km"),
        ("upload (trafo 0)", "vkr_percent"),
        ("upload (switch 0)", "element"),
    }


def test_a_fault_found_later_names_its_element_too(net):
    net.gen = net.gen.assign(min_p_mw=5.0, max_p_mw=1.0, controllable=True)
    assert [finding.file for finding in errors(pp.to_json(net))] == ["upload (gen 0)"]


def test_no_module_that_the_file_names_is_loaded(net, tmp_path):
    stored = json.loads(pp.to_json(net))
    stored["_object"]["name"] = {"_module": "this", "_class": "s", "_object": "{}"}
    (tmp_path / "net.json").write_text(json.dumps(stored))
    code = (
        "import sys, gridfare; gridfare.Client().upload(sys.argv[1]);"
        "assert not {'this', 'pandapower'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "net.json"], check=True)
