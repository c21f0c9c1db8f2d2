"""What each kind of RAW record becomes, against hand calculations."""

import math

import numpy as np
import pytest

from tests.formats.matpower_psse_pandapower import errors, is_named, read, table
from tests.formats.psse_samples import raw

# One transformer, in every way that it can be written on a system base of 200 MVA: 50 MVA,
# 220/121 kV between buses of 230 and 115 kV, tapped to 231 and 118.58 kV, z = 0.006 + j0.08,
# with a no-load loss of 40 kW and an exciting current of 0.5%.
NO_LOAD_MVA = complex(0.04, -math.sqrt(0.25**2 - 0.04**2)) * (230 / 220) ** 2
RATIOS = {1: (231 / 230, 118.58 / 115), 2: (231, 118.58), 3: (1.05, 0.98)}
IMPEDANCES = {1: (0.024, 0.32), 2: (0.006, 0.08), 3: (300_000, math.hypot(0.006, 0.08))}
MAGNETISING = {1: (NO_LOAD_MVA.real / 200, NO_LOAD_MVA.imag / 200), 2: (40_000, 0.005)}


@pytest.mark.parametrize("cm", MAGNETISING)
@pytest.mark.parametrize("cz", IMPEDANCES)
@pytest.mark.parametrize("cw", RATIOS)
def test_every_code_gives_the_same_transformer(cw, cz, cm):
    text = raw(
        base=200,
        trafo="1,2,0,'1',{},{},{},{},{}\n{},{},50\n{},220,30\n{},121".format(
            cw, cz, cm, *MAGNETISING[cm], *IMPEDANCES[cz], *RATIOS[cw]
        ),
    )
    branch, bus = table(text, "branches").loc["T1_2_1"], table(text, "buses").loc["1"]
    low_side_ohm = complex(0.006, 0.08) * 118.58**2 / 50
    assert complex(branch.r_pu, branch.x_pu) == pytest.approx(low_side_ohm / 132.25)
    assert (branch.tap, branch.shift_deg) == pytest.approx((231 / 118.58 / 2, 30))
    assert complex(bus.shunt_mw, bus.shunt_mvar) == pytest.approx(NO_LOAD_MVA)


def test_second_ratios_give_the_voltage_that_psse_gives(client, tmp_path):
    """The figures are those of PowSyBl's two-bus case, which PSS/E 33 solved."""
    units = [(0.20912, 0.978, 0.95), (0.55618, 0.969, 1.1), (0.25202, 0.932, 1)]
    path = tmp_path / "two.raw"
    path.write_text(
        raw(
            bus="1,'A',138,3\n2,'B',138,1",
            load="2,'1',1,1,1,21.7,12.7",
            gen="1,'1',0,0,0,0,1.06",
            trafo="\n".join(f"1,2,0,{k}\n0,{x}\n{a}\n{b}" for k, (x, a, b) in enumerate(units)),
        )
    )
    far = client.powerflow(path)["buses"].iloc[1]
    assert far.vm_pu == pytest.approx(1.08232, abs=1e-5)
    assert far.va_deg == pytest.approx(-0.9772, abs=1e-4)


def three_windings(status=1, revision=33, tail="", first="241.5,0,0", **sections):
    """Each pair is on its own base. On 100 MVA they are 0.1, 0.3 and 0.24."""
    lines = f"1,2,3,'1',2,2,1,0,0,2,'',{status}{tail}\n0,0.2,200,0,0.15,50,0,0.06,25"
    return raw(revision, trafo=f"{lines}\n{first}\n115,0,0\n19,0,-30", **sections)


def test_three_windings_meet_at_a_star_bus():
    branches = table(three_windings(), "branches")
    assert list(branches.from_bus) == ["1", "2", "3"]
    assert set(branches.to_bus) == {"T1_2_3_1_star"}
    given = branches[["x_pu", "tap", "shift_deg"]].to_numpy()
    np.testing.assert_allclose(given, [[0.02, 1.05, 0], [0.08, 1, 0], [0.22, 0.95, -30]])


