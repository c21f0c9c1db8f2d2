"""AC power flow against pandapower and lightsim2grid, and its growth with the periods."""

import logging
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import gridfare
from benchmarks.measure import Figure, best_seconds
from tests.support.grids import case

ROUNDS = 9


def run():
    yield from against_peers()
    yield from over_periods()


def against_peers():
    """Each side starts from a grid in memory. Ours is a whole call: plan, solve and every table.

    pandapower's copy of the case differs from MATPOWER's in a few transformers. So we solve both:
    its copy with no stored voltages, as it does, and the original from the voltages that it stores.
    """
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    with (
        warnings.catch_warnings(),
        gridfare.Client() as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        warnings.simplefilter("ignore")
        import pandapower
        from lightsim2grid.network import init_from_pandapower
        from pandapower import networks

        net = networks.case9241pegase()
        net.res_bus = net.res_bus.iloc[:0]
        pandapower.to_json(net, f"{folder}/net.json")
        grid, original = client.upload(f"{folder}/net.json"), client.upload(case("case9241pegase"))
        pandapower.runpp(net, numba=True, lightsim2grid=False)  # Compiles.
        assert net._options["numba"]
        result = client.powerflow(grid)
        assert result.periods.iterations[0] > 3
        assert np.allclose(result.buses.vm_pu, net.res_bus.vm_pu, atol=1e-6)
        compiled = init_from_pandapower(net)

        def lightsim2grid():
            compiled.tell_solver_need_reset()
            start = compiled.dc_pf(np.ones(compiled.total_bus(), dtype=complex), 1, 1e-8)
            assert len(compiled.ac_pf(start, 30, 1e-8))

        sides = {
            "Gridfare": lambda: client.powerflow(grid),
            "Gridfare on the .m file": lambda: client.powerflow(original),
            "pandapower": lambda: pandapower.runpp(net, numba=True, lightsim2grid=False),
            "lightsim2grid": lightsim2grid,
        }
        # The sides take turns, so that a busy spell slows them alike.
        rounds = [[best_seconds(work, 1) for work in sides.values()] for _ in range(ROUNDS)]
    best = dict(zip(sides, np.min(rounds, axis=0), strict=True))
    detail = ", ".join(f"{name} {1000 * seconds:.0f} ms" for name, seconds in best.items())
    for peer, target in (("pandapower", 3), ("lightsim2grid", -np.inf)):
        ratio = best[peer] / max(best["Gridfare"], best["Gridfare on the .m file"])
        name = f"AC flow, case9241pegase, speed against {peer}"
        yield Figure(name, ratio, "×", at_least=target, detail=detail)


def over_periods():
    """Demand on case1354pegase follows a daily curve with noise, so no two periods are alike."""
    hour = np.arange(240)
    noise = np.random.default_rng(0).uniform(-0.02, 0.02, len(hour))
    demand = 0.9 + 0.08 * np.sin(2 * np.pi * hour / 24) + noise
    with tempfile.TemporaryDirectory() as folder, gridfare.Client() as client:
        profiles = Path(folder, "profiles.csv")
        pd.DataFrame({"period": hour, "demand": demand}).to_csv(profiles, index=False)
        options = {"profiles": client.upload(profiles), "slack": "distributed"}
        grid = client.upload(case("case1354pegase"))

        def solve(model, periods):
            result = client.powerflow(grid, model=model, periods=f":{periods}", **options)
            tables = dict(result.tables)
            assert tables["periods"].demand_mwh.nunique() == periods

        for model in ("ac", "dc"):
            solve(model, 24)
            rounds = [[_seconds(solve, model, n) for n in (24, 240)] for _ in range(5)]
            megabytes = [_peak_mb(solve, model, n) for n in (24, 240)]
            for what, unit, (day, ten) in (
                ("time", "s", np.median(rounds, axis=0)),
                ("memory", "MB", megabytes),
            ):
                yield Figure(
                    f"{model.upper()} flow, case1354pegase, {what} for 240 periods over 24",
                    ten / day,
                    "×",
                    at_most=11,
                    detail=f"{day:.3g} and {ten:.3g} {unit}",
                )


def _seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def _peak_mb(work, *arguments):
    """What the call allocates through Python and NumPy, without the imports and the grid."""
    tracemalloc.start()
    work(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20
