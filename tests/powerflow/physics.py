"""The laws that any result must obey, written out from the tables with no product maths."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tests.support.grids import random_grid


def column(result, table, name):
    """The first period's values, by id."""
    frame = result[table]
    frame = frame[frame.period == frame.period.iloc[0]]
    return frame.set_index(frame.columns[1])[name].to_dict()


def check_balance(result, atol=1e-5):
    """At every bus and period, the injections sum to the power entering the branches."""
    parts = [result.injections[["period", "bus", "p_mw", "q_mvar"]]]
    for end in ("from", "to"):
        rows = result.branches
        sent = {"p_mw": -rows[f"{end}_mw"], "q_mvar": -rows[f"{end}_mvar"]}
        parts.append(pd.DataFrame({"period": rows.period, "bus": rows[f"{end}_bus"], **sent}))
    powers = pd.concat(parts)
    assert powers.notna().all(axis=None)
    assert_allclose(powers.groupby(["period", "bus"]).sum(), 0, atol=atol)
    assert result.summary["max_mismatch_mva"] <= atol


def check_ohm(grid, result, atol=1e-5):
    """Branch powers follow from the voltages, by equation 3.1 of the MATPOWER manual."""
    periods, buses = len(result.periods), result.buses
    v = (buses.vm_pu * np.exp(1j * np.radians(buses.va_deg))).to_numpy().reshape(periods, -1)
    b = grid.branches
    series, half = 1 / (np.nan_to_num(b.r_pu) + 1j * b.x_pu), (b.g_pu + 1j * b.b_pu) / 2
    turn = b.tap * np.exp(1j * np.radians(b.shift_deg))
    start, end = v[:, b.from_bus], v[:, b.to_bus]
    currents = {
        "from": (start, (series + half) / b.tap**2 * start - series / turn.conj() * end),
        "to": (end, -series / turn * start + (series + half) * end),
    }
    rows = result.branches[result.branches.in_service]
    for side, (voltage, current) in currents.items():
        found = rows[f"{side}_mw"] + 1j * rows[f"{side}_mvar"]
        assert_allclose(found, 100 * (voltage * current.conj()).ravel(), rtol=1e-9, atol=atol)


def operated_grid(seed, **size):
    """A random grid with set points, taps, a shifter, shunts and reactive limits."""
    rng, grid = np.random.default_rng(seed), random_grid(seed, **size)
    branches, units, loads, buses = (grid[n] for n in ("branches", "generators", "loads", "buses"))
    branches["b_pu"] = rng.uniform(0, 0.04, len(branches))
    branches["g_pu"] = rng.uniform(0, 0.002, len(branches))
    branches["tap"] = rng.choice([1, 1, 0.98, 1.03], len(branches))
    branches["shift_deg"] = np.where(branches.index == len(branches) - 1, 4.0, 0.0)
    buses["shunt_mw"] = rng.choice([0, 0, 2.0], len(buses))
    buses["shunt_mvar"] = rng.choice([0, 0, 6.0], len(buses))
    loads["mvar"] = 0.3 * loads.mw
    units["p_mw"] = units.max_mw * loads.mw.sum() / units.max_mw.sum()
    units["v_pu"] = units.bus.map(
        dict(zip(buses.bus, rng.uniform(1, 1.02, len(buses)), strict=True))
    )
    units["min_mvar"], units["max_mvar"] = -0.15 * units.max_mw, 0.2 * units.max_mw
    return grid
