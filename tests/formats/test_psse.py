"""RAW files: their layout, their faults, and the solutions stored in real ones."""

import numpy as np
import pytest

from tests.formats.matpower_psse_pandapower import (
    errors,
    is_named,
    read,
    same_grid,
    stored_mismatch_mva,
    table,
)
from tests.formats.psse_samples import everything, raw, solved_sample
from tests.support.grids import MATPOWER, case, model

CLEAN = everything(33)
HEADER = CLEAN.splitlines()[0]


@pytest.mark.parametrize("name", ["IEEE_14_bus.raw", "IEEE_14_bus_rev35.raw", "Illinois200.RAW"])
def test_power_flow_gives_the_stored_voltages(client, reference, name):
    path = reference / "data/formats" / name
    stored, solved = model(path).buses, client.powerflow(path, q_limits=True)["buses"]
    assert list(solved.bus) == list(stored.id)
    # Illinois200 itself stores bus 90 at 5.3e-5 pu from the set point that it holds.
    np.testing.assert_allclose(solved.vm_pu, stored.vm_pu, atol=6e-5 if "200" in name else 2e-5)
    np.testing.assert_allclose(solved.va_deg, stored.va_deg, atol=2e-3)


def test_rts_gmlc_solves_as_its_matpower_twin_does(client, reference, tmp_path):
    """Its stored voltages are for another dispatch, and it lacks the twin's HVDC line."""
    twin = tmp_path / "twin.m"
    twin.write_text(case("case_RTS_GMLC").read_text() + "\nmpc.dcline = [];")
    paths = (reference / "data/formats/RTS-GMLC.RAW", twin)
    ours, theirs = (client.powerflow(path)["buses"] for path in paths)
    np.testing.assert_allclose(ours.vm_pu, theirs.vm_pu, atol=1e-6)
    np.testing.assert_allclose(ours.va_deg, theirs.va_deg, atol=1e-4)


def test_both_revisions_of_ieee_14_are_one_grid(reference):
    folder = reference / "data/formats"
    assert same_grid(*(path.read_bytes() for path in folder.glob("IEEE_14_bus*.raw")))


def test_a_file_that_matpower_wrote_is_its_case():
    ours, theirs = (model(MATPOWER.parent / f"lib/t/t_case9_save2psse.{x}") for x in ("raw", "m"))
    for column in ("from_bus", "to_bus", "r_pu", "x_pu", "b_pu", "tap", "shift_deg", "limit_mw"):
        assert list(getattr(ours.branches, column)) == list(getattr(theirs.branches, column))
    assert list(ours.generators.max_mw) == list(theirs.generators.max_mw)
    assert list(ours.links.p_mw) == pytest.approx(theirs.links.p_mw)


def test_what_psse_solved_balances_at_its_stored_voltages():
    """It has every kind of load, shunt, winding status, correction table and DC line."""
    left = stored_mismatch_mva(read(solved_sample()).content.active())
    named = {"153", "155", "212", "213", "401", "402"}  # Series FACTS, and multi-terminal DC.
    tied = {"3006"}  # To 153, by a line that PSS/E takes to have no impedance.
    free_mvar = {"203", "205", "3008"}  # VSC converters that hold a voltage.
    # Rounded reactances of 0.004 pu carry 1,500 MW. At 301, a commutating capacitor is left out.
    slack_mva = {"3021": 2.5, "3022": 2.5, "301": 9}
    for bus in left.keys() - named - tied:
        mva = abs(left[bus].real if bus in free_mvar else left[bus])
        assert mva < slack_mva.get(bus, 0.2 if bus.endswith("_star") else 0.7), bus
    assert abs(left["301"].real) < 0.01


def test_prices_says_what_is_missing_and_the_remedy_works(cli, client, reference, tmp_path):
    path = reference / "data/formats/IEEE_14_bus.raw"
    ran = cli("prices", path)
    assert ran.code == 2
    assert "No cost is given for 5 generators: 1_1, 2_1" in ran.err
    assert "--costs FILE" in ran.err
    costs = tmp_path / "costs.csv"
    costs.write_text("generator,cost_per_mwh\n1_1,20\n2_1,30\n3_1,40\n6_1,40\n8_1,40\n")
    assert client.prices(path, costs=costs).summary["total_cost"] == pytest.approx(259 * 20)


@pytest.mark.parametrize("revision", [32, 33, 34, 35])
def test_each_revision_has_its_fields_in_place(revision):
    text = everything(revision)
    units, lines, buses = (table(text, name) for name in ("generators", "branches", "buses"))
    assert list(units.index) == ["1_G", "3_W"]
    given = units[["p_mw", "v_pu", "min_mw", "max_mw", "min_mvar", "max_mvar"]].to_numpy()
    np.testing.assert_allclose(given, [[50, 1.01, 10, 300, -80, 90], [12, 1.02, 2, 15, -9, 9]])
    assert list(lines.index) == ["1_2_B", "T1_2_3_T_w1", "T1_2_3_T_w2", "T1_2_3_T_w3"]
    np.testing.assert_allclose(lines.x_pu, [0.2, 0.02 * 1.1, 0.08, 0.22])
    assert set(lines.limit_mw) == {150}
    assert set(lines.owner) == {"GRID CO"}
    assert list(buses.shunt_mvar[:2]) == pytest.approx([1 - 0.1, 4 + 2 + 7.5])
    assert same_grid(text, CLEAN)


