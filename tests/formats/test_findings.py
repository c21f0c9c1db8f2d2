"""Bad input exits with 2 and every finding, never a traceback."""

import pytest

from gridfare_shared.findings import MAX_FINDINGS
from tests.formats.saved import TEXTS, folder, read, refusal

FAULTY = folder(
    buses=TEXTS["buses"] + "007,380,Ege,-5,maybe\n",
    branches=TEXTS["branches"].replace("limit_mw", "limt_mw").replace("b,007,NA", "b,007,Izmir"),
    generators=TEXTS["generators"].replace("2635", "lots").replace("0.5,wind", "NaN,wnd"),
    loads=TEXTS["loads"].replace("1061.5", ""),
)


def test_every_fault_is_found_at_once():
    findings = refusal(FAULTY).findings
    assert {(f.file, f.row, f.column, f.value) for f in findings} == {
        ("buses.csv", 6, "bus", "007"),
        ("buses.csv", 6, "population", "-5"),
        ("buses.csv", 6, "reference", "maybe"),
        ("branches.csv", None, "limt_mw", None),
        ("branches.csv", 3, "to_bus", "Izmir"),
        ("generators.csv", 2, "max_mw", "lots"),
        ("generators.csv", 3, "cost_per_mwh", "NaN"),
        ("generators.csv", 3, "profile", "wnd"),
        ("loads.csv", 2, "mw", ""),
    }
    assert all(finding.remedy for finding in findings)


@pytest.mark.parametrize("command", ["check", "prices"])
def test_the_command_line_lists_them_and_exits_with_2(command, cli, tmp_path):
    for file in FAULTY.files:
        (tmp_path / file.name).write_bytes(file.data)
    ran = cli(command, tmp_path)
    assert ran.code == 2
    assert '"Izmir" is not in buses.csv. Did you mean "İzmir"?' in ran.err
    assert 'Did you mean "limit_mw"?' in ran.err
    assert "Traceback" not in ran.err


def test_a_flood_of_faults_is_counted():
    rows = "".join(f"d{k},NA,x\n" for k in range(MAX_FINDINGS + 50))
    findings = refusal(folder(loads="load,bus,mw\n" + rows)).findings
    assert len(findings) == MAX_FINDINGS + 1
    assert findings[-1].message == "50 more errors."


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"profiles": TEXTS["profiles"].replace("hours", "huors")}, 'Did you mean "hours"?'),
        ({"profiles": TEXTS["profiles"].replace("0.82", "")}, "row 2, demand: This cell is empty"),
        ({"storage": ""}, "storage.csv: It is empty"),
        ({"buses": None}, "no buses"),
        ({"buses": TEXTS["buses"].replace("bus,", "name,")}, "bus: This column is missing"),
    ],
)
def test_faults_that_would_change_the_answer(changed, cause):
    assert cause in str(refusal(folder(**changed)))


def test_a_profile_is_found_in_any_letter_case():
    grid = read(folder(profiles=TEXTS["profiles"].upper())).content
    assert grid.load_mw()[0, 0] == 1061.5 * 0.82


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (TEXTS["loads"], "looks like the loads of a grid"),
        (TEXTS["branches"], "looks like the branches of a grid"),
        ("bus,zones\n1,a\n", 'Did you mean "zone"?'),
        ("generater;cost_per_mwh\n1;2\n", 'Did you mean "generator"?'),
        ("from_zone,to_zon,limit_mw\na,b,1\n", "table of borders"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as .xlsx"),
        (b"\xef\xbb\xbf\r\n", "It is empty"),
        ("Dear colleague", "not recognised"),
    ],
)
def test_a_lone_or_misspelt_table_gets_a_helpful_message(data, cause):
    assert cause in str(refusal(data))


def test_every_reference_grid_checks_clean(reference, client):
    grids = [path.parent for path in sorted(reference.glob("data/*/buses.csv"))]
    assert len(grids) >= 7
    assert {path.name: client.upload(path).warnings for path in grids} == {
        p.name: [] for p in grids
    }


def test_awkward_ids_come_back_as_given(client, tmp_path):
    (tmp_path / "grid.zip").write_bytes(folder().packed().data)
    tables = client.prices(tmp_path / "grid.zip").tables
    assert list(tables["prices"]["bus"].unique()) == ["İzmir", "007", "NA", "Çanakkale Doğu"]
    assert "=1+1" in set(tables["dispatch"]["generator"])
