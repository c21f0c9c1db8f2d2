"""Every case in the `matpower` package, against a second reading that shares no code with ours."""

import math
import re

import numpy as np
import pytest
from pandapower.pypower.idx_brch import branch_cols
from pandapower.pypower.makeYbus import makeYbus

from tests.formats.matpower_psse_pandapower import read, stored_mismatch_mva
from tests.support.grids import MATPOWER, case, model

ALL = sorted(MATPOWER.glob("case*.m"))
CASES = [
    pytest.param(p.stem, marks=[pytest.mark.validate] if p.stat().st_size > 400_000 else [])
    for p in ALL
]
# What the statements after the matrices do, by case.
IN_OHMS = [
    "case10ba",
    "case118zh",
    "case12da",
    "case136ma",
    "case141",
    "case15da",
    "case16am",
    "case16ci",
    "case22",
    "case28da",
    "case33bw",
    "case33mg",
    "case34sa",
    "case38si",
    "case51ga",
    "case51he",
    "case69",
    "case70da",
    "case74ds",
    "case85",
    "case94pi",
]
IN_KW = [*IN_OHMS, "case15nbr", "case18nbr"]


def number(cell):
    top, _, bottom = cell.partition("/")
    return float(top) / (math.sqrt(3) if bottom == "sqrt(3)" else float(bottom or 1))


def plain_reading(name):
    text = re.sub("%.*", "", case(name).read_text(encoding="latin-1"))
    mpc = {
        field: np.array(
            [[number(c) for c in row.split()] for row in re.split("[;\n]", body) if row.strip()]
        )
        for field, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.DOTALL)
    }
    mpc["base"] = number(re.search(r"mpc\.baseMVA = (\S+);", text)[1])
    if name in IN_OHMS:
        mpc["branch"][:, 2:4] *= mpc["base"] / mpc["bus"][0, 9] ** 2
    if name in IN_KW:
        mpc["bus"][:, 2:4] /= 1000
    if name == "case141":  # Its loads are in kVA, at a power factor of 0.85.
        mpc["bus"][:, 2:4] = np.outer(mpc["bus"][:, 2], [0.85, math.sqrt(1 - 0.85**2)])
    return mpc


def ids(numbers):
    return [str(int(n)) for n in numbers]


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-12)


def test_the_package_holds_the_cases():
    assert len(ALL) == 78


@pytest.mark.parametrize("name", CASES)
def test_every_number_is_read(name):
    mpc, grid = plain_reading(name), read(case(name).read_bytes()).content
    bus, gen, branch = mpc["bus"], mpc["gen"], mpc["branch"]
    buses, units, lines, loads = grid.buses, grid.generators, grid.branches, grid.loads
    assert list(buses.id) == ids(bus[:, 0])
    close([buses.reference, ~buses.in_service], [bus[:, 1] == 3, bus[:, 1] == 4])
    close([np.bincount(loads.bus, v, len(bus)) for v in (loads.mw, loads.mvar)], bus[:, 2:4].T)
    close([np.nan_to_num(buses.kv), buses.max_v_pu, buses.min_v_pu], bus[:, [9, 11, 12]].T)
    assert list(units.id) == ids(np.arange(len(gen)) + 1)
    assert list(buses.id[units.bus]) == ids(gen[:, 0])
    ours = [units.p_mw, units.q_mvar, units.max_mvar, units.min_mvar, units.max_mw, units.min_mw]
    close(ours, gen[:, [1, 2, 3, 4, 8, 9]].T)
    close(units.v_pu, np.where(bus[units.bus, 1] == 1, np.nan, gen[:, 5]))
    close(units.in_service, gen[:, 7] > 0)
    assert list(buses.id[lines.from_bus]) == ids(branch[:, 0])
    assert list(buses.id[lines.to_bus]) == ids(branch[:, 1])
    close(np.nan_to_num(lines.limit_mw, posinf=0), branch[:, 5])
    close(lines.in_service, branch[:, 10])
    check_network(mpc, grid)
    check_costs(mpc, grid)


