"""What the platform costs: a small job, a second worker, and many clients at once."""

import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
from celery import Celery

from benchmarks.measure import Figure
from gridfare.examples import example_paths
from gridfare_shared.formats.files import Bundle, File, open_path
from tests.support.grids import case
from tests.support.platform import ROOT, Platform

ROUNDS = 300
CLIENTS, JOBS = 20, 2000
HOURS = 8760


def run():
    with tempfile.TemporaryDirectory() as folder:
        one = Platform(Path(folder, "one"))
        two = Platform(Path(folder, "two"), "--scale", "opf-lmp=2")
        with one, two:
            yield small_job(one)
            yield second_worker(one, two)
            yield from many_clients(two)


def small_job(platform):
    """Medians of a 14-bus `prices?wait` less its `solve_s`, and of a no-op task, turn about."""
    grid = _upload(platform, open_path(case("case14")))
    socket = platform.redis_url.removeprefix("unix://")
    command = [sys.executable, "-W", "ignore", "-m", __name__, socket]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as worker:
        try:
            task, bare, ours = _bare_celery(socket).tasks["nothing"], [], []
            for _ in range(ROUNDS):
                bare.append(_timed(lambda: task.delay().get(timeout=60))[0])
                seconds, job = _timed(lambda: platform.submit(grid=grid, wait=60))
                ours.append(seconds - job["summary"]["solve_s"])
        finally:
            worker.terminate()
    trip_s, extra_s = statistics.median(bare), statistics.median(ours)
    detail = f"{extra_s * 1e3:.1f} ms over its solve; a round trip is {trip_s * 1e3:.1f} ms"
    name = "a small prices job over HTTP"
    return Figure(name, extra_s / trip_s, "bare Celery round trips", at_most=8, detail=detail)


def second_worker(one, two):
    """From request to answer, best of three each, turn about, after a shorter run to warm up."""
    year = _turkey_year()
    times = {one: [], two: []}
    grids = {platform: _upload(platform, year) for platform in times}
    for platform, grid in grids.items():
        platform.submit(grid=grid, periods="0:1500", wait=170)
    for _ in range(3):
        for platform, grid in grids.items():
            seconds, job = _timed(lambda: platform.submit(grid=grid, wait=170))  # noqa: B023
            assert job["summary"]["periods"] == HOURS
            times[platform].append(seconds)
    alone_s, both_s = (min(seconds) for seconds in times.values())
    detail = f"{alone_s:.2f} s on one, {both_s:.2f} s on two"
    name = "a year of example:turkey on two workers"
    return Figure(name, alone_s / both_s, "× one", at_least=1.6, detail=detail)


def many_clients(platform):
    """Each client sends a 14-bus job, waits for its answer, and sends the next."""
    grid = _upload(platform, open_path(case("case14")))
    cost = platform.submit(grid=grid, wait=60)["summary"]["total_cost"]

    def client(_):
        with httpx.Client(base_url=platform.url, timeout=180) as http:
            return [
                _timed(lambda: http.post("/v1/prices?wait=120", json={"grid": grid}).json())
                for _ in range(JOBS // CLIENTS)
            ]

    with ThreadPoolExecutor(CLIENTS) as pool:
        whole_s, sent = _timed(lambda: [x for own in pool.map(client, range(CLIENTS)) for x in own])
    right = {job["id"] for _, job in sent if (job.get("summary") or {}).get("total_cost") == cost}
    p50, p99 = np.percentile([seconds for seconds, _ in sent], [50, 99]) * 1e3
    name = f"{CLIENTS} clients, {JOBS:,} jobs, two workers"
    rate = f"{JOBS / whole_s:.0f} jobs a second"
    yield Figure(f"{name}: lost", JOBS - len(right), "jobs", at_most=0, detail=rate)
    yield Figure(f"{name}: p50", p50, "ms")
    yield Figure(f"{name}: p99", p99, "ms")


def _turkey_year():
    """The example's day for a year, with a season and noise on demand so that no hour repeats."""
    files = {file.name: file for file in open_path(example_paths()["example:turkey"]).files}
    day = pd.read_csv(example_paths()["example:turkey"] / "profiles.csv")
    year = pd.concat([day] * (HOURS // len(day)), ignore_index=True)
    year["period"] = pd.date_range("2023-01-01", periods=HOURS, freq="h").strftime("%Y-%m-%dT%H:%M")
    season = 0.9 + 0.08 * np.cos(np.linspace(0, 4 * np.pi, HOURS))
    year["demand"] *= season + np.random.default_rng(0).uniform(-0.02, 0.02, HOURS)
    files["profiles.csv"] = File("profiles.csv", year.to_csv(index=False).encode())
    return Bundle("turkey-year", tuple(files.values()))


def _upload(platform, bundle):
    file = bundle.packed()
    response = platform.http.post("/v1/datasets", files={"file": (file.name, file.data)})
    return response.raise_for_status().json()["id"]


def _timed(work):
    start = time.perf_counter()
    value = work()
    return time.perf_counter() - start, value


def _bare_celery(socket):
    """The peer: a task that does nothing, on the same Redis, acknowledged late, one at a time."""
    app = Celery(
        broker=f"redis+socket://{socket}?virtual_host=1",
        backend=f"redis+socket://{socket}?virtual_host=1",
    )
    app.conf.update(task_acks_late=True, worker_prefetch_multiplier=1, worker_concurrency=1)

    @app.task(name="nothing")
    def nothing():
        pass

    return app


if __name__ == "__main__":
    _bare_celery(sys.argv[1]).Worker(quiet=True, without_mingle=True, without_gossip=True).start()
