"""The DC network against dense linear algebra."""

import numpy as np
import pytest

from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.topology import islands
from tests.support.grids import model, random_grid


def odd_grid(seed):
    """Two islands with taps, a phase shifter, a negative reactance and three zero ones."""
    tables = random_grid(seed, buses=14, islands=2)
    lines = tables["branches"]
    lines["tap"] = np.random.default_rng(seed).uniform(0.9, 1.1, len(lines))
    lines.loc[8, "shift_deg"] = 4.0
    lines.loc[5, "x_pu"] = -0.01
    lines.loc[[0, 1, 7], ["x_pu", "tap"]] = [0.0, 1.0]
    return model(tables)


def dense_flows(grid, injection):
    """A zero reactance is the limit of a small one."""
    lines = grid.branches
    ends = np.zeros((len(lines), len(grid.buses)))
    ends[np.arange(len(lines)), lines.from_bus], ends[np.arange(len(lines)), lines.to_bus] = 1, -1
    b = 100 / np.where(lines.x_pu == 0, 1e-9, lines.x_pu * lines.tap)
    shifted = -b * np.radians(lines.shift_deg)
    free = np.arange(len(grid.buses)) % 7 != 0
    ends = ends[:, free]
    return (
        b * (ends @ np.linalg.solve(ends.T * b @ ends, injection[free] - ends.T @ shifted))
        + shifted
    )


def balanced(seed):
    injection = np.random.default_rng(seed).normal(0, 50, (2, 7))
    return (injection - injection.mean(axis=1, keepdims=True)).ravel()


@pytest.mark.parametrize("slack", [[0, 7], [3, 12], [1, 9]], ids=str)
@pytest.mark.parametrize("seed", range(5))
def test_flows_are_ptdf_times_injections_for_any_slack(seed, slack):
    grid, injection = odd_grid(seed), balanced(seed)
    network, expected = DcNetwork(grid, slack=np.array(slack)), dense_flows(grid, injection)
    np.testing.assert_allclose(network.flows_mw(injection[np.newaxis])[0], expected, atol=1e-3)
    driven = network.flows_mw(np.zeros((1, 14)))[0]
    ptdf = network.ptdf(np.arange(len(grid.branches)))
    np.testing.assert_allclose(ptdf @ injection + driven, expected, atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_lodf_equals_taking_the_branch_out(seed):
    grid, injection = odd_grid(seed), balanced(seed)
    network, every = DcNetwork(grid), np.arange(len(grid.branches))
    before, shares = dense_flows(grid, injection), network.lodf(every)
    for lost in every:
        rest = grid.keep(branches=every != lost)
        splits = islands(14, rest.branches.from_bus, rest.branches.to_bus).max() > 1
        assert network.splits[lost] == splits == np.isnan(shares[lost]).all()
        if not splits:
            after = np.delete(before + shares[lost] * before[lost], lost)
            np.testing.assert_allclose(after, dense_flows(rest, injection), atol=1e-2)
