"""Every case in the MATPOWER package solves, and obeys the laws of circuits."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gridfare.powerflow.ac import AcFlow
from tests.powerflow.physics import check_balance, check_ohm
from tests.support.grids import MATPOWER, case, model

QUICK = {"case4_dist", "case16am", "case16ci", "case70da", "case145", "case1888rte"}


def marked(names):
    return [pytest.param(n, marks=[] if n in QUICK else pytest.mark.validate) for n in names]


@pytest.mark.parametrize("name", marked(sorted(p.stem for p in MATPOWER.glob("case*.m"))))
def test_it_solves(client, name):
    grid, result = model(case(name)), client.powerflow(case(name))
    # One branch of case16am is 6e-10 pu, where a voltage's last digit is worth 1e-4 MW.
    atol = 1e-3 if name == "case16am" else 1e-5
    check_balance(result, atol)
    check_ohm(grid, result, atol)
    assert result.summary["min_vm_pu"] > 0.5
    units, outputs = grid.generators, result.generators
    references = result.islands.island.nunique()
    assert np.count_nonzero(outputs.p_mw - units.p_mw) <= references
    assert result.summary["demand_mwh"] == pytest.approx(
        grid.loads.mw.sum() + grid.buses.shunt_mw @ result.buses.vm_pu**2
    )
    held = np.isfinite(units.v_pu) & ~np.isin(units.bus, [grid.links.from_bus, grid.links.to_bus])
    assert_allclose(result.buses.vm_pu[units.bus[held]], units.v_pu[held], atol=1e-9)


@pytest.mark.parametrize(
    "name", marked(["case145", "case1888rte", "case6515rte", "case13659pegase", "case_ACTIVSg25k"])
)
def test_useless_stored_voltages_give_the_same_solution(client, monkeypatch, name):
    grid = client.upload(case(name))
    expected, build = client.powerflow(grid).buses, AcFlow.__init__

    def scrambled(self, grid, *rest, **options):
        noise = np.random.default_rng(0).uniform(-180, 180, len(grid.buses))
        angles = np.where(grid.buses.reference, grid.buses.va_deg, noise)
        build(self, replace(grid, buses=replace(grid.buses, va_deg=angles)), *rest, **options)

    monkeypatch.setattr(AcFlow, "__init__", scrambled)
    columns = ["vm_pu", "va_deg"]
    assert_allclose(client.powerflow(grid).buses[columns], expected[columns], atol=1e-5)
