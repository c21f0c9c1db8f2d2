"""Large grids and long spans stay small pages, by rules that the page states."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from gridfare.report import render_report
from gridfare.report.layout import filled_in, graph_layout
from gridfare.report.thinning import Runs, slider_periods
from tests.report.cases import BROKEN, caption, chart, report, two_buses
from tests.support.grids import case, model

LIMIT = 15e6


def test_a_year_is_drawn_by_the_stated_rule(client):
    """The two-bus grid's night all year, but for one hour of its day."""
    short = client.prices(two_buses("period,hours,demand|night,1,0.5|day,1,1"))
    hours = pd.date_range("2025-01-01", periods=8760, freq="h").strftime("%Y-%m-%dT%H:%M")
    like = pd.DataFrame(
        {"hour": hours, "period": np.where(np.arange(8760) == 4001, "day", "night")}
    )
    year = {
        name: like.merge(frame, on="period")
        .drop(columns="period")
        .rename(columns={"hour": "period"})
        for name, frame in short.tables.items()
    }
    page = render_report("prices", short.summary, year, {}, model(two_buses())).decode()
    drawn = chart(page, "Price map")
    assert len(drawn["frames"]) <= 168
    assert drawn["frames"][drawn["start"]]["label"] == hours[4001]
    assert f"{len(drawn['frames'])} of 8,760" in caption(page, "Price map")
    _, highest, mean, *_ = chart(page, "Prices over time")["data"]
    assert (len(mean["y"]), max(highest["y"])) == (365, 30)
    assert max(mean["y"]) == pytest.approx((23 * 10 + 30) / 24, abs=1e-4)
    assert "Each point stands for 24 periods" in caption(page, "Prices over time")


@pytest.mark.parametrize("buses", [2, 585, 5000])
def test_a_slider_is_bounded_and_not_stuck_on_one_hour_of_the_day(buses):
    stops = slider_periods(8760, buses, 17)
    assert 17 in stops
    assert len(stops) * buses <= 250_000
    assert len(set(stops % 24)) == 24


def test_runs_weigh_by_hours_and_pass_over_gaps():
    runs = Runs(np.arange(1001).astype(str), np.resize([24.0, 72.0], 1001))
    values = np.resize([2, 6, np.nan, 4, np.nan, np.nan], 1001)
    np.testing.assert_array_equal(runs.mean(values)[:3], [5, 4, np.nan])
    np.testing.assert_array_equal(runs.lowest(values)[:3], [2, 4, np.nan])
    assert len(runs.labels) == len(runs.mean(values)) == 501


@pytest.mark.parametrize(
    ("periods", "hours", "run"), [(750, 1, 1), (751, 1, 24), (35_040, 0.25, 96)]
)
def test_runs_are_whole_days(periods, hours, run):
    assert Runs(np.arange(periods), np.full(periods, hours)).length == run


def test_the_layout_of_a_lattice_is_a_lattice():
    row, column = np.divmod(np.arange(144), 12)
    true = np.column_stack([row, column])
    ends = np.argwhere(np.triu(np.abs(true[:, None] - true).sum(axis=2) == 1))
    assert np.corrcoef(pdist(graph_layout(144, ends)), pdist(true))[0, 1] > 0.98


@pytest.mark.parametrize("size", [1, 2, 3, 40])
def test_the_layout_keeps_unconnected_buses_apart(size):
    at = graph_layout(size, np.zeros((0, 2), dtype=int))
    assert at.shape == (size, 2)
    assert (pdist(at) > 0.1).all()


def test_a_bus_with_no_place_goes_between_its_neighbours():
    at = np.array([[0, 0], [np.nan, np.nan], [4, 2]])
    assert filled_in(at, np.array([[0, 1], [1, 2]]))[1].tolist() == [2, 1]


def test_a_grid_with_no_coordinates_is_a_diagram(client):
    path = case("pglib_opf_case2869_pegase")
    page = report(client.prices(path), path)
    assert "not a map" in caption(page, "Price map")
    assert len(page.encode()) < LIMIT


@pytest.mark.validate
@pytest.mark.parametrize("name", ["germany", "pegase"])
def test_a_large_study_is_a_small_page(client, reference, name):
    grid, shapes = case("pglib_opf_case2869_pegase"), None
    if name == "germany":
        grid, shapes = (
            reference / "data/germany",
            reference / "data/shapes/germany_districts.geojson",
        )
    page = client.study(grid, shapes=shapes, counts=[4], methods=["contiguous"]).files[
        "report.html"
    ]
    assert BROKEN.encode() not in page
    assert b"Zone map" in page
    assert len(page) < LIMIT
