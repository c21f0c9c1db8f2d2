"""Networks built and exported with PyPSA, against PyPSA's own answers."""

import shutil

import numpy as np
import pandas as pd
import pypsa
import pytest

from gridfare_shared.formats.files import Bundle, File, open_path
from gridfare_shared.formats.grids._pypsa import standard_types
from tests.formats.saved import assert_same_grid, read, refusal, zipped
from tests.support.grids import read_csv

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
CONDUCTOR = "Al/St 240/40 4-bundle 380.0"


def ring(hours=3.0, model="pi"):
    """Two voltage levels in a loop, with typed and untyped lines and both kinds of tap.

    PyPSA's optimize takes a T transformer's reactance as given, and its pf takes that of the Π.
    """
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=6, freq="3h"))
    n.snapshot_weightings.loc[:, :] = hours
    n.add("Bus", ["007", "NA 1", "c"], v_nom=380)
    n.add("Bus", ["d", "e"], v_nom=110)
    n.add(
        "Line",
        "1",
        bus0="007",
        bus1="NA 1",
        type=CONDUCTOR,
        length=90,
        num_parallel=2,
        s_nom=400,
        s_max_pu=0.7,
    )
    n.add("Line", "2", bus0="NA 1", bus1="c", x=20, r=2, b=1e-4, g=1e-6, s_nom=300)
    n.add("Line", "3", bus0="c", bus1="007", x=30, r=3, s_nom=150)
    n.add("Line", "4", bus0="d", bus1="e", x=8, r=1, s_nom=90)
    n.add(
        "Transformer",
        "1",
        bus0="NA 1",
        bus1="d",
        type="160 MVA 380/110 kV",
        tap_position=2,
        s_nom=160,
    )
    n.add(
        "Transformer",
        "t",
        bus0="c",
        bus1="e",
        x=0.1,
        r=0.004,
        g=0.002,
        b=-0.01,
        s_nom=200,
        tap_ratio=0.97,
        tap_side=1,
    )
    n.transformers["model"] = model
    n.add("Load", "town", bus="c", p_set=[200, 260, 420, 480, 380, 220], q_set=30)
    n.add("Load", "works", bus="d", p_set=90, q_set=[10, 20, 30, 20, 10, -5])
    return n


def market():
    n = ring()
    n.add("Bus", "island")
    n.add(
        "Generator",
        "coal",
        bus="007",
        p_nom=450,
        marginal_cost=20,
        p_min_pu=0.1,
        ramp_limit_up=0.15,
        ramp_limit_down=0.2,
    )
    n.add("Generator", "wind", bus="island", p_nom=200, p_max_pu=[1, 0.9, 0.2, 0, 0.1, 0.8])
    n.add("Generator", "gas", bus="c", p_nom=500, marginal_cost=[60, 61, 75, 90, 70, 55])
    n.add(
        "Generator", "river", bus="e", p_nom=40, marginal_cost=95, p_min_pu=[0.5, 0.2, 0, 0, 0.3, 1]
    )
    n.add("Generator", "kW", bus="e", p_nom=20_000, marginal_cost=0.03, sign=1e-3)
    n.add("Generator", "boiler", bus="007", p_nom=30, marginal_cost=-25, sign=-1)
    n.add("Generator", "retired", bus="c", p_nom=900, active=False)
    n.add("Link", "cable", bus0="island", bus1="NA 1", p_nom=150, efficiency=0.95, marginal_cost=1)
    n.add("Link", "both ways", bus0="e", bus1="007", p_nom=25, p_min_pu=-1)
    n.add(
        "StorageUnit",
        "pump",
        bus="c",
        p_nom=40,
        max_hours=4,
        efficiency_store=0.9,
        efficiency_dispatch=0.85,
        cyclic_state_of_charge=True,
        p_min_pu=-0.5,
        marginal_cost=2,
    )
    n.add(
        "StorageUnit",
        "dam",
        bus="d",
        p_nom=30,
        max_hours=8,
        p_min_pu=0,
        standing_loss=0.01,
        state_of_charge_initial=100,
        inflow=[5, 10, 0, 0, 20, 5],
    )
    return n


def committed():
    n = ring(hours=2.0)
    n.add("Generator", "coal", bus="007", p_nom=350, marginal_cost=20, p_min_pu=0.2)
    n.add(
        "Generator",
        "ccgt",
        bus="c",
        p_nom=250,
        marginal_cost=45,
        committable=True,
        p_min_pu=0.5,
        start_up_cost=900,
        shut_down_cost=100,
        stand_by_cost=40,
        min_up_time=4,
        up_time_before=0,
        min_down_time=3,
        down_time_before=1,
    )
    n.add(
        "Generator",
        "oil",
        bus="e",
        p_nom=60,
        marginal_cost=150,
        committable=True,
        p_min_pu=0.3,
        min_up_time=3,
    )
    n.add("Generator", "peak", bus="c", p_nom=400, marginal_cost=120)
    return n


