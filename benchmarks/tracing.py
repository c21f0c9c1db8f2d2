"""`trace`: memory on large grids and long horizons, and speed against InfraFair.

InfraFair takes minutes and 3 GB, so it runs only with GRIDFARE_BENCH_INFRAFAIR=1. It is installed
in an environment of its own, which is thrown away.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import REFERENCE, Figure, command
from gridfare_shared.grid.build import grid_frames
from tests.support.grids import case, model

INFRAFAIR = ("infrafair==1.3.2", "pandas<2.2", "numpy<2")


def run():
    with TemporaryDirectory() as name:
        folder = Path(name)
        yield from europe(folder)
        seconds, mb = command("trace", case("case13659pegase"), "--out", folder / "pegase")
        yield Figure("Bialek on case13659pegase", mb, "MB", at_most=1000, detail=f"{seconds:.1f} s")
        for grid in ("case300", "case2383wp"):
            yield horizon(grid, folder / grid)


def europe(folder):
    """The whole command, writing every table, with the settings of InfraFair's example."""
    grid, options = (
        REFERENCE / "data" / "europe-flows",
        ("--convention", "average", "--min-kv", 132),
    )
    runs = [command("trace", grid, *options, "--out", folder / "europe") for _ in range(3)]
    seconds, mb = min(s for s, _ in runs), max(mb for _, mb in runs)
    yield Figure("trace on Europe", mb, "MB", at_most=500, detail=f"{seconds:.2f} s")
    if os.environ.get("GRIDFARE_BENCH_INFRAFAIR") == "1":
        peer = infrafair_seconds(folder / "infrafair")
        detail = f"InfraFair {peer:.0f} s, Gridfare {seconds:.2f} s"
        yield Figure("trace on Europe against InfraFair", peer / seconds, "×", 30, detail=detail)


def infrafair_seconds(folder):
    """It writes its results beside its workbooks, so it is given copies."""
    folder.mkdir()
    for workbook in (REFERENCE / "data" / "europe-infrafair").glob("*.xlsx"):
        shutil.copyfile(workbook, folder / workbook.name)
    python = folder / "env" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *INFRAFAIR], check=True)
    code = (
        "from InfraFair.InfraFair import InfraFair_run\n"
        f"InfraFair_run({str(folder)!r}, 'EU_Example', 'InfraFair control inputs')"
    )
    start = time.perf_counter()
    subprocess.run([python, "-c", code], check=True, stdout=subprocess.DEVNULL, cwd=folder)
    seconds = time.perf_counter() - start
    if not any(folder.glob("Overall results/*.csv")):
        raise RuntimeError("InfraFair wrote no results.")
    return seconds


def horizon(name, folder):
    """Prices, power flow and tracing in one process, over hours that all differ."""
    frames, hour = grid_frames(model(case(name))), np.arange(240)
    demand = (
        0.92 + 0.06 * np.sin(hour * np.pi / 12) + np.random.default_rng(0).uniform(0, 0.02, 240)
    )
    frames["profiles"] = pd.DataFrame({"period": hour, "demand": demand})
    frames["loads"]["profile"] = "demand"
    folder.mkdir()
    for table, frame in frames.items():
        frame.to_csv(folder / f"{table}.csv", index=False)
    (_, day), (seconds, ten_days) = (
        command("trace", folder, "--dispatch", "optimal", "--periods", f"0:{n}") for n in (24, 240)
    )
    detail = f"{day:.0f} and {ten_days:.0f} MB; {seconds:.1f} s"
    title = f"memory for 240 periods ÷ 24, {name}"
    return Figure(title, ten_days / day, "×", at_most=1.25, detail=detail)
