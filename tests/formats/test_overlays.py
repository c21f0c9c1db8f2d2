"""`costs`, `profiles` and `demand`. Every expected figure is a hand calculation."""

import numpy as np
import pytest

from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.overlays import apply_overlays
from tests.formats.saved import folder, read
from tests.support.grids import case, model, tables

PLAIN = tables(
    buses="bus,zone,population|1,north,300|2,south,100",
    branches="branch,from_bus,to_bus,x_pu|1,1,2,0.1",
    generators="generator,bus,fuel,max_mw|1,1,Hard Coal,100|2,1,wind,50|3,2,gas,200|4,2,gas,200",
    loads="load,bus,mw,mvar|1,1,60,6|2,2,100,10|works,2,40,4",
)
COSTS = "fuel,cost_per_mwh|hard_coal,20|wind,0|gas,50"


def laid(grid=PLAIN, costs=None, profiles=None, demand=None):
    findings = Findings()
    files = (text and File("t.csv", text.replace("|", "\n").encode()) for text in (costs, profiles))
    grid = apply_overlays(model(grid) if isinstance(grid, dict) else grid, *files, demand, findings)
    findings.raise_errors()
    return grid, findings


def test_a_grid_with_no_costs_or_periods_is_priced_over_a_day(either_client):
    given = tables(costs=COSTS, profiles="period,hours,demand,wind|night,8,0.5,1|day,16,1,0.2")
    result = either_client.prices(PLAIN, **given)
    night, day = 50 * 20, 100 * 20 + 90 * 50
    assert result.summary["total_cost"] == pytest.approx(8 * night + 16 * day)
    assert list(result.tables["prices"]["price"]) == pytest.approx([20, 20, 50, 50])
    assert "demand scales 3 loads, wind scales the capacity of 1 generator" in " ".join(
        result.summary["assumptions"]
    )


def test_a_raw_file_is_priced_from_the_command_line(cli, client, reference, tmp_path):
    raw = reference / "data/formats/IEEE_14_bus.raw"
    assert "--costs" in cli("prices", raw).err
    rows = "".join(f"{id};12,5;0;500\n" for id in model(raw).generators.id)
    (tmp_path / "c.csv").write_text("Generator;Cost per MWh;min_mw;max_mw\n" + rows)
    (tmp_path / "p.csv").write_text("period,demand\n1,1\n2,0.5\n")
    ran = cli("prices", raw, "--costs", tmp_path / "c.csv", "--profiles", tmp_path / "p.csv")
    assert f"{259 * 1.5 * 12.5:,.2f}" in ran.out


def test_a_generators_row_comes_before_its_fuels():
    costs = "generator,fuel,cost_per_mwh,max_mw|4,,70,|,gas,50,150|,lignite,9,|1,gas,,"
    grid, findings = laid(costs=costs)
    np.testing.assert_array_equal(grid.generators.cost_per_mwh, [50, np.nan, 50, 70])
    assert list(grid.generators.max_mw) == [150, 50, 150, 150]
    assert ['fuel "lignite"' in text for text in findings.warning_texts] == [True]


def test_steps(client):
    costs = "generator,fuel,cost_per_mwh,mw,price|1,,,40,10|1,,,40,30|,wind,0,,|,gas,50,,"
    result = client.prices(PLAIN, **tables(costs=costs))
    assert result.summary["total_cost"] == pytest.approx(40 * 10 + 40 * 30 + 70 * 50)


@pytest.mark.parametrize("name", ["case9", "case30pwl"])
def test_a_new_cost_replaces_the_whole_curve(name, client):
    grid = model(case(name))
    rows = "".join(f"|{id},7" for id in grid.generators.id)
    result = client.prices(case(name), **tables(costs="generator,cost_per_mwh" + rows))
    assert result.summary["total_cost"] == pytest.approx(7 * grid.loads.mw.sum())


