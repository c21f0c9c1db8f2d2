"""What must hold on any grid."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.grids import case, random_grid


def grid_for(seed):
    """Loops, parallel and marked branches, islands, a negative load, and idle buses."""
    grid = random_grid(seed, buses=10 + seed % 7, islands=1 + seed % 2, quadratic=seed % 3 == 0)
    rng = np.random.default_rng(seed)
    branches, units = grid["branches"], grid["generators"]
    grid["buses"] = pd.DataFrame({"bus": [*grid["buses"].bus, "stub", "alone"]})
    branches.loc[len(branches)] = ["spur", "b0", "stub", 0.01, 0.1, 50, 10]
    branches["constrained"] = rng.random(len(branches)) < 0.1
    units["fuel"] = rng.choice(["coal", "gas", "wind"], len(units))
    return grid


def search_all_paths(result):
    """Bus by stage: the least price over every path without a repeated bus, walked one by one."""
    onward, stages = defaultdict(list), result.summary["stages"]
    for line in result.transport.itertuples():
        for tail, head, way in (
            (line.from_bus, line.to_bus, "forward"),
            (line.to_bus, line.from_bus, "back"),
        ):
            if line.closed not in (way, "both"):
                onward[tail].append((head, line.transport_per_mwh, line.loss_fraction))
    best = {bus: [np.inf] * (stages + 1) for bus in result.stages.bus}

    def walk(path, price):
        row = best[path[-1]]
        row[len(path) - 1] = min(row[len(path) - 1], price)
        for head, toll, loss in onward[path[-1]] if len(path) <= stages else ():
            if head not in path:
                walk([*path, head], (price + toll) / (1 - loss))

    for plant in result.plants.dropna(subset="price").itertuples():
        walk([plant.bus], plant.price)
    return np.minimum.accumulate(list(best.values()), axis=1), onward


def check_identities(result):
    summary, tariffs = result.summary, result.tariffs
    expected, onward = search_all_paths(result)
    price = result.stages.price.fillna(np.inf).to_numpy().reshape(expected.shape)
    np.testing.assert_allclose(price, expected, rtol=1e-10)
    assert (price[:, 1:] <= price[:, :-1]).all()

    plants = {plant.generator: plant for plant in result.plants.itertuples()}
    for row in result.stages.dropna(subset="price").itertuples():
        route, walked = row.route.split(" > "), plants[row.source].price
        assert (route[0], route[-1]) == (plants[row.source].bus, row.bus)
        assert len(route) <= row.stage + 1
        for tail, head in pairwise(route):
            walked = min((walked + t) / (1 - loss) for to, t, loss in onward[tail] if to == head)
        assert abs(walked - row.price) < 1e-9 * (1 + walked)

    assert (tariffs.tariff * tariffs.demand_mwh).sum() == approx(
        summary["revenue_requirement"], rel=1e-12
    )
    assert tariffs.flat_payment.sum() == approx(summary["revenue_requirement"], rel=1e-12)
    assert summary["buses_paying_less"] > 0
    assert summary["buses_paying_more"] > 0
    shares = result.mix.groupby("bus").share.sum()
    assert set(shares.index) == set(tariffs.dropna(subset="blended_price").bus)
    np.testing.assert_allclose(shares, 1, atol=1e-7)
    assert tariffs.losses.min() > -1e-9


@pytest.mark.parametrize("seed", range(12))
def test_random_grids(client, seed):
    basis = ("blended", "cheapest")[seed // 2 % 2]
    check_identities(client.tariff(grid_for(seed), stages=2 + seed % 5, basis=basis))


@pytest.mark.parametrize("name", ["case300", "case2383wp"])
def test_real_grids(client, name):
    check_identities(client.tariff(case(name)))


@pytest.mark.parametrize("seed", range(4))
def test_the_blend_hands_on_every_fuel_and_every_cost(client, seed):
    grid = grid_for(seed)
    result = client.tariff(grid)
    tariffs, plants, lines = result.tariffs, result.plants, result.transport
    hours, demand = grid["profiles"].hours, grid["profiles"].demand
    made = plants.groupby("fuel").mwh.sum().to_dict() | {"negative load": 8 * hours @ demand}
    used = result.mix.groupby("fuel").mwh.sum()
    assert used.reindex(made, fill_value=0).to_dict() == approx(made, abs=1e-3)
    mean_price = plants.cost.sum() / plants.mwh.sum()
    assert (tariffs.production * tariffs.demand_mwh).sum() == approx(mean_price * used.sum())
    tolls = lines.transport_per_mwh @ lines.mean_flow_mw * hours.sum()
    assert (tariffs.transport * tariffs.demand_mwh).sum() == approx(tolls)


@pytest.mark.parametrize(("seed", "connect"), [(1, "load"), (7, "plant")])
def test_the_best_buses_are_those_of_quoting_every_bus(client, seed, connect):
    grid = client.upload(grid_for(seed))
    options = {"mw": 25, "connect": connect, "periods": "0:1"}
    result = client.tariff(grid, alternatives=3, **options)
    accepted = []
    for bus in result.tariffs.bus:
        quoted = client.tariff(grid, bus=bus, alternatives=0, **options)
        assert quoted.quote.mw.sum() <= 25 + 1e-9
        if quoted.summary["quote_verdict"] == "accepted":
            accepted.append(quoted.summary["quote_price"])
    assert accepted
    assert list(result.alternatives.price) == approx(
        sorted(accepted, reverse=connect == "plant")[:3]
    )


@pytest.mark.parametrize("fit_flows", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_check_equals_a_power_flow_with_the_new_load(client, seed, fit_flows):
    grid = random_grid(seed, periods=1)
    result = client.tariff(grid, bus="b3", mw=30, fit_flows=fit_flows)
    output = client.powerflow(grid, model="dc").generators.set_index("generator").p_mw
    output = output.add(result.quote.groupby("generator").mw.sum(), fill_value=0)
    grid["generators"]["p_mw"] = grid["generators"].generator.map(output)
    grid["loads"].loc[len(grid["loads"])] = ["new", "b3", result.summary["quote_mw"], ""]
    flows = client.powerflow(grid, model="dc").branches.set_index("branch").from_mw
    overloaded = (flows.abs() > grid["branches"].set_index("branch").limit_mw + 1e-3).any()
    assert result.quote_flows.overload_mw.any() == overloaded
    assert not (fit_flows and overloaded)
    assert len(result.quote_flows) or fit_flows
    assert list(result.quote_flows.after_mw) == approx(list(flows[result.quote_flows.branch]))
