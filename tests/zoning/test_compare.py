"""Zonings ranked by the redispatch that their markets need."""

import pandas as pd
import pytest

from gridfare_shared.errors import NoSolutionError
from tests.support.grids import case, random_grid, tables
from tests.zoning.maps import notes


def bottleneck(far_mw=200):
    """Power costs 10 at a and 50 at d. Only 40 MW can pass from b to c, and d needs 100."""
    return tables(
        buses="bus|a|b|c|d",
        branches="branch,from_bus,to_bus,x_pu,limit_mw|1,a,b,0.1,|2,b,c,0.1,40|3,c,d,0.1,",
        generators=f"generator,bus,max_mw,cost_per_mwh|near,a,200,10|far,d,{far_mw},50",
        loads="load,bus,mw|town,d,100",
    )


def test_a_bottleneck_by_hand(either_client):
    """One price must move 60 MW: 60 · (50 − 10), and 5 on each of the 120 MWh moved."""
    result = either_client.zones(
        bottleneck(), compare=True, counts="2-3", methods="contiguous,kmeans"
    )
    table = result.comparison.set_index(["method", "count"])
    money = ["total_cost", "redispatch_cost", "load_payment", "final_cost"]
    assert table.loc[("uniform", 1), money].tolist() == pytest.approx([1000, 3000, 1000, 4000])
    for row in (("nodal", 4), ("contiguous", 2), ("kmeans", 2)):
        assert table.loc[row, money].tolist() == pytest.approx([3400, 0, 5000, 3400], abs=1e-4)
    assert result.zones["zone"].tolist() == list("1122")
    assert result.summary["redispatch_saved"] == pytest.approx(3000)
    assert table.loc[("contiguous", 2), "rank"] == 1
    assert "Too few prices differ" in table.loc[("kmeans", 3), "note"]
    assert "no result for kmeans 3" in notes(result)


def test_the_gateway_gives_the_same_zones(client, remote):
    here, there = (c.zones("example:turkey", periods="10:14", count=4) for c in (client, remote))
    assert list(here.tables) == list(there.tables)
    for name, table in here.tables.items():
        pd.testing.assert_frame_equal(table, there[name])
    assert here.files["zones.geojson"] == there.files["zones.geojson"]


def test_turkey_beside_independent_costs(client):
    """Nodal and uniform from PyPSA; the grid's own zones from two separate linear programs."""
    result = client.zones("example:turkey", compare=True, count=3, method="kmeans")
    cost = result.comparison.set_index("method")["total_cost"]
    expected = [18094755.95, 17325058.28, 17788064.10]
    assert cost[["nodal", "uniform", "given"]].tolist() == pytest.approx(expected, rel=1e-7)
    alone = client.prices("example:turkey", design="zonal", zones=result.zones).summary
    assert result.summary["redispatch_cost"] == pytest.approx(alone["redispatch_cost"])
    assert cost["kmeans"] == pytest.approx(alone["total_cost"])


@pytest.mark.parametrize(("seed", "border"), [(1, "flow-based"), (2, "thermal")])
def test_every_row_holds_the_identities(client, seed, border):
    options = {
        "counts": [2, 4] if border == "thermal" else [3],
        "redispatch_premium": 0,
        "border": border,
    }
    result = client.zones(random_grid(seed), compare=True, **options)
    table = result.comparison.query("status == 'solved'")
    assert set(table["method"]) >= {"contiguous", "kmeans", "maxp", "skater", "given"}
    cost = table.set_index("method")["total_cost"]
    assert cost.between(cost["uniform"] - 1e-3, cost["nodal"] + 1e-3).all()
    assert table["final_cost"].to_numpy() == pytest.approx(cost["nodal"], rel=1e-6)
    assert table["redispatch_cost"].diff().min() > -1e-2
    assert table["rank"].dropna().tolist() == list(range(1, len(table) - 1))
    best = table[table["rank"].notna() & (table["method"] != "given")].iloc[0]
    assert (result.summary["method"], result.summary["count"]) == (best["method"], best["count"])
    assert result.summary["explained"] == pytest.approx(best["explained"])


def test_one_price_leaves_nothing_to_compare(client):
    result = client.zones(case("case14"), compare=True, count=2)
    assert result.summary["count"] == 1
    assert result.comparison.query("status == 'solved'")["method"].tolist() == ["nodal", "uniform"]


@pytest.mark.parametrize("compare", [False, True])
def test_an_infeasible_grid_is_explained(client, compare):
    with pytest.raises(NoSolutionError, match="50"):
        client.zones(bottleneck(far_mw=10), compare=compare, count=2)


def test_no_zoning_that_meets_the_floor(client):
    options = {"count": 2, "method": "skater", "floor": 0.4, "size": "demand"}
    with pytest.raises(NoSolutionError, match="No zoning could be cleared") as error:
        client.zones(bottleneck(), compare=True, **options)
    assert "comparison" in error.value.result.tables