def test_what_a_table_of_costs_does_not_name_is_kept():
    whole = read(folder()).content
    grid, findings = laid(whole, costs="generator,cost_per_mwh,max_mw|Rüzgar,2,|Aliağa gas,,10")
    np.testing.assert_array_equal(grid.generators.cost_per_mwh, [23.31, 2, np.nan])
    assert list(grid.offers.price) == [40.5, 60.25]
    assert "own costs hold for Aliağa gas, =1+1" in findings.assumptions[0]


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        ("generator,cost_per_mwh|9,1", '"9" is not in the grid\'s generators'),
        ("generator,cost_per_mwh|1,1|1,2", "duplicate"),
        ("fuel,cost_per_mwh|gas,1|GAS,2", "duplicate"),
        ("fuel,cost_per_mwh|oil,1", "fuels are Hard Coal, gas, wind"),
        ("generator,cost_per_mwh|,1", "Name a generator or a fuel"),
        ("generator,price|1,5", "For one price, use cost_per_mwh"),
        ("fuel,mw,price|gas,5,5", "A step has a generator"),
        ("generator,cost_per_mwh,mw,price|1,3,,|1,,5,5", "steps too"),
        ("generator,min_mw|1,101", "min_mw is above max_mw for generator 1"),
        ("generator,cost_per_mwh", "no rows"),
        ("bus,zone|1,a", "not a table of costs"),
    ],
)
def test_faulty_costs(costs, cause):
    with pytest.raises(InputError, match=cause):
        laid(costs=costs)


@pytest.mark.parametrize("order", [1, -1])
def test_the_most_particular_column_holds(order):
    columns = {"Demand": 2, "south": 3, "works": 4, "fuel:gas": 0.5, "generator:4": 0.25}
    names, values = (
        ",".join(map(str, list(part)[::order])) for part in (columns, columns.values())
    )
    grid, _ = laid(profiles=f"period,{names}|t,{values}")
    assert grid.load_mw().tolist() == [[120, 300, 160]]
    assert grid.load_mvar().tolist() == [[12, 30, 16]]
    assert grid.available_mw().tolist() == [[100, 50, 100, 50]]


def test_a_column_replaces_the_grids_profile_of_that_name():
    whole = read(folder()).content
    grid, findings = laid(whole, profiles="period,hours,DEMAND|17.07.2019 13:15,3,2")
    assert grid.load_mw().tolist() == [[2 * 1061.5, 2 * 1287.125, 120]]
    assert grid.available_mw()[0, 1] == 0.4 * 1700
    assert not grid.has_given_flows
    assert "given flows" in findings.warning_texts[0]
    with pytest.raises(InputError, match="profile wind has no value for period noon"):
        laid(whole, profiles="period,demand|noon,2")


@pytest.mark.parametrize(
    ("profiles", "cause"),
    [
        ("period,demnd|t,1", 'Did you mean "demand"'),
        ("period,solar|t,1", "names nothing in the grid"),
        ("period,1|t,1", "Call it load:1 or generator:1"),
        ("period,demand,load|t,1,1", "earlier column scales the same"),
        ("period,demand,wind|t,,1", "row 2, demand: This cell is empty"),
        ("period,wind|t,-1", "negative"),
        ("period,demand|t,1|t,2", "duplicate"),
        ("period,demand", "no periods"),
        ("hour,demand|1,1", "not a table of profiles"),
    ],
)
def test_faulty_profiles(profiles, cause):
    with pytest.raises(InputError, match=cause):
        laid(profiles=profiles)


@pytest.mark.parametrize(
    ("profiles", "cause"),
    [
        ("period,demand|t,4200", "not MW or percentages"),
        ("period,demand,north,south|t,1,1,1", "demand: This column scales nothing"),
    ],
)
def test_doubtful_profiles(profiles, cause):
    assert cause in laid(profiles=profiles)[1].warning_texts[0]


def test_demand_is_shared_by_population_and_follows_a_profile():
    grid, _ = laid(demand=400)
    assert grid.load_mw().tolist() == [[300, 100]]
    assert grid.load_mvar()[0] == pytest.approx([30, 10])
    grid, _ = laid(demand=400, profiles="period,demand,load:2|a,1,1|b,0.5,2")
    assert grid.load_mw().tolist() == [[300, 100], [150, 200]]


def test_demand_follows_the_grids_own_profile(client):
    summary = client.prices("example:turkey", demand=30_000, periods="0:1").summary
    assert summary["demand_mwh"] == pytest.approx(30_000 * 0.82)


def test_demand_needs_a_population(cli):
    ran = cli("prices", case("case9"), "--demand", 100)
    assert (ran.code, "population" in ran.err) == (2, True)
