"""What must hold on any grid: seeded random ones with loops and islands, and two real cases."""

import numpy as np
import pandas as pd
import pytest

from tests.support.grids import case, random_grid

SIDES = ("generator", "load")


def awkward_grid(seed):
    """Two islands, with a shunt, a lossy link, storage and a phase shifter that drives a loop."""
    grid = random_grid(seed, buses=14, islands=2)
    grid["buses"].loc[3, "shunt_mw"] = 2.0
    grid["branches"].loc[7, ["shift_deg", "limit_mw"]] = 9.0, np.nan
    grid["branches"]["limit_mw"] *= 4
    grid["links"] = pd.DataFrame(
        [{"link": "k", "from_bus": "b2", "to_bus": "b9", "max_mw": 20, "loss_fraction": 0.02}]
    )
    grid["storage"] = pd.DataFrame([{"storage": "s", "bus": "b4", "max_mw": 15, "max_mwh": 30}])
    return grid


def source_of(name):
    return awkward_grid(name) if isinstance(name, int) else case(name)


def by_branch(table, side, branches, column="mwh"):
    parts = table[table["side"] == side].groupby("branch")[column].sum()
    return parts.reindex(branches, fill_value=0).to_numpy()


def hourly(flows):
    hours = flows.periods.set_index("period")["hours"]
    return flows.branches.assign(hours=flows.branches["period"].map(hours))


def iterated_flows(flows, side):
    """Bialek's gross or net flows in MWh, by plain iteration of P' = own + Σ share · P'."""
    totals = []
    for period, rows in hourly(flows).groupby("period"):
        start, end = rows["from_mw"], rows["to_mw"]
        carries = (np.maximum(start, end) > 1e-6) & (np.minimum(start, end) < -1e-6)
        idle, rows = rows[~carries], rows[carries]
        sign = 1 if side == "generator" else -1
        users = flows.injections[flows.injections["period"] == period]
        buses = pd.Index(flows.buses["bus"].unique())

        def at(bus, mw, buses=buses):
            return np.bincount(buses.get_indexer(bus), mw, len(buses))

        drawn = at(idle["from_bus"], idle["from_mw"]) + at(idle["to_bus"], idle["to_mw"])
        own = at(users["bus"], np.maximum(sign * users["p_mw"], 0)) + np.maximum(-sign * drawn, 0)
        forward = sign * rows["from_mw"] > 0
        tail = buses.get_indexer(np.where(forward, rows["from_bus"], rows["to_bus"]))
        head = np.where(forward, rows["to_bus"], rows["from_bus"])
        through = own + at(head, np.where(forward, rows["to_mw"], rows["from_mw"]) * -sign)
        share = np.where(forward, rows["from_mw"], rows["to_mw"]) * sign / through[tail]
        head, traced = buses.get_indexer(head), own
        for _ in range(600):
            traced = own + np.bincount(head, share * traced[tail], len(buses))
        totals.append(pd.Series(share * traced[tail] * rows["hours"].to_numpy(), rows["branch"]))
    return pd.concat(totals).groupby(level=0).sum()


def assert_money_and_losses_add_up(result, flows):
    summary, charges = result.summary, result.charges
    assert charges["cost"].sum() == pytest.approx(summary["allocated_cost"])
    total = summary["allocated_cost"] + summary["unallocated_cost"]
    assert total == pytest.approx(summary["network_cost"])
    rows = hourly(flows)
    lost = rows["hours"] @ (rows["from_mw"] + rows["to_mw"])
    assert list(charges.groupby("side")["loss_mwh"].sum()) == pytest.approx([lost] * 2, abs=1e-5)
    if len(result.settlement):
        assert result.settlement["cost"].sum() == pytest.approx(summary["allocated_cost"])
        assert result.zones["balance"].sum() == pytest.approx(0, abs=1e-6 * total)
    for _, groups in result.groups.groupby("by"):
        assert groups["cost"].sum() == pytest.approx(summary["allocated_cost"])


