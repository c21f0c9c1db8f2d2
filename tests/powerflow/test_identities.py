"""What holds on any grid, on seeded random ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.powerflow.physics import check_balance, check_ohm, operated_grid
from tests.support.grids import model, random_grid

SEEDS = range(3)
SLACKS = ["single", "distributed"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("slack", SLACKS)
@pytest.mark.parametrize("options", [{"model": "dc"}, {}, {"q_limits": True}], ids=str)
def test_every_bus_balances(client, seed, slack, options):
    grid = operated_grid(seed, buses=16, islands=1 + seed % 2)
    result = client.powerflow(grid, slack=slack, **options)
    check_balance(result)
    if "model" not in options:
        check_ohm(model(grid), result)
    hours = result.injections.period.map(grid["profiles"].set_index("period").hours)
    lost = (result.injections.p_mw * hours).sum()
    assert result.summary["loss_mwh"] == pytest.approx(lost, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("slack", ["b0", "b5", "distributed"])
def test_ptdf_gives_the_dc_flows_for_any_slack(client, seed, slack):
    grid = operated_grid(seed, periods=1)
    ids, buses = list(grid["branches"].branch), list(grid["buses"].bus)
    flows = client.powerflow(grid, model="dc")
    grid["generators"].loc[[0, 1], "bus"] = ["b0", "b5"]
    grid["buses"]["reference"] = grid["buses"].bus == slack
    kind = "distributed" if slack == "distributed" else "single"
    table = client.powerflow(grid, model="dc", slack=kind, ptdf=ids).ptdf
    ptdf = table.pivot(index="branch", columns="bus", values="factor").loc[ids, buses]

    # A shifter drives what a pair of injections at its ends would, less its own part.
    lines = grid["branches"]
    own = -100 * np.radians(lines.shift_deg) / (lines.x_pu * lines.tap)
    driven = (
        own.to_numpy() - (ptdf[lines.from_bus].to_numpy() - ptdf[lines.to_bus].to_numpy()) @ own
    )
    assert_allclose(ptdf @ flows.buses.p_mw.to_numpy() + driven, flows.branches.from_mw, atol=1e-8)
    capacity = grid["generators"].groupby("bus").max_mw.sum()
    taken = ptdf[capacity.index] @ capacity if slack == "distributed" else ptdf[slack]
    assert_allclose(taken, 0, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dc_model", ["reactance", "admittance"])
def test_replaying_the_optimum_gives_its_flows(client, seed, dc_model):
    grid = random_grid(seed, islands=1 + seed % 2)
    ends = {"link": ["k"], "from_bus": "b1", "to_bus": "b11"}
    grid["links"] = pd.DataFrame(ends | {"max_mw": 40, "loss_fraction": 0.03})
    grid["storage"] = pd.DataFrame(
        {"storage": ["s"], "bus": "b3", "max_mw": 20, "max_mwh": 60, "initial_mwh": 30}
    )
    options = {"dc_model": dc_model, "shed_price": 70}
    priced, result = client.prices(grid, **options), client.powerflow(grid, model="dc", **options)
    assert_allclose(result.branches.from_mw, priced.flows.flow_mw, atol=1e-5)
    assert_allclose(result.generators.p_mw, priced.dispatch.p_mw, atol=1e-5)
    assert_allclose(result.links.to_mw, priced.links.to_mw, atol=1e-5)
    assert result.summary["demand_mwh"] == pytest.approx(priced.summary["demand_mwh"])
    assert result.summary["overloads"] == result.summary["other_violations"] == 0
    check_balance(result)
    check_balance(client.powerflow(grid, **options))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("options", [{}, {"q_limits": True, "slack": "distributed"}], ids=str)
def test_a_period_does_not_depend_on_those_before(client, seed, options):
    grid = client.upload(operated_grid(seed, periods=5))
    whole, alone = (client.powerflow(grid, periods=p, **options) for p in ("0:5", "4:5"))
    last = whole.buses[whole.buses.period == "t4"]
    assert_allclose(last[["vm_pu", "va_deg"]], alone.buses[["vm_pu", "va_deg"]], atol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_screen_and_lodf_equal_solving_each_outage(client, seed):
    grid = operated_grid(seed, buses=8, periods=2)
    lines = grid["branches"]
    lines["emergency_mw"] = np.where(lines.index % 2, 0.8 * lines.limit_mw, np.nan)
    lines.loc[seed, "x_pu"] = 0
    limit = np.tile(lines.emergency_mw.fillna(lines.limit_mw), 2)
    result = client.powerflow(grid, model="dc", n_1=True, lodf=list(lines.branch))
    before, expected = result.branches.from_mw.to_numpy(), {}
    for at, outage in enumerate(lines.branch):
        factors = result.lodf.factor[result.lodf.outage == outage].to_numpy()
        if outage in set(result.splits.outage):
            assert np.isnan(factors).all()
            continue
        opened = grid | {"branches": lines.assign(in_service=lines.branch != outage)}
        after = client.powerflow(opened, model="dc").branches
        base = before.reshape(2, -1)
        assert_allclose((base + np.outer(base[:, at], factors)).ravel(), after.from_mw, atol=1e-7)
        allowed = np.where(abs(before) > limit, abs(before) + 0.01 * limit, limit)
        for row in after[after.from_mw.abs() > allowed + 1e-3].itertuples():
            expected[row.period, outage, row.branch] = row.from_mw
    assert expected
    found = result.outages.set_index(["period", "outage", "branch"]).flow_mw.to_dict()
    assert found == pytest.approx(expected)
    assert result.summary["insecure_outages"] == len({key[:2] for key in expected})


@pytest.mark.parametrize("seed", SEEDS)
def test_no_impedance_is_the_limit_of_a_small_one(client, seed):
    grid = operated_grid(seed)
    grid["generators"].loc[1:, "v_pu"] = np.nan
    grid["buses"]["reference"] = grid["buses"].bus == grid["generators"].bus[0]
    grid["loads"][["mw", "mvar"]] *= 0.5
    grid["branches"].loc[2, ["tap", "shift_deg"]] = 1.02, 3.0
    results = []
    for x_pu in (0, 1e-8):
        grid["branches"].loc[[0, 2, 5], ["r_pu", "x_pu"]] = 0, x_pu
        results.append(client.powerflow(grid))
    check_balance(results[0])
    for table, columns, atol in (
        ("buses", ["vm_pu", "va_deg"], 1e-4),
        ("branches", ["from_mw", "to_mw", "from_mvar", "to_mvar"], 1e-3),
    ):
        assert_allclose(results[0][table][columns], results[1][table][columns], atol=atol)