def check_network(mpc, grid):
    """At the stored voltages, our tables and PYPOWER's admittance matrix leave the same power."""
    bus, gen, links = mpc["bus"].copy(), mpc["gen"], mpc.get("dcline", np.zeros((0, 17)))
    at = dict(zip(bus[:, 0], range(len(bus)), strict=True))
    live = bus[:, 1] != 4
    bus[:, 0] = np.arange(len(bus))
    branch = np.zeros((len(mpc["branch"]), branch_cols))
    branch[:, :11] = mpc["branch"][:, :11]
    branch[:, :2] = np.vectorize(at.get)(branch[:, :2])
    branch[:, 10] *= live[branch[:, :2].astype(int)].all(axis=1)
    v = bus[:, 7] * np.exp(1j * np.radians(bus[:, 8]))
    taken = v * np.conj(makeYbus(mpc["base"], bus, branch)[0] @ v) * mpc["base"]
    left = -taken - bus[:, 2] - 1j * bus[:, 3]
    for row in gen[gen[:, 7] > 0]:
        left[at[row[0]]] += row[1] + 1j * row[2]
    for row in links[links[:, 2] > 0]:
        left[at[row[0]]] -= row[3]
        left[at[row[1]]] += row[3] - row[15] - row[16] * row[3]
    ours = list(stored_mismatch_mva(grid.active()).values())
    np.testing.assert_allclose(ours, left[live], atol=1e-5)


def check_costs(mpc, grid):
    """Each cost curve has the same value in the middle of the unit's range, and at its top."""
    units, offers = grid.generators, grid.offers
    if "gencost" not in mpc:
        assert np.isnan(units.cost_per_mwh).all()
        return
    for unit, row in enumerate(mpc["gencost"][: len(units)]):
        low, high = np.clip([units.min_mw[unit], units.max_mw[unit]], -1e4, 1e4)
        for mw in ((low + high) / 2, high):
            if row[0] == 2:
                theirs = np.polyval(row[4 : 4 + int(row[3])], mw)
                ours = units.cost_per_mwh[unit] * mw + units.cost_per_mw2h[unit] * mw**2
            else:
                x, y = row[4 : 4 + 2 * int(row[3])].reshape(-1, 2).T
                k = np.clip(np.searchsorted(x, mw), 1, len(x) - 1)
                theirs = y[k] + (mw - x[k]) * (y[k] - y[k - 1]) / (x[k] - x[k - 1])
                steps = offers.take(offers.generator == unit)
                ours = np.clip(mw - np.cumsum(steps.mw) + steps.mw, 0, steps.mw) @ steps.price
            assert ours + units.cost_per_h[unit] == pytest.approx(theirs, rel=1e-9, abs=1e-6)


def test_hand_figures_for_the_cases_with_statements():
    baran = model(case("case33bw"))  # 0.0922 + j0.0470 ohm at 12.66 kV; 3,715 kW and 2,300 kvar.
    assert baran.branches.r_pu[0] == pytest.approx(0.0922 / 1.602756)
    assert baran.branches.x_pu[0] == pytest.approx(0.0470 / 1.602756)
    assert (baran.loads.mw.sum(), baran.loads.mvar.sum()) == pytest.approx((3.715, 2.3))
    loads = model(case("case141")).loads
    close(loads.mw / np.hypot(loads.mw, loads.mvar), 0.85)
    swedish = model(case("case533mt_hi"))  # On 50/3 MVA, so impedances grow sixfold.
    assert swedish.buses.kv[:2] == pytest.approx([77.942286, 6.928203])
    assert swedish.branches.r_pu[0] == pytest.approx(6 * 0.000289183)


@pytest.mark.validate
def test_the_if_of_case8387pegase_is_not_taken():
    assert np.isinf(model(case("case8387pegase")).generators.max_mw).sum() == 615


@pytest.mark.parametrize(("name", "loss_kw"), [("case33bw", 202.68), ("case69", 224.99)])
def test_feeders_have_their_published_losses(client, name, loss_kw):
    """Baran and Wu's two feeders, whose base losses the reconfiguration papers all quote."""
    assert client.powerflow(case(name)).summary["loss_mwh"] * 1000 == pytest.approx(
        loss_kw, abs=0.02
    )
