"""What the page says, against figures worked out by hand."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gridfare.examples import example_paths
from gridfare.report import render_report
from gridfare_shared.errors import NoSolutionError
from gridfare_shared.runtime.result import Lazy
from tests.report.cases import (
    BROKEN,
    caption,
    chart,
    figures,
    hostile,
    hostile_contracts,
    report,
    rows,
    two_buses,
)
from tests.support.grids import case, model, random_grid, tables

EXAMPLES = example_paths()


def test_the_price_map_holds_each_period_and_its_congested_line(client):
    page = report(client.prices(two_buses()), two_buses())
    drawn = chart(page, "Price map")
    night, day = drawn["frames"]
    assert (night["label"], day["label"], drawn["start"]) == ("night", "day", 1)
    assert [f["data"][0]["marker"]["color"] for f in (night, day)] == [[10, 10], [10, 30]]
    assert night["data"][2]["text"] == []
    assert day["data"][2]["text"] == ["AB<br>100 MW; shadow price 20.00 currency/MWh"]
    # 3 h at 100 MW and a difference of 20.
    assert rows(page, "Congested branches") == [["AB", "3", "20.00", "6,000.00", "100.0", "A", "B"]]
    assert chart(page, "Price by bus")["data"][0]["y"] == [10, (2 * 10 + 3 * 30) / 5]


def test_designs_stand_side_by_side(client):
    page = report(
        client.zones(two_buses(), compare=True, count=2, method="contiguous"), two_buses()
    )
    side = {row[0]: row[1:] for row in rows(page, "Side by side")}
    # One price buys all from A: 10 · (2 · 75 + 3 · 150). Then 50 MW move for 3 h, at 20 + 2 · 5.
    assert side["Market schedule (currency)"] == ["6,000", "9,000", "9,000"]
    assert side["Redispatch (currency)"] == ["4,500", "0", "0"]
    assert "With one price, market and redispatch cost 1,500.00 more than with nodal" in page


def test_supply_is_drawn_from_generator_to_load(client):
    sankey = chart(report(client.trace(two_buses()), two_buses()), "Who supplies whom")["data"][0]
    names, link = sankey["node"]["label"], sankey["link"]
    ends = zip(link["source"], link["target"], link["value"], strict=True)
    supplied = {(names[a], names[b]): mwh for a, b, mwh in ends}
    assert supplied == {("cheap", "town"): 2 * 75 + 3 * 100, ("dear", "town"): 3 * 50}


def test_equilibria_are_starred_in_the_payoff_matrix(client):
    grid = two_buses()
    grid["generators"]["max_mw"] = [200, 100]
    page = report(client.game(grid, up=100, group="unit", multipliers=[1.1, 1]), grid)
    # Each is paid the dear unit's price for 50 MW, so only that unit's multiplier counts.
    assert rows(page, "Payoffs") == [
        ["× 1.1", "★ 1,650 / 1,650", "1,500 / 1,500"],
        ["× 1", "★ 1,650 / 1,650", "1,500 / 1,500"],
    ]


def test_a_study_has_every_section_with_a_caption_under_each_figure(study):
    page = report(study, hostile())
    assert page == study.files["report.html"].decode()
    ids = "findings prices powerflow zones designs trace tariff losses game notes".split()  # noqa: SIM905
    places = [page.index(f'<section id="{id}">') for id in ids]
    assert places == sorted(places)
    assert set(figures(page)) >= {
        *("Price map", "Prices over time", "Zone map", "Elbow", "Silhouette by bus"),
        *("Side by side", "Who supplies whom", "What loads pay, by method", "Prices and routes"),
        *("Tariffs against the flat tariff", "Corrected offers", "Merit order", "Payoffs"),
        "Dendrogram of bidders",
    }
    assert all(caption(page, title).endswith(".") for title in figures(page))
    assert page.count("plotly.js v") == 1


def test_a_part_with_no_result_says_why_and_leaves_the_rest(study):
    why = {"status": "failed", "headline": ["It broke."], "warnings": [], "assumptions": []}
    parts = study.summary["parts"] | {"zones": why, "losses": why | {"status": "skipped"}}
    kept = {name: t for name, t in study.tables.items() if not name.startswith(("zones", "losses"))}
    summary = study.summary | {"parts": parts}
    page = report(
        SimpleNamespace(analysis="study", summary=summary, tables=kept, files={}), hostile()
    )
    assert "<strong>Failed.</strong> It broke." in page
    assert "<strong>Not run.</strong> It broke." in page
    assert "Zone map" not in figures(page)
    assert "Price map" in figures(page)


def test_a_fault_in_one_section_is_logged_and_shown(study, caplog):
    spoilt = {**study.tables, "tariff/stages": pd.DataFrame()}
    page = render_report("study", study.summary, spoilt, {}, model(hostile())).decode()
    assert BROKEN in page
    assert "Merit order" in figures(page)
    assert "tariff could not be drawn" in caplog.text


def test_no_solution_is_reported_with_its_evidence(client):
    grid = two_buses()
    grid["generators"]["max_mw"] = [300, 20]
    with pytest.raises(NoSolutionError) as stop:
        client.prices(grid)
    page = report(stop.value.result, grid)
    assert "No feasible solution" in page
    assert rows(page, "Where supply and demand cannot meet")[0][:3] == ["day", "B", "30.0"]
    assert len(page) < 50_000  # It has no chart, so it needs no plotly.js.


def test_a_cause_that_stops_several_parts_is_explained_once(client):
    grid = two_buses()
    grid["generators"]["max_mw"] = [300, 20]
    page = report(client.study(grid), grid)
    assert page.count("<h3>Where supply and demand cannot meet</h3>") == 1
    assert "The cause is that under “Prices”." in page


def test_tables_that_are_not_drawn_are_not_fetched(study):
    fetched = []
    lazy = Lazy(list(study.tables), lambda name: fetched.append(name) or study.tables[name])
    render_report("study", study.summary, lazy, {}, model(hostile()))
    assert "prices/prices" in fetched
    assert not {"trace/usage", "powerflow/injections", "game/curves"} & set(fetched)


def lone_bus():
    grid = two_buses()
    grid["buses"], grid["branches"] = grid["buses"][1:], grid["branches"][:0]
    return grid | {"generators": grid["generators"].assign(bus="B")}


def odd_map():
    """A bus with no place and no supply, no ratings, and a unit with no limit."""
    grid = two_buses()
    grid["branches"] = grid["branches"].drop(columns="limit_mw")
    grid["generators"]["max_mw"] = [np.inf, 300]
    return grid | tables(buses="bus,name,lon,lat|A,Alpha,30,40|B,,32,41|C,,,")


@pytest.mark.parametrize("grid", [lone_bus, odd_map, lambda: random_grid(1, islands=2)])
def test_odd_grids_are_drawn(client, grid):
    result = client.study(grid(), counts=[2], methods=["contiguous"])
    assert "Price map" in figures(report(result, grid()))


@pytest.mark.parametrize(
    ("analysis", "grid", "options", "title"),
    [
        ("prices", hostile(), {"design": "uniform"}, "Redispatch"),
        ("prices", hostile(), {"design": "zonal", "border": "thermal"}, "Zones"),
        ("prices", two_buses(), {"shed_price": 20, "losses": True}, "Load shed"),
        ("prices", hostile(), {"n_1": True, "shed_price": 500}, "Limits after an outage"),
        ("prices", two_buses(), {"periods": "1:"}, "Generation"),
        ("powerflow", hostile(), {"n_1": True}, "Outages"),
        ("powerflow", case("case14"), {"max_voltage": 1.03}, "Broken limits"),
        ("trace", EXAMPLES["example:bialek4"], {}, "Who supplies whom"),
        ("trace", hostile(), {"method": "postage"}, "What loads pay"),
        ("trace", hostile(), {"model": "ac", "quantity": "mva"}, "What generators pay"),
        ("tariff", EXAMPLES["example:msdp11"], {}, "Prices and routes"),
        ("tariff", two_buses(), {"bus": "B", "mw": 5, "basis": "cheapest"}, "The quote"),
        ("zones", hostile(), {"count": 1}, "Zone map"),
        ("losses", hostile(), {"contracts": hostile_contracts()}, "Corrected offers"),
        ("game", hostile(), {"group": "unit", "down": 30}, "Payoffs"),
    ],
)
def test_each_analysis_is_its_own_report(client, analysis, grid, options, title):
    page = report(getattr(client, analysis)(grid, **options), grid)
    assert title in figures(page)
    assert page.count("<section id=") == 2


def test_a_game_on_bids_needs_no_grid(client):
    page = report(client.game("example:turkey-2008-07-13", up=1000), None)
    assert {"Merit order", "Dendrogram of bidders", "Payoffs"} <= set(figures(page))


def test_the_report_imports_no_service_and_no_solver():
    code = "import sys, gridfare.report; print(*{name.split('.')[0] for name in sys.modules})"
    code += "; print(*{name.split('.')[1] for name in sys.modules if name.startswith('gridfare.')})"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    packages, own = (set(line.split()) for line in ran.stdout.splitlines())
    assert own == {"report"}
    assert not packages & {"highspy", "piqp", "clarabel", "pyomo", "sklearn", "plotly"}