@pytest.mark.parametrize(("status", "ends"), [(0, ""), (1, "123"), (2, "13"), (3, "12"), (4, "23")])
def test_a_status_takes_one_winding_out(status, ends):
    grid = read(three_windings(status)).content.active()
    assert "".join(grid.buses.id[grid.branches.from_bus]) == ends
    assert len(grid.buses) == (4 if status else 3)


def test_a_winding_whose_impedance_cancels_has_none():
    text = raw(trafo="1,2,3\n0,0.1,100,0,0.3,100,0,0.2,100\n1\n1\n1")
    assert table(text, "branches").x_pu["T1_2_3_1_w1"] == 0


@pytest.mark.parametrize(
    ("points", "factor"),
    [("0.9,0.8, 1.1,1.2", 1.1), ("-20,1.5, 0,1, 20,1.4, 0,0", 1.2), ("0.9,2, 1,3", 3)],
    ids=["by ratio", "by angle", "beyond its end"],
)
def test_impedance_correction(points, factor):
    text = raw(trafo="1,2\n0,0.1\n1.05,0,10,0,0,0,0,0,0,0,0,0,0,7\n1", correction=f"7,{points}")
    assert table(text, "branches").x_pu["T1_2_1"] == pytest.approx(0.1 * factor)


def test_complex_correction_over_several_lines_on_a_pair_of_windings():
    points = "7" + "".join(f",0.{k}5,1,0" for k in range(5, 10)) + ",1,1,0\n1.1,1.4,-0.2,0,0,0"
    text = three_windings(1, 35, ",0" * 8 + ",'',1", "241.5" + ",0" * 22 + ",7", correction=points)
    branches = table(text, "branches")  # The pair 1-2 becomes j0.1 (1.2 − j0.1).
    np.testing.assert_allclose(branches.r_pu, [0.005, 0.005, -0.005])
    np.testing.assert_allclose(branches.x_pu, [0.03, 0.09, 0.21])


@pytest.mark.parametrize(
    ("sections", "row", "column"),
    [
        ({"trafo": "1,2,0,'1',4\n0,0.1\n1\n1"}, 12, "CW"),
        ({"trafo": "1,2,0,'1',1,3\n9e7,0.1\n1\n1"}, 13, "X1-2"),
        ({"trafo": "1,2\n0,0.1\n1\n-1,0"}, 15, "WINDV"),
        ({"trafo": "1,2\n0,0.1\n1" + ",0" * 12 + ",3\n1"}, 14, "TAB"),
        ({"trafo": "1,2,0,'1',2\n0,0.1\n230\n115", "bus": "1,'A',230\n2\n3"}, 12, "J"),
    ],
)
def test_a_transformer_that_cannot_be_read_names_line_and_field(sections, row, column):
    assert [(f.row, f.column) for f in errors(raw(**sections))] == [(row, column)]


def test_lines_move_to_our_base_and_their_shunts_to_their_buses():
    shunts = "0,0,0,0.01,-0.2,0.02,0.3"
    text = raw(base=1000, branch=f"1,2,'1',0.1,0.5,0.04,{shunts}\n1,2,'2',0,1,0,{shunts},0")
    line, buses = table(text, "branches").loc["1_2_1"], table(text, "buses")
    assert (line.r_pu, line.x_pu, line.b_pu) == pytest.approx((0.01, 0.05, 0.4))
    assert list(buses.shunt_mw) == pytest.approx([10, 20, 0])
    assert list(buses.shunt_mvar) == pytest.approx([-200, 300, 0])
    assert is_named(text, "Line shunts", "1_2_1")


def test_shunts_in_service_stand_at_their_stored_value():
    text = raw(
        shunt="2,'1',1,1,10\n2,'2',0,1,100",
        switched="2,1,0,1,1.05,0.95,0,100,'',-4,2,-4\n3,1,0,0,1.05,0.95,0,100,'',50,1,50",
    )
    assert list(table(text, "buses").shunt_mvar) == pytest.approx([0, 6, 0])
    assert is_named(text, "Switched shunts", "bus: 2.")