@pytest.mark.parametrize(
    "comment", ["PSS/E-35.3  MON, JAN 31", "PSS(R)E 35 RAW", "PSS®E-35", "by rawd35", "Rev. 35"]
)
def test_the_revision_may_be_only_in_a_comment(comment):
    assert same_grid(f"0, 100.0 / {comment}\n" + everything(35).partition("\n")[2], CLEAN)


def test_comment_lines_may_stand_anywhere():
    lines = everything(35).splitlines()
    body = [part for line in lines[3:] for part in ("@! I,'NAME", "", f"{line} / it's noted")]
    assert same_grid("\n".join(["@!IC,SBASE,REV", *lines[:3], *body]), CLEAN)


def test_spaces_part_fields_and_empty_fields_take_defaults():
    assert same_grid(CLEAN.replace(",", " \t"), CLEAN)
    loads = table(raw(load='2,,,,,1.5D1,,\n2 "x y" 1 1 1 3'), "loads")
    assert loads.mw.to_dict() == {"2_1": 15, "2_x y": 3}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1254"])
def test_as_windows_saves_it(encoding):
    text = CLEAN.replace("ONE", "GÖLBAŞI İÇ")
    assert same_grid((text.replace("\n", "\r\n") + "\x1a").encode(encoding), text)


def test_q_may_end_the_data_early():
    assert read("0,100,33\n\n\n1,'A',230,3\n0\n1,'1',1,1,1,5\nQ").info.counts["loads"] == 1


def test_revision_34_may_lack_its_two_new_sections():
    text = "0,100,34\n\n\n1\n2\n0\n0\n0\n0\n0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA\n"
    assert table(text + "1,2\n0,0.1\n1\n1\n0\nQ", "branches").x_pu["T1_2_1"] == 0.1


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        (CLEAN.replace(HEADER, "0, 100.0 / JAN 33"), 1, "revision is not stated"),
        (CLEAN.replace(HEADER, "0, 100.0 / PSS/E-30.3"), 1, "Revision 30 is not read"),
        (CLEAN.replace(HEADER, "0, 100.0, 36"), 1, "Revision 36 is not read"),
        (CLEAN.replace(HEADER, "1, 100.0, 33"), 1, "changes to another case"),
        (CLEAN.replace(HEADER, "0, 0, 33"), 1, "out of range"),
        (CLEAN.replace("Title\n\n", "Title\n"), 3, "where a title should"),
        (CLEAN.replace("'TWO'", "'TWO"), 5, "never closed"),
        (CLEAN[: CLEAN.index("1,-2")], 14, "cut short"),
        (CLEAN[: CLEAN.index("0.98,0")], 20, "lacks some of its lines"),
        (raw(load="2\n2,'1',1,0,5\n0 / END OF FIXED SHUNT DATA"), 10, "are load data"),
        (raw(load="2,'1',1,1,1,5\n2,'1',1,1,1,6"), 9, "duplicate"),
        (raw(branch="1,2,'1',0.1"), 11, "no value"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_refusal_names_its_line(text, row, words):
    (finding,) = errors(text)
    assert words in finding.message
    assert finding.row == row


def test_every_fault_is_listed_at_once():
    found = errors(raw(load="9,'1'\n2,'1',1,1,1,1O\n2,'2',7\n2,'3',1,1,1,nan\n'TWO 115','4'"))
    assert [(f.row, f.column, f.value) for f in found] == [
        (8, "I", "9"),
        (9, "PL", "1O"),
        (10, "STATUS", "7"),
        (11, "PL", "nan"),
        (12, "I", "TWO 115"),
    ]


def test_a_generator_of_another_revision_is_refused():
    modern = everything(35).splitlines()
    found = errors(raw(gen=next(line for line in modern if "'W'" in line)))
    assert "at most 28 fields" in found[0].message
    assert [finding.row for finding in found] == [10]


@pytest.mark.parametrize(
    ("section", "record", "words", "name"),
    [
        ("mtdc", "'MT',1,1,1,1\n1,2\n1,1\n0,2", "Multi-terminal", "MT"),
        ("facts", "'UPFC',1,2,1", "Series FACTS", "UPFC"),
        ("gne", "'BOX','M',2,1,2,11,0,1\n0,1,1\n0\n0\n'c'", "GNE", "BOX"),
        ("machine", "2,'M',1", "Induction", "2_M"),
        ("section", "1,3,'&1',1,2", "multi-section", "1_3_&1"),
        ("area", "1,1,50\n2,3,-50", "interchange", "1, 2"),
        ("gen", "3,'1',5,0,9,-9,1,0,9,0,1,0.01,0.1", "Step-up", "3_1"),
        ("branch", "1,2,'1',0,0.1,0,50,60", "first rating", "1_2_1"),
        ("branch", "1,2,'1',0,0.1,0,0,0,0,0,0,0,0,1,1,25", "Lengths", "1_2_1"),
        ("branch", "1,2,'1',0,0.1,0,0,0,0,0,0,0,0,1,1,0,1,0.5,2,0.5", "owners", "1_2_1"),
        ("trafo", "1,2\n0,0.1\n1,0,0,0,0,0,1,2\n1", "Automatic taps", "T1_2_1"),
    ],
)
def test_what_is_not_modelled_is_named(section, record, words, name):
    assert is_named(raw(**{section: record}), words, name)


def test_substation_data_is_named():
    text = raw(35).replace("\nQ\n", "\n1,'SUB',0,0,0.1\n1,'N',1,1\n0\n0\n0\n0\nQ\n")
    assert is_named(text, "Substation data", "not modelled")