@pytest.mark.parametrize("model", ["dc", "ac"])
@pytest.mark.parametrize("name", [0, 1, 2, 3, "case300", "case2383wp"])
def test_bialek_parts_add_up_and_are_never_negative(client, name, model):
    grid = client.upload(source_of(name))
    flows = client.powerflow(grid, model=model)
    rows = hourly(flows)
    mean = (rows["hours"] * (rows["from_mw"] - rows["to_mw"]).abs() / 2).where(
        rows[["from_mw", "to_mw"]].min(axis=1) < -1e-6, 0
    )
    mean = mean.groupby(rows["branch"]).sum()
    for convention in ("gross-net", "average") if model == "ac" else ("gross-net",):
        result = client.trace(grid, model=model, convention=convention)
        assert (result.usage["mwh"] > 0).all()
        assert (result.supply["mwh"] >= 0).all()
        assert (result.charges["cost"] >= 0).all()
        for side in SIDES:
            gross_or_net = model == "ac" and convention == "gross-net"
            whole = iterated_flows(flows, side) if gross_or_net else mean
            parts = by_branch(result.usage, side, whole.index)
            assert parts == pytest.approx(whole.to_numpy(), abs=1e-4)
        assert_money_and_losses_add_up(result, flows)
        loads = result.charges.query("side == 'load'").set_index("user")["mwh"]
        supplied = result.supply.groupby("load")["mwh"].sum().reindex(loads.index, fill_value=0)
        assert supplied.to_numpy() == pytest.approx(loads.to_numpy(), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "model"),
    [(0, "dc"), (1, "ac"), (2, "dc"), (3, "ac"), ("case300", "ac"), ("case2383wp", "dc")],
)
def test_ggdf_parts_add_up(client, name, model):
    grid = client.upload(source_of(name))
    flows, result = (
        client.powerflow(grid, model=model),
        client.trace(grid, model=model, method="ggdf"),
    )
    rows = hourly(flows)
    mean = (
        (rows["hours"] * (rows["from_mw"] - rows["to_mw"]).abs() / 2).groupby(rows["branch"]).sum()
    )
    parts = result.usage.groupby(["side", "branch"], as_index=False)["mwh"].sum()
    for side in SIDES:
        assert by_branch(parts, side, mean.index) == pytest.approx(mean.to_numpy(), abs=1e-4)
    assert_money_and_losses_add_up(result, flows)


@pytest.mark.parametrize("seed", range(3))
def test_ggdf_does_not_depend_on_the_slack(client, seed):
    grid, results = awkward_grid(seed), []
    for marked in (["b0", "b7"], ["b5", "b12"]):
        grid["buses"]["reference"] = grid["buses"]["bus"].isin(marked)
        results.append(client.trace(grid, method="ggdf", factors=True))
    first, second = results
    assert set(second.a_factors["reference_bus"]) == {"b5", "b12"}
    assert not np.allclose(first.a_factors["factor"], second.a_factors["factor"])
    for name in ("usage", "charges", "d_factors"):
        pd.testing.assert_frame_equal(first[name], second[name], atol=1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_allocated_and_unallocated_cost_make_the_whole_under_any_options(client, seed):
    rng = np.random.default_rng(seed)
    choices = {
        "method": ["bialek", "ggdf", "postage"],
        "model": ["dc", "ac"],
        "rule": ["per-branch", "pooled"],
        "counterflows": ["absolute", "zero", "credit"],
        "unused": ["users", "socialise", "leave"],
        "netting": [False, True],
        "generator_share": [0, 0.3, 1],
        "min_kv": [None, 200],
    }
    options = {name: values[rng.integers(len(values))] for name, values in choices.items()}
    grid = awkward_grid(seed)
    grid["branches"]["kv"] = rng.choice([110, 380], len(grid["branches"]))
    grid = client.upload(grid)
    result = client.trace(grid, compare=True, **options)
    assert_money_and_losses_add_up(result, client.powerflow(grid, model=options["model"]))
    if options["unused"] == "socialise":
        branches = result.branches
        due = branches["cost"][branches["kv"] >= (options["min_kv"] or 0)].sum()
        assert list(result.comparison.groupby("method")["cost"].sum()) == pytest.approx([due] * 3)


@pytest.mark.parametrize("name", [0, 1, "case300"])
def test_reactive_and_apparent_parts_add_up(client, name):
    grid = client.upload(source_of(name))
    rows = hourly(client.powerflow(grid))
    for quantity, unit in (("mvar", "mvar"), ("mva", "mw")):
        start, end = rows[f"from_{unit}"], rows[f"to_{unit}"]
        size = (start - end).abs() / 2
        if quantity == "mva":
            size = sum(np.hypot(rows[f"{e}_mw"], rows[f"{e}_mvar"]) for e in ("from", "to")) / 2
        carries = (np.maximum(start, end) > 1e-6) & (np.minimum(start, end) < -1e-6)
        whole = (size * rows["hours"] * carries).groupby(rows["branch"]).sum()
        result = client.trace(grid, quantity=quantity, convention="average")
        assert result.summary["model"] == "ac"
        for side in SIDES:
            parts = by_branch(result.usage, side, whole.index)
            assert parts == pytest.approx(whole.to_numpy(), abs=1e-4)
