"""Reactive limits and distributed slack against pandapower, on grids built for both."""

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose
from pandapower import networks

from tests.powerflow.physics import operated_grid
from tests.support.grids import case


def twin(grid):
    """The same grid at 10 kV, where 1 ohm is 1 pu. The first generator is the reference."""
    net = pp.create_empty_network(sn_mva=100)
    buses, lines, units, loads = (grid[n] for n in ("buses", "branches", "generators", "loads"))
    at = dict(zip(buses.bus, pp.create_buses(net, len(buses), vn_kv=10), strict=True))
    pp.create_shunts(net, buses.bus.map(at), q_mvar=-buses.shunt_mvar, p_mw=buses.shunt_mw)
    pp.create_loads(net, loads.bus.map(at), p_mw=loads.mw, q_mvar=loads.mvar)
    pp.create_lines_from_parameters(
        net,
        lines.from_bus.map(at),
        lines.to_bus.map(at),
        length_km=1,
        r_ohm_per_km=lines.r_pu,
        x_ohm_per_km=lines.x_pu,
        c_nf_per_km=1e9 * lines.b_pu / (2 * np.pi * 50),
        g_us_per_km=1e6 * lines.g_pu,
        max_i_ka=1,
    )
    pp.create_gens(
        net,
        units.bus.map(at),
        p_mw=units.p_mw,
        vm_pu=units.v_pu,
        min_q_mvar=units.min_mvar,
        max_q_mvar=units.max_mvar,
        slack=units.index == 0,
        slack_weight=units.max_mw,
    )
    return net


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("q_limits", "slack"), [(True, "single"), (False, "distributed"), (True, "distributed")]
)
def test_random_grids(client, seed, q_limits, slack):
    grid = operated_grid(seed, buses=14)
    del grid["profiles"], grid["loads"]["profile"]
    grid["branches"][["tap", "shift_deg"]] = 1, 0
    units = grid["generators"] = grid["generators"].drop_duplicates("bus").reset_index(drop=True)
    units.loc[0, ["min_mvar", "max_mvar"]] = -999, 999
    grid["buses"]["reference"] = grid["buses"].bus == units.bus[0]
    net = twin(grid)
    pp.runpp(
        net,
        enforce_q_lims=q_limits,
        distributed_slack=slack == "distributed",
        numba=False,
        lightsim2grid=False,
    )

    result = client.powerflow(grid, q_limits=q_limits, slack=slack)
    assert np.isclose(net.res_gen.q_mvar, units.max_mvar).any() == q_limits
    assert_allclose(result.buses.vm_pu, net.res_bus.vm_pu, atol=1e-7)
    assert_allclose(result.buses.va_deg, net.res_bus.va_degree, atol=1e-5)
    assert_allclose(
        result.generators[["p_mw", "q_mvar"]], net.res_gen[["p_mw", "q_mvar"]], atol=1e-4
    )


@pytest.mark.parametrize(
    "name",
    [
        "case39",
        pytest.param("case1354pegase", marks=pytest.mark.validate),
        pytest.param("case2869pegase", marks=pytest.mark.validate),
    ],
)
@pytest.mark.filterwarnings("ignore:tap_dependency_table")
def test_reactive_limits_on_published_cases(client, name):
    net = getattr(networks, name)()
    pp.runpp(net, enforce_q_lims=True, trafo_model="pi", numba=False, lightsim2grid=False)
    limited = client.powerflow(case(name), q_limits=True)
    assert_allclose(limited.buses.vm_pu, net.res_bus.vm_pu, atol=1e-6)
    assert (limited.buses.vm_pu - client.powerflow(case(name)).buses.vm_pu).abs().max() > 1e-4