def test_a_load_is_taken_at_its_stored_voltage():
    text = raw(34, load="2,'1',1,1,1,10,5,20,8,40,-4,1,1,0,3,1,1")
    loads = table(text, "loads")
    assert loads.mw.to_dict() == pytest.approx({"2_1": 10 + 19 + 36.1, "2_1_dg": -3})
    assert loads.mvar.to_dict() == pytest.approx({"2_1": 5 + 7.6 + 3.61, "2_1_dg": -1})
    assert is_named(text, "Constant-current", "2_1")


def test_which_voltage_a_machine_holds():
    wind = ",0,9,0,1,0,0,1,1,100,9,0" + ",0" * 8 + ",3,-0.8"
    text = raw(
        gen="1,'A',0,0,0,0,1.06,1\n3,'R',5,0,9,-9,0.99,2\n3,'F',5,0,2,2,1.1\n"
        f"3,'W',8,0,9,-9,1.1{wind}\n2,'X',5",
        facts="'S',2,0,1,0,0,1.01,40",
    )
    units = table(text, "generators")
    np.testing.assert_allclose(units.v_pu, [1.06, 1.03, np.nan, np.nan, np.nan, 1.01])
    assert list(units.q_mvar[["3_F", "3_W"]]) == pytest.approx([2, -6])
    assert list(units.index[~units.in_service]) == ["2_X"]
    assert (units.max_mvar["facts_S"], units.max_mw["facts_S"]) == (40, 0)
    assert is_named(text, "Remote voltage regulation", "3_R")
    assert is_named(text, "type 1", "2_X")


def test_switching_devices_are_branches():
    rates = ",0" * 12
    text = raw(35, switch=f"1,2,'@1',0.0001{rates},1\n2,3,'*1',0.0001{rates},0")
    assert table(text, "branches").in_service.to_dict() == {"S1_2_@1": True, "S2_3_*1": False}


@pytest.mark.parametrize(
    "schedule",
    ["1,10,510,500,0,0", "1,10,-500,500,0,0", "2,10,1000,500,0,0", "1,10,510,505,0,5"],
    ids=["rectifier MW", "inverter MW", "amperes", "compounded"],
)
def test_a_two_terminal_dc_line_is_a_link(schedule):
    """1 kA through 10 ohms into 500 kV. With no overlap, cos φ = V_dc / (1.35 N E)."""
    text = raw(dc=f"'DC',{schedule}\n1,2,30,5,0,0,200\n2,2,30,15,0,0,220")
    link, loads = table(text, "links").loc["DC"], table(text, "loads")
    assert (link.from_bus, link.to_bus) == ("1", "2")
    assert (link.p_mw, link.max_mw, link.loss_mw) == pytest.approx((510, 510, 10))
    open_kv = 3 * math.sqrt(2) / math.pi * 2 * np.array([200, 220 * 0.95])
    np.testing.assert_allclose(loads.mvar, np.sqrt(open_kv**2 - np.array([510, 500]) ** 2))
    assert is_named(text, "scheduled power", "DC")


def test_a_blocked_dc_line_carries_nothing():
    grid = read(raw(dc="'DC',0,10,500,500\n1\n2")).content.active()
    assert (len(grid.links), len(grid.loads)) == (0, 0)


def test_a_vsc_line_is_a_link():
    """1 kA from 100 kV through 2 ohms, and each converter loses 100 kW + 0.4 kW/A."""
    text = raw(vsc="'V',1,2\n2,2,2,97.5,0.8,100,0.4\n1,1,1,100,1.02,100,0.4,0,0,0,1,30,-20")
    link = table(text, "links").loc["V"]
    assert (link.from_bus, link.to_bus, link.from_v_pu, link.from_min_mvar) == ("1", "2", 1.02, -20)
    assert (link.p_mw, link.loss_mw) == pytest.approx((100.5, 3))
    assert table(text, "loads").mvar["V_to"] == pytest.approx(-97.5 * 0.75)
