"""Parts of a running `gridfare serve` fail during a batch, and no accepted job is lost."""

import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

import gridfare
from tests.platform.grids import problem, two_buses, upload
from tests.platform.scripted import MODULE, scripted
from tests.support.platform import Platform, until

pytestmark = pytest.mark.xdist_group("faults")

BATCH = 200


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    data = tmp_path_factory.mktemp("faults") / "data"
    settings = {"lease_s": 3, "max_attempts": 10, "stop_grace_s": 0}
    with Platform(data, "--scale", "opf-lmp=2", module=MODULE, **settings) as running:
        yield running


def descendants(pid):
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in map(int, listing.read_text().split()):
            found += [child, *descendants(child)]
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def ready(platform):
    try:
        return platform.http.get("/readyz").json().get("workers", {}).get("opf-lmp", 0) >= 2
    except httpx.TransportError:
        return False


class Batch:
    """Jobs that each have their own right answer, queued behind one long solve a worker."""

    def __init__(self, platform):
        self.platform = platform
        until(lambda: ready(platform))
        self.ended_before = platform.metric("gridfare_jobs_total", status="succeeded")
        grid = upload(platform.http, two_buses(load_mw=1100))
        gates = [platform.submit(**scripted("hold", 300))["id"] for _ in range(2)]
        self.ids = [platform.submit(grid=grid, shed_price=100 + k)["id"] for k in range(BATCH)]
        for gate in gates:
            platform.http.delete(f"/v1/jobs/{gate}")

    def reach(self, position):
        assert self.platform.job(self.ids[position], wait=120)["status"] == "succeeded"

    def check(self):
        """The line carries 100 MW at 10, gas gives 500 MW at 50, and 500 MW is shed."""
        for k, id in enumerate(self.ids):
            assert self.platform.job(id, wait=120)["status"] == "succeeded"
            prices = self.platform.http.get(f"/v1/jobs/{id}/tables/prices").json()
            assert [row["price"] for row in prices] == pytest.approx([10, 100 + k])
        ended = self.platform.metric("gridfare_jobs_total", status="succeeded")
        assert ended - self.ended_before == BATCH
        assert self.platform.metric("gridfare_queue_depth") == 0


def test_every_job_ends_once_though_each_part_dies(faulty):
    batch = Batch(faulty)
    batch.reach(5)
    os.kill(descendants(faulty.pid("opf-lmp.1"))[0], signal.SIGKILL)
    for position, name in ((25, "opf-lmp.2"), (50, "gateway"), (80, "redis")):
        batch.reach(position)
        pid = faulty.pid(name)
        os.kill(pid, signal.SIGKILL)
        until(lambda: faulty.pid(name) != pid and ready(faulty))  # noqa: B023
    batch.check()


def test_serve_is_killed_and_resumes_on_its_data(faulty):
    batch = Batch(faulty)
    batch.reach(20)
    family, scratch = descendants(faulty.process.pid), Path(faulty.redis_url[7:]).parent
    assert faulty.metric("gridfare_queue_depth") > 0
    faulty.stop(signal.SIGKILL)
    until(lambda: not any(map(is_running, family)), 20, "the children to die")
    assert not scratch.exists()
    faulty.start()
    batch.check()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "cut off"])
def test_a_lost_workers_step_restarts_on_another(faulty, number):
    until(lambda: ready(faulty))
    ids = [faulty.submit(**scripted("hold", 300))["id"] for _ in range(2)]
    until(lambda: all(faulty.job(id)["status"] == "running" for id in ids))
    worker = faulty.pid("opf-lmp.1")
    (child,) = descendants(worker)
    os.kill(worker, number)
    try:
        until(lambda: faulty.metric("gridfare_queue_depth") or number == signal.SIGKILL, 60)
    finally:
        if number == signal.SIGSTOP:
            os.kill(worker, signal.SIGCONT)
    until(lambda: sum(faulty.job(id)["attempts"] for id in ids) >= 3, 60, "the restart")
    assert not is_running(child)
    for id in ids:
        faulty.http.delete(f"/v1/jobs/{id}")


def test_while_redis_is_silent_requests_get_503_and_the_client_keeps_its_job(faulty):
    until(lambda: ready(faulty))
    with ThreadPoolExecutor() as pool, gridfare.Client(faulty.url) as client:
        waiting = pool.submit(client.prices, **scripted("hold", 1.5))
        until(lambda: faulty.http.get("/v1/jobs?status=running").json()["jobs"])
        os.kill(faulty.pid("redis"), signal.SIGSTOP)
        try:
            routes = ("/v1/jobs", "/readyz", "/healthz", "/metrics")
            probes = pool.map(faulty.http.get, routes)
            refused = faulty.http.post(
                "/v1/prices", json=scripted("pieces"), headers={"Idempotency-Key": "outage"}
            )
            jobs, readiness, health, metrics = probes
        finally:
            os.kill(faulty.pid("redis"), signal.SIGCONT)
        for response in (refused, jobs, readiness):
            problem(response, 503, "redis_unavailable")
            assert response.elapsed.total_seconds() < 10
            assert response.headers["retry-after"]
        assert health.status_code == 200
        assert "gridfare_redis_up 0.0" in metrics.text
        assert waiting.result().summary["status"] == "solved"


def test_stopping_is_clean_and_hands_a_running_step_back(faulty):
    until(lambda: ready(faulty))
    id = faulty.submit(**scripted("hold", 300))["id"]
    until(lambda: faulty.job(id)["status"] == "running")
    family, route = descendants(faulty.process.pid), f"{faulty.url}/v1/jobs/{id}?wait=100"
    handed_back = faulty.metric("gridfare_retries_total", reason="stopped")
    with ThreadPoolExecutor() as pool, httpx.Client(timeout=60) as http:
        http.get(f"{faulty.url}/healthz")
        waiting = pool.submit(http.get, route)
        time.sleep(1)
        assert faulty.stop(signal.SIGINT) == 0
        assert waiting.result().json()["status"] == "running"
    until(lambda: not any(map(is_running, family)), 5)
    faulty.start()
    assert faulty.metric("gridfare_retries_total", reason="stopped") > handed_back
    until(lambda: faulty.job(id)["attempts"] > 1)
    faulty.http.delete(f"/v1/jobs/{id}")


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("This user may not mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_gives_503_and_loses_nothing(small_disk):
    platform = Platform(small_disk / "data", module=MODULE, min_free_mb=0)
    platform.log = small_disk.with_name("serve.log")
    with platform:
        grid = upload(platform.http, two_buses())
        ids = [platform.submit(**scripted("hold", 2))["id"], platform.submit(grid=grid)["id"]]
        with pytest.raises(OSError, match="No space"):
            (small_disk / "filler").write_bytes(bytes(17 * 2**20))
        problem(platform.http.post("/v1/datasets", files=two_buses(1)), 503, "disk_full")
        problem(platform.http.post("/v1/prices", json={"grid": grid}), 503, "disk_full")
        problem(platform.http.get("/readyz"), 503, "disk_full")
        until(lambda: "waiting out an outage" in platform.log.read_text())
        (small_disk / "filler").unlink()
        assert [platform.job(id, wait=90)["status"] for id in ids] == ["succeeded"] * 2
        assert platform.job(ids[1])["summary"]["total_cost"] == pytest.approx(3500)
        assert not list(small_disk.rglob(".*"))
