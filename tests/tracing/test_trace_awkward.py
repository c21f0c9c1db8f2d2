"""Signs, circulating flow and imbalance."""

import pytest

from gridfare_shared.errors import InputError
from tests.support.grids import case, tables


def given(branches, generators, loads, buses="bus|a|b|c", **more):
    return tables(
        buses=buses,
        branches=f"branch,from_bus,to_bus,from_mw,to_mw|{branches}",
        generators=f"generator,bus,p_mw|{generators}",
        loads=f"load,bus,mw|{loads}",
        **more,
    )


def usage(result):
    return result.usage.set_index(["side", "user", "branch"])["mwh"].to_dict()


def test_sources_and_sinks_are_traced_by_their_sign(client):
    grid = given(
        "ab,a,b,100,-100",
        "G,a,60|pump,b,-50",
        "roof,a,-30|L,b,40",
        buses="bus,shunt_mw|a,0|b,5",
        storage="storage,bus,max_mw,max_mwh,p_mw|out,a,10,10,10|in,b,10,10,-5",
    )
    sources = {"G": 60, "load:roof": 30, "storage:out": 10}
    sinks = {"generator:pump": 50, "L": 40, "shunt:b": 5, "storage:in": 5}
    assert usage(client.trace(grid)) == pytest.approx(
        {("generator", user, "ab"): mw for user, mw in sources.items()}
        | {("load", user, "ab"): mw for user, mw in sinks.items()}
    )


def test_the_oddities_of_case89pegase_are_users(client):
    users = client.trace(case("case89pegase")).charges.query("mwh > 0")
    found = set(zip(users["side"], users["kind"], strict=True))
    assert {("generator", "load"), ("load", "generator"), ("load", "shunt")} <= found


def test_each_end_of_a_link_is_a_user(client):
    grid = given(
        "ab,a,b,50,-50",
        "G,a,50",
        "L,c,49",
        links="link,from_bus,to_bus,max_mw,p_mw,loss_fraction|k,b,c,99,50,0.02",
    )
    supply = client.trace(grid).supply.set_index(["generator", "load"])["mwh"].to_dict()
    assert supply == pytest.approx({("G", "link:k@b"): 50, ("link:k@c", "L"): 49})


def test_a_user_whose_sign_changes_is_on_both_sides(client):
    grid = tables(
        buses="bus|a|b",
        branches="branch,from_bus,to_bus,x_pu|ab,a,b,0.1",
        generators="generator,bus,p_mw|G,a,0",
        loads="load,bus,mw,profile|L,b,10,sun",
        profiles="period,sun|night,1|noon,-3",
    )
    assert usage(client.trace(grid)) == pytest.approx(
        {
            ("generator", "G", "ab"): 10,
            ("load", "L", "ab"): 10,
            ("generator", "load:L", "ab"): 30,
            ("load", "generator:G", "ab"): 30,
        }
    )


def test_a_loop_with_sources_in_it(client):
    """G1's share x of ab solves 100 x = 40 + 60 · (100 x ÷ 120), so x = 0.8."""
    grid = given("ab,a,b,100,|bc,b,c,120,|ca,c,a,60,", "G1,a,40|G2,b,20", "L,c,60")
    found = usage(client.trace(grid))
    expected = {"ab": (80, 20), "bc": (80, 40), "ca": (40, 20)}
    for branch, parts in expected.items():
        assert (
            found["generator", "G1", branch],
            found["generator", "G2", branch],
        ) == pytest.approx(parts)
        assert found["load", "L", branch] == pytest.approx(sum(parts))


