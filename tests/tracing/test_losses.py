"""`losses` against the expected table, hand calculations and dense formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from gridfare_shared.errors import InputError
from tests.support.grids import case, model, random_grid, read_csv, tables

RING = {"grid": "example:contracts4", "contracts": "example:contracts4.contracts"}


def contracts(rows, header="contract,generator,load,mw,price_per_mwh"):
    return tables(c=f"{header}|{rows}")["c"]


def line(**more):
    """One branch that loses 0.02 · 100² ÷ 100 = 2 MW."""
    texts = {
        "buses": "bus|a|b",
        "branches": "branch,from_bus,to_bus,r_pu,x_pu|ab,a,b,0.02,0.1",
        "generators": "generator,bus,p_mw,max_mw,cost_per_mwh|G,a,100,200,40|H,b,0,30,41",
        "loads": "load,bus,mw,mvar|L,b,100,30",
    }
    return tables(**texts | more)


def random_contracts(grid, seed, count=5):
    """Between generators and loads of the first island."""
    rng, grid = np.random.default_rng(seed), model(grid)
    near = len(grid.buses) // 2
    units, loads = (t.id[t.bus < near] for t in (grid.generators, grid.loads))
    columns = {"generator": rng.choice(units, count), "load": rng.choice(loads, count)}
    money = {"mw": rng.uniform(1, 30, count), "price_per_mwh": rng.uniform(20, 60, count)}
    return pd.DataFrame({"contract": [f"c{k}" for k in range(count)], **columns, **money})


@pytest.mark.parametrize(("distribution", "total"), [("optimal", 8.3285), ("actual", 10.7066)])
def test_the_expected_table(either_client, reference, distribution, total):
    data = reference / "data"
    options = {"contracts": data / "contracts4.contracts.csv", "distribution": distribution}
    result = either_client.losses(data / "contracts4", loss_price=50, **options)
    expected = read_csv(reference / "expected" / "losses" / "contracts4.csv")
    expected = expected[expected["distribution"] == distribution].set_index("contract")
    owners = result.networks.pivot(index="contract", columns="owner", values="loss_mw")
    found = result.contracts.set_index("contract").assign(
        west_mw=owners["West"], east_mw=owners["East"]
    )
    for name in ("loss_mw", "west_mw", "east_mw", "corrected_price"):
        assert list(found.loc[expected.index, name]) == pytest.approx(
            list(expected[name]), abs=1e-4
        )
    assert found.loc["uncontracted", "loss_mw"] == pytest.approx(0, abs=1e-9)
    assert result.summary["loss_mwh"] == pytest.approx(total, abs=1e-4)
    assert result.summary["economic_loss_mwh"] == pytest.approx(7.1520, abs=1e-4)
    assert list(result.dispatch["economic_mw"]) == pytest.approx([164, 136], abs=1e-3)


@pytest.mark.parametrize("kind", ["dc", "ac"])
@pytest.mark.parametrize("name", [0, 1, 2, "case300", "case2383wp"])
def test_shares_add_up_and_the_distributions_are_in_order(client, name, kind):
    source = random_grid(name, buses=14, islands=2) if isinstance(name, int) else case(name)
    grid, deals = client.upload(source), random_contracts(source, 1)
    flows = client.powerflow(grid, model=kind)
    r_pu = np.tile(model(source).branches.r_pu, len(flows.periods))
    lost = (
        flows.branches["loss_mw"] if kind == "ac" else r_pu * flows.branches["from_mw"] ** 2 / 100
    )
    for distribution in ("optimal", "actual"):
        result = client.losses(grid, contracts=deals, model=kind, distribution=distribution)
        periods = result.periods
        assert list(result.branches["actual_loss_mw"]) == pytest.approx(list(lost), abs=1e-5)
        for table in (result.contracts, result.networks):
            shares = table.groupby("period", sort=False)["loss_mw"].sum()
            assert list(shares) == pytest.approx(list(periods[f"{distribution}_loss_mw"]))
        assert (periods["economic_loss_mw"] < periods["optimal_loss_mw"]).all()
        assert (periods["optimal_loss_mw"] <= periods["actual_loss_mw"]).all()
        moved = result.dispatch["economic_mw"] - result.dispatch["p_mw"]
        assert moved.groupby(result.dispatch["period"]).sum().abs().max() < 1e-3


@pytest.mark.parametrize("distribution", ["optimal", "actual"])
@pytest.mark.parametrize("seed", range(3))
def test_contracts_that_cover_everything_leave_nothing_uncontracted(client, seed, distribution):
    grid = random_grid(seed, periods=1)
    grid["loads"], grid["profiles"]["demand"] = grid["loads"][:-1], 1.0
    grid["branches"]["owner"] = np.resize(["X", "Y", "Z"], len(grid["branches"]))
    grid["branches"]["tap"] = np.resize([1, 0.95], len(grid["branches"]))
    output = client.powerflow(grid, model="dc").generators
    deals = output.merge(grid["loads"], how="cross")
    deals["mw"] *= deals["p_mw"].clip(lower=0) / output["p_mw"].sum()
    deals = deals[["generator", "load", "mw"]].assign(contract=deals.index, price_per_mwh=40)
    result = client.losses(grid, contracts=deals, distribution=distribution)
    rest = result.networks.query("contract == 'uncontracted'")
    assert list(rest["loss_mw"]) == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize("distribution", ["optimal", "actual"])
def test_ac_matches_the_dense_formulas(client, distribution):
    source = case("case6ww")
    grid, buses = model(source), client.powerflow(source).buses
    branches, units = grid.branches, grid.generators
    v = (buses["vm_pu"] * np.exp(1j * np.radians(buses["va_deg"]))).to_numpy()
    m = np.eye(6)[branches.from_bus] - np.eye(6)[branches.to_bus]
    r, z = branches.r_pu, branches.r_pu + 1j * branches.x_pu

    def c(by):
        return m / by[:, None] @ np.linalg.pinv(m.T @ (m / by[:, None]), 1e-10)

    injected = m.T @ (m @ v / z)
    divide = c(r if distribution == "optimal" else z)
    own = divide @ (np.eye(6)[0] - np.eye(6)[4]) * np.conj(0.3 * (1 + 1j) / v[4])
    expected = 100 * r @ (divide @ injected * np.conj(own)).real
    deal = contracts("c,1,5,30,10")
    result = client.losses(source, contracts=deal, model="ac", distribution=distribution)
    assert result.contracts["loss_mw"][0] == pytest.approx(expected)

    def loss(moved_mw):
        moved = np.eye(6)[units.bus].T @ moved_mw / 100 / np.conj(v)
        return 100 * r @ np.abs(c(r) @ (injected + moved)) ** 2

    output = result.dispatch["p_mw"].to_numpy()
    bounds = np.column_stack([units.min_mw - output, units.max_mw - output])
    least = minimize(
        loss, np.zeros(3), bounds=bounds, constraints={"type": "eq", "fun": sum}, tol=1e-12
    )
    assert result.summary["economic_loss_mwh"] == pytest.approx(least.fun, abs=1e-5)


def test_a_transformers_vector_group_changes_nothing(client):
    results = []
    for shift in (0, 150):
        grid = line(
            buses=f"bus,vm_pu,va_deg|a,1,0|m,1,{-shift}|b,1,{-shift}",
            branches="branch,from_bus,to_bus,r_pu,x_pu,shift_deg"
            f"|am,a,m,0.002,0.02,{shift}|mb,m,b,0.02,0.05,0|again,m,b,0.01,0.09,0",
        )
        results.append(client.losses(grid, contracts=contracts("c,G,L,60,40"), model="ac"))
    for name in ("contracts", "periods"):
        pd.testing.assert_frame_equal(results[0][name], results[1][name], atol=1e-5)


def test_a_partial_contract_and_the_economic_limit(client):
    result = client.losses(line(), contracts=contracts("c,G,L,25,40|spare,G,L,0,10"))
    assert list(result.contracts["loss_mw"]) == pytest.approx([0.5, 0, 1.5])
    assert list(result.contracts["corrected_price"][:2]) == pytest.approx([40.8, 10.8])
    assert result.summary["economic_loss_mwh"] == pytest.approx(0.02 * 70**2 / 100)
    assert any("40 a MWh, the contracts' mean price" in t for t in result.summary["assumptions"])


def test_correction_reorders_the_steps_of_offers(client):
    grid = line(offers="generator,mw,price|G,120,30|G,120,40.5")
    merit = client.losses(grid, contracts=contracts("c,G,L,100,40"), loss_price=50).merit_order
    assert merit.drop(columns="load").to_numpy().tolist() == [
        ["G", 1, 120, 30, pytest.approx(31), 1, 1],
        ["H", 1, 30, 41, pytest.approx(41), 3, 2],
        ["G", 2, 80, 40.5, pytest.approx(41.5), 2, 3],
    ]


def test_each_owner_may_have_its_own_loss_price(either_client):
    """c1 loses 0.83962 MW in West and 6.91187 in East, which takes the mean price."""
    prices = tables(p="owner,loss_price|West,100")["p"]
    result = either_client.losses(**RING, loss_price=prices)
    mean = (260 * 40 + 40 * 41) / 300
    expected = 40 + (100 * 0.83962 + mean * 6.91187) / 230
    assert result.contracts["corrected_price"][0] == pytest.approx(expected, abs=1e-5)


def test_contracts_by_period_count_by_hours(client):
    grid = line(profiles="period,hours|p,0.25|q,3|r,1")
    deals = contracts("c,G,L,50,40,q|c,G,L,150,40,p", "contract,generator,load,mw,price,period")
    result = client.losses(grid, contracts=deals)
    assert list(result.contracts["loss_mw"]) == pytest.approx([3, -1, 1, 1, 2])
    assert result.summary["contract_loss_mwh"] == pytest.approx(3 * 0.25 + 3)
    assert any("exceed the output of generator G" in text for text in result.summary["warnings"])
    last = client.losses(grid, contracts=deals, periods="2:")
    assert list(last.contracts["contract"]) == ["uncontracted"]


def test_every_fault_of_a_contracts_file_is_listed_with_its_row(client):
    grid = line(
        buses="bus|a|b|far",
        generators="generator,bus,p_mw,in_service|Gebze,a,100,true|off,a,0,false|lone,far,0,true",
    )
    with pytest.raises(InputError) as refused:
        client.losses(grid, contracts=contracts("1,Gebse,L,5,40|2,off,L,5,40|3,lone,L,5,40"))
    errors = {f.row: str(f) for f in refused.value.findings if f.severity == "error"}
    assert 'Did you mean "Gebze"?' in errors[2]
    assert "out of service" in errors[3]
    assert "No path of branches" in errors[4]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("c,G,L,-5,40", "at least 0"),
        ("c,G,L,5,", "empty"),
        ("c,G,L,5,40|c,G,L,6,40", "duplicate"),
        ("uncontracted,G,L,5,40", "Rename"),
        ("", "no contracts"),
    ],
)
def test_bad_contracts_are_refused(client, rows, words):
    with pytest.raises(InputError, match=words):
        client.losses(line(), contracts=contracts(rows))


def test_the_wrong_file_or_a_grid_without_resistance_is_refused(client):
    with pytest.raises(InputError, match="contracts are needed here"):
        client.losses("example:contracts4", contracts="example:turkey")
    with pytest.raises(InputError, match="no owners"):
        client.losses(**RING, loss_price=tables(p="owner,loss_price")["p"])
    with pytest.raises(InputError, match="No branch has a resistance"):
        client.losses("example:bialek4", contracts=RING["contracts"])


@pytest.mark.parametrize(
    ("grid", "deal"),
    [("example:turkey", "Adana lignite,İstanbul"), ("germany", "81 Brown Coal,64")],
)
def test_the_command_needs_only_contracts(cli, reference, tmp_path, grid, deal):
    source, file = grid if ":" in grid else reference / "data" / grid, tmp_path / "deals.csv"
    contracts(f"c,{deal},100,45").to_csv(file, index=False)
    ran = cli("losses", source, "--contracts", file, "--out", tmp_path / "out")
    assert ran.code == 0
    assert "the contracts' mean price" in ran.out
    periods = read_csv(tmp_path / "out" / "periods.csv")
    assert len(periods) == 24
    assert (periods["economic_loss_mw"] < periods["optimal_loss_mw"]).all()
    assert (periods["optimal_loss_mw"] < periods["actual_loss_mw"]).all()
