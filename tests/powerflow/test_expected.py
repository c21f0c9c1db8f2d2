"""Against MATPOWER 8.1's `runpf` and `rundcpf`."""

import pytest
from numpy.testing import assert_allclose

from tests.support.grids import case, read_csv

CASES = [
    "case6ww",
    "case14",
    "case30",
    "case33bw",
    "case89pegase",
    "case118",
    "case300",
    "case1354pegase",
    "case_RTS_GMLC",
]


def joined(reference, name, result, table, key):
    expected = read_csv(reference / f"expected/powerflow/{name}.{table}.csv")
    assert list(result[table][key]) == list(expected[key])
    return expected.merge(result[table], on=key, suffixes=("_expected", ""))


def check_ac(reference, name, result):
    buses = joined(reference, name, result, "buses", "bus")
    assert_allclose(buses.vm_pu, buses.vm_pu_expected, rtol=0, atol=1e-6)
    assert_allclose(buses.va_deg, buses.va_deg_expected, rtol=0, atol=1e-4)
    branches = joined(reference, name, result, "branches", "branch")
    assert_allclose(branches.from_mw, branches.ac_from_mw, rtol=0, atol=1e-3)
    assert_allclose(branches.to_mw, branches.ac_to_mw, rtol=0, atol=1e-3)
    loss = (branches.ac_from_mw + branches.ac_to_mw).sum()
    assert result.summary["loss_mwh"] == pytest.approx(loss, abs=1e-2)
    assert result.summary["max_mismatch_mva"] < 2e-6


def test_every_expected_file_is_covered(reference):
    files = (reference / "expected/powerflow").iterdir()
    assert {file.name.partition(".")[0] for file in files} == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_ac(client, reference, name):
    check_ac(reference, name, client.powerflow(case(name)))


@pytest.mark.parametrize("name", CASES)
def test_dc(client, reference, name):
    result = client.powerflow(case(name), model="dc")
    branches = joined(reference, name, result, "branches", "branch")
    assert_allclose(branches.from_mw, branches.dc_from_mw, rtol=0, atol=1e-3)
    assert (branches.to_mw == -branches.from_mw).all()
    assert not branches[["from_mvar", "to_mvar"]].any(axis=None)
    assert (result.buses.vm_pu == 1).all()


def test_through_the_gateway(remote, reference):
    check_ac(reference, "case_RTS_GMLC", remote.powerflow(case("case_RTS_GMLC")))


def test_open_branches_are_listed_and_carry_nothing(client):
    branches = client.powerflow(case("case33bw")).branches
    assert list(branches.branch[~branches.in_service]) == ["33", "34", "35", "36", "37"]
    assert not branches[~branches.in_service][["from_mw", "to_mvar"]].any(axis=None)


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_the_reference_keeps_its_stored_angle(client, model):
    buses = client.powerflow(case("case118"), model=model).buses.set_index("bus")
    assert buses.va_deg["69"] == pytest.approx(30)
