"""Costs and lengths of branches, against hand calculations."""

import numpy as np
import pytest

from gridfare_shared.findings import Findings
from gridfare_shared.grid.asset_cost import annual_costs, branch_lengths_km
from tests.support.grids import model, tables

DEGREE_KM = 6371 * np.pi / 180


@pytest.fixture(scope="module")
def grid():
    return model(
        tables(
            buses="bus,lon,lat,kv|a,0,0,|b,1,0,|c,,,400|d,,,",
            branches="branch,from_bus,to_bus,x_pu,length_km,limit_mw,annual_cost"
            "|given,a,b,0.1,7,100,|placed,a,b,0.1,,100,|volts,b,c,-0.03,,,"
            "|plain,a,d,0.03,,10,|bare,a,d,,,10,555",
        )
    )


def test_a_length_comes_from_the_first_source_that_has_one(grid):
    findings = Findings()
    expected = [7, DEGREE_KM, 0.03 * 1600 / 0.3, 0.03 * 484 / 0.3, 100]
    assert branch_lengths_km(grid, findings) == pytest.approx(expected)
    assert len(findings.assumptions) == 4


def test_a_cost_is_given_or_is_rate_by_length_by_rating(grid):
    findings = Findings()
    costs = annual_costs(grid, np.full(5, 40.0), 2, findings)
    assert costs == pytest.approx([1400, 200 * DEGREE_KM, 2 * 160 * 40, 2 * 48.4 * 10, 555])
    assert any("volts" in text and "peak flow" in text for text in findings.assumptions)
    assert not any("bare" in text for text in findings.assumptions)


@pytest.mark.parametrize("places", ["a,0,0|b,0,0", "a,500000,4000000|b,510000,4000000"])
def test_placeholder_and_projected_coordinates_are_not_taken_for_degrees(places):
    grid = model(
        tables(
            buses=f"bus,lon,lat|{places}", branches="branch,from_bus,to_bus,x_pu,kv|l,a,b,0.3,100"
        )
    )
    assert branch_lengths_km(grid, Findings()) == pytest.approx([100])