def exported(n, tmp_path):
    """The path of the netCDF file, once the folder and the zip have given the same grid."""
    n.export_to_csv_folder(tmp_path / "folder")
    n.export_to_netcdf(tmp_path / "n.nc")
    folder = open_path(tmp_path / "folder")
    from_netcdf = read(open_path(tmp_path / "n.nc"))
    for bundle in (folder, zipped({f"n/{file.name}": file.data for file in folder.files})):
        assert_same_grid(read(bundle).content, from_netcdf.content)
    return tmp_path / "n.nc"


def by_period(result, table, key, column, like):
    return result.tables[table].pivot(index="period", columns=key, values=column)[like.columns]


def test_cost_and_prices_are_pypsas(client, tmp_path):
    n = market()
    result = client.prices(exported(n, tmp_path))
    n.remove("Generator", "retired")  # PyPSA cannot build ramp limits beside an inactive unit.
    n.optimize(log_to_console=False)
    assert result.summary["total_cost"] == pytest.approx(n.objective, rel=1e-8)
    theirs = n.buses_t.marginal_price
    np.testing.assert_allclose(
        by_period(result, "prices", "bus", "price", theirs), theirs, atol=1e-5
    )
    assert list(result.tables["flows"]["branch"].unique()) == [*"1234", "transformer:1", "t"]
    assert result.tables["prices"]["period"].iloc[-1] == "2030-01-01T15:00"

    n.export_to_netcdf(tmp_path / "solved.nc")
    assert client.prices(tmp_path / "solved.nc").summary["total_cost"] == pytest.approx(n.objective)


def test_commitment_costs_what_pypsas_does(client, tmp_path):
    n = committed()
    result = client.prices(exported(n, tmp_path), commitment=True, gap=0)
    n.optimize(log_to_console=False, mip_rel_gap=0)
    assert result.summary["total_cost"] == pytest.approx(n.objective, rel=1e-8)


def test_ac_power_flow_is_pypsas(client, tmp_path):
    n = ring(model="t")
    n.buses.loc[["007", "c"], "v_mag_pu_set"] = [1.03, 1.01]
    n.transformers.loc["t", "phase_shift"] = 3.0
    n.add("ShuntImpedance", "bank", bus="d", b=0.001, g=0.0001)
    n.add("Generator", "pq", bus="e", p_set=20, q_set=5)
    n.add("Generator", "slack", bus="007", control="Slack")
    n.add("Generator", "pv", bus="c", control="PV", p_set=[100, 120, 200, 250, 180, 90])
    result = client.powerflow(exported(n, tmp_path))
    n.pf(x_tol=1e-9)
    for column, theirs in (("vm_pu", n.buses_t.v_mag_pu), ("va_deg", np.degrees(n.buses_t.v_ang))):
        np.testing.assert_allclose(
            by_period(result, "buses", "bus", column, theirs), theirs, atol=1e-6
        )


def test_the_standard_types_are_pypsas():
    n = pypsa.Network()
    for ours, columns, theirs in (
        (standard_types.LINE_TYPES, standard_types.LINE_COLUMNS, n.line_types),
        (standard_types.TRANSFORMER_TYPES, standard_types.TRANSFORMER_COLUMNS, n.transformer_types),
    ):
        assert ours == {name: tuple(row) for name, row in theirs[list(columns)].iterrows()}


def test_what_is_not_modelled_is_named(tmp_path):
    n = ring()
    n.add("Generator", "new", bus="c", p_nom_extendable=True, e_sum_max=5)
    n.add("Store", "tank", bus="c", e_nom=10)
    n.add("GlobalConstraint", "co2", sense="<=", constant=1)
    n.add("StorageUnit", "cell", bus="c", p_nom=1, state_of_charge_set=[np.nan] * 5 + [1])
    n.add(
        "Link", "cable", bus0="c", bus1="d", p_nom=1, p_min_pu=-1, efficiency=0.9, ramp_limit_up=0.1
    )
    n.lines_t.s_max_pu["2"] = np.linspace(0.5, 1, 6)
    n.snapshot_weightings["stores"] = 1.0
    warnings = "\n".join(read(open_path(exported(n, tmp_path))).info.warnings)
    for named in (
        "Extendable capacity is not modelled (generators new)",
        "e_sum_max is not modelled (generators new)",
        "(stores tank)",
        "(global_constraints co2)",
        "state_of_charge_set is not modelled (storage_units cell)",
        "ramp_limit_up is not modelled (links cable)",
        "runs backwards",
        "s_max_pu varies over time, which is not modelled (lines 2)",
        "stores weighting",
    ):
        assert named in warnings