@pytest.mark.parametrize(
    ("flows", "mw"),
    [("ab,a,b,50,|bc,b,c,50,|ca,c,a,50,", 0), ("ab,a,b,53,-52|bc,b,c,52,-51|ca,c,a,51,-50", 3)],
)
def test_a_loop_that_no_power_leaves_has_no_users(client, flows, mw):
    grid = given(f"{flows}|de,d,e,10,", f"G,a,{mw}|H,d,10", "L,e,10", buses="bus|a|b|c|d|e")
    result = client.trace(grid)
    assert set(result.usage["branch"]) == {"de"}
    assert any("circulates on branch ab, bc, ca" in text for text in result.summary["warnings"])
    unallocated = result.branches["cost"][:3].sum()
    assert result.summary["unallocated_cost"] == pytest.approx(unallocated)


def test_a_bus_with_no_through_flow(client):
    result = client.trace(given("ab,a,b,10,|bc,b,c,0,", "G,a,10|off,c,0", "L,b,10|shut,c,0"))
    assert usage(result) == pytest.approx({("generator", "G", "ab"): 10, ("load", "L", "ab"): 10})
    assert not result.charges.isna().any(axis=None)
    assert list(result.charges.query("bus == 'c'")["cost"]) == [0, 0]


@pytest.mark.parametrize("convention", ["gross-net", "average"])
def test_a_branch_fed_from_both_ends_is_a_load_at_each(client, convention):
    grid = given("ab,a,b,2,1|bc,b,c,9,", "G,a,2|H,b,10", "L,c,9")
    result = client.trace(grid, convention=convention)
    assert "ab" not in set(result.usage["branch"])
    supply = result.supply.set_index(["generator", "load"])["mwh"].to_dict()
    assert supply == pytest.approx({("G", "losses:a"): 2, ("H", "losses:b"): 1, ("H", "L"): 9})
    losses = result.charges.set_index("user")["loss_mwh"].to_dict()
    assert losses == pytest.approx({"G": 2, "H": 1, "L": 3})


def test_average_puts_half_of_a_loss_at_each_end(client):
    result = client.trace(given("ab,a,b,102,-98", "G,a,102", "L,b,98"), convention="average")
    expected = {
        ("generator", "G", "ab"): 100,
        ("load", "L", "ab"): 98,
        ("load", "losses:b", "ab"): 2,
    }
    assert usage(result) == pytest.approx(expected)
    assert list(result.charges["loss_mwh"]) == pytest.approx([4, 4])
    assert result.summary["unallocated_cost"] == 0


def test_a_small_imbalance_is_traced_and_is_not_a_loss(client):
    result = client.trace(given("ab,a,b,100,|bc,b,c,0.4,", "G,a,100.7", "L,b,99"))
    parts = result.usage.groupby(["side", "branch"])["mwh"].sum()
    assert list(parts) == pytest.approx([100, 0.4, 100, 0.4])
    assert list(result.charges["loss_mwh"]) == [0, 0]
    assert any("up to 0.7 MW" in text for text in result.summary["warnings"])


def test_a_large_imbalance_names_the_bus_and_period(either_client):
    grid = given(
        "ab,a,b,,",
        "G,a,100",
        "L,b,100",
        flows="period,branch,from_mw,to_mw|mon,ab,100,-100|tue,ab,100,-97.5",
    )
    with pytest.raises(InputError) as refused:
        either_client.trace(grid)
    [finding] = [f for f in refused.value.findings if f.severity == "error"]
    assert 'Bus "b" is out of balance by 2.5 MW in period "tue"' in finding.message
    assert either_client.trace(grid, imbalance=3).summary["loss_mwh"] == pytest.approx(2.5)
    assert either_client.trace(grid, periods="0:1").summary["loss_mwh"] == 0


@pytest.mark.parametrize("method", ["bialek", "ggdf", "postage"])
def test_a_grid_with_no_branches(client, method):
    grid = tables(buses="bus|a", generators="generator,bus,p_mw|G,a,5", loads="load,bus,mw|L,a,5")
    result = client.trace(grid, method=method, compare=True)
    assert result.summary["network_cost"] == 0
    assert list(result.charges["mwh"]) == [5, 5]
    assert len(result.usage) == 0