def test_what_cannot_be_left_out_is_refused():
    links = "name,bus0,bus1,bus2,efficiency\nchp,a,b,a,0.4\npump,a,b,,3\n"
    findings = refusal(old_folder(links=links, line_types="name\n")).findings
    assert {(f.file, f.row, f.column) for f in findings} == {
        ("links.csv", 2, "bus2"),
        ("links.csv", 3, "efficiency"),
        ("lines.csv", 2, "type"),
    }


def one_bus():
    n = pypsa.Network()
    n.add("Bus", "a")
    n.add("Load", "l", bus="a", p_set=5)
    return n


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda n: n.set_investment_periods([2030, 2040]), "Investment periods"),
        (lambda n: n.set_scenarios({"wet": 0.5, "dry": 0.5}), "Scenarios"),
    ],
)
def test_investment_periods_and_scenarios_are_refused(change, cause, tmp_path):
    change(n := one_bus())
    n.export_to_netcdf(tmp_path / "n.nc")
    assert cause in str(refusal(open_path(tmp_path / "n.nc")))


def test_a_network_without_snapshots(tmp_path):
    grid = read(open_path(exported(one_bus(), tmp_path))).content
    assert (list(grid.periods.id), grid.load_mw().tolist()) == (["now"], [[5]])


OLD = {
    "buses": "name,v_nom,operator\na,100,TSO\nb,100,TSO\n",
    "lines": "name,bus0,bus1,type,length,s_nom\nl,a,b,mine,10,50\n",
    "line_types": "name,r_per_length,x_per_length\nmine,0.1,0.4\n",
    "snapshots": "name,weightings\n2015-01-01 00:00:00,2\n2015-01-01 02:00:00,2\n",
    "loads": "name,bus\nd,b\n",
    "loads-p_set": "name,d\n2015-01-01 00:00:00,10\n2015-01-01 02:00:00,-20\n",
}


def old_folder(**changed):
    return Bundle(
        "n", tuple(File(f"{n}.csv", text.encode()) for n, text in (OLD | changed).items())
    )


def test_an_older_export_with_its_own_line_type():
    grid = read(old_folder()).content
    assert grid.branches.x_pu == pytest.approx([0.4 * 10 / 100])
    assert (list(grid.periods.hours), grid.load_mw().tolist()) == ([2, 2], [[10], [-20]])


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"buses": "name,v_nom\na,100\nb,high\n"}, 'buses.csv, row 3, v_nom: "high" is not'),
        ({"loads": "name,bus\nd,z\n"}, 'loads.csv, row 2, bus: "z" is not in buses.csv'),
        ({"loads-p_set": "name,d\n0,10\n"}, "1 rows, and there are 2 snapshots"),
        ({"loads-p_set": "name,d\n0,10\n1,\n"}, "series of d has empty cells"),
    ],
)
def test_faults_in_a_folder(changed, cause):
    assert cause in str(refusal(old_folder(**changed)))


def test_germany(client, reference):
    folder, netcdf = reference / "data/germany", reference / "data/formats/germany.nc"
    assert_same_grid(read(open_path(folder)).content, read(open_path(netcdf)).content)
    assert client.prices(netcdf).summary["total_cost"] == pytest.approx(6684817.32, abs=0.01)


def test_germany_without_storage(client, reference, tmp_path):
    without = shutil.ignore_patterns("storage_units.csv")
    result = client.prices(
        shutil.copytree(reference / "data/germany", tmp_path / "g", ignore=without)
    )
    assert result.summary["total_cost"] == pytest.approx(6948581.27, abs=0.01)
    expected = read_csv(reference / "expected/prices/germany_no_storage.csv")
    both = expected.merge(result.tables["prices"], on=["period", "bus"])
    assert len(both) == 585 * 24
    np.testing.assert_allclose(both["price_y"], both["price_x"], atol=0.01)


def test_a_workbook_and_classic_netcdf(tmp_path):
    n = market()
    n.export_to_csv_folder(tmp_path / "folder")
    n.export_to_excel(tmp_path / "n.xlsx")
    n.export_to_netcdf().to_netcdf(tmp_path / "n.nc", engine="scipy")
    folder = read(open_path(tmp_path / "folder"))
    for name in ("n.xlsx", "n.nc"):
        dataset = read(open_path(tmp_path / name))
        assert (dataset.info.format, dataset.info.warnings) == ("PyPSA", folder.info.warnings)
        assert_same_grid(dataset.content, folder.content)
