"""Containers fail, with real jobs and the shipped settings, and no accepted job is lost."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from testcontainers.core.container import DockerContainer

from tests.containers.stack import MARKS, PATIENCE_S, eventually, log_lines, shell
from tests.platform.grids import problem, two_buses, upload, zipped

pytestmark = MARKS

CHILD = """
for status in /proc/[0-9]*/status; do
    if grep -qsx 'PPid:.1' $status && grep -qsx 'Name:.gridfare' $status; then
        parent=$(basename $(dirname $status))
    fi
done
child=$(basename $(dirname $(grep -lsx "PPid:.$parent" /proc/[0-9]*/status)))
"""
"""Finds a worker's solving process: init's grandchild."""


class Batch:
    """Jobs that each have their own right answer, sent as a careful caller sends them."""

    def __init__(self, stack):
        self.stack, self.ids = stack, []
        self.key = {"X-API-Key": stack.keys["batch"]}
        self.grid = upload(stack.http, two_buses(load_mw=1100), headers=self.key)
        self.ended_before = stack.metric("gridfare_jobs_total")

    def add(self, count):
        for _ in range(count):
            self.ids.append(eventually(self._send, "the gateway to accept a job")["id"])

    def trickle(self, stop):
        while not stop.wait(0.2):
            self.add(1)

    def _send(self):
        k = len(self.ids)
        body, once = {"grid": self.grid, "shed_price": 100 + k}, {"Idempotency-Key": str(k)}
        response = self.stack.http.post("/v1/prices", json=body, headers=self.key | once)
        return response.raise_for_status().json()

    def get(self, route, **params):
        response = self.stack.http.get(f"/v1/jobs{route}", params=params, headers=self.key)
        return response.raise_for_status().json()

    def listed(self, **params):
        page = self.get("", limit=500, **params)
        later = self.listed(**params | {"cursor": page["next"]}) if page["next"] else {}
        return {job["id"]: job for job in page["jobs"]} | later

    def finish(self):
        eventually(
            lambda: all(job["ended"] for job in self.listed().values()), "the batch to end", 600
        )
        return self.listed()

    def check(self):
        """The line carries 100 MW at 10, gas gives 500 MW at 50, and 500 MW is shed."""
        jobs = self.finish()
        assert sorted(jobs) == sorted(self.ids)
        for k, id in enumerate(self.ids):
            assert jobs[id]["status"] == "succeeded", jobs[id]
            prices = self.get(f"/{id}/tables/prices")
            assert [row["price"] for row in prices] == pytest.approx([10, 100 + k])
        assert self.stack.metric("gridfare_jobs_total") - self.ended_before == len(self.ids)
        assert self.stack.metric("gridfare_queue_depth") == 0


def signal_child(worker, name):
    shell(worker, f"{CHILD} kill -{name} $child")


def catch_in_a_step(batch, worker):
    """Let a stopped solving process run in spurts, until it stops in a job. Gives that job."""
    others = set(batch.listed(status="running"))

    def spurt():
        batch.add(5)
        script = f"{CHILD} kill -CONT $child; sleep 0.05; kill -STOP $child; echo $child"
        failed, pid = worker.exec_run(["sh", "-ec", script])
        time.sleep(0.3)  # What it had just sent to Redis arrives.
        running = set(batch.listed(status="running")) - others
        # A process that stops just after its step's end is replaced, and so holds nothing.
        stopped = ["grep", "-q", "^State:.T", f"/proc/{pid.decode().strip()}/status"]
        return not failed and worker.exec_run(stopped).exit_code == 0 and running

    (job,) = eventually(spurt, f"{worker.name} to take a job")
    return job


def await_work(batch, workers):
    """Send jobs until each of these workers has ended a new one."""
    known = len(batch.ids)

    def all_work():
        batch.add(len(workers) + 2)
        new = set(batch.ids[known:])
        return all(new & {line.get("job") for line in log_lines(worker)} for worker in workers)

    eventually(all_work, "each worker to take jobs")


def restart_redis_and_the_gateway(stack, batch):
    stop = threading.Event()
    batch.add(50)
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(batch.trickle, stop)
        try:
            stack.container("redis").restart(timeout=60)
            accepted = len(batch.ids)
            eventually(lambda: len(batch.ids) > accepted + 1, "jobs to be accepted again")
            stack.container("gateway").restart(timeout=0)
            stack.find_gateway()
        finally:
            stop.set()
        sending.result()


def test_every_job_ends_once_though_each_part_fails(stack):
    batch = Batch(stack)
    workers = bereaved, killed, cut_off = stack.containers("opf-lmp")
    network = stack.engine.networks.get(cut_off.attrs["HostConfig"]["NetworkMode"])

    restart_redis_and_the_gateway(stack, batch)
    await_work(batch, workers)
    batch.finish()

    for worker in workers:
        signal_child(worker, "STOP")
    batch.add(100)
    caught = [catch_in_a_step(batch, worker) for worker in workers]
    batch.add(max(200 - len(batch.ids), 20))
    queued = int(shell(stack.container("redis"), "redis-cli llen opf-lmp"))
    assert 0 < queued == stack.metric("gridfare_queue_depth")  # The autoscaler reads this list.

    signal_child(bereaved, "KILL")
    network.disconnect(cut_off)
    signal_child(cut_off, "CONT")
    killed.kill()
    eventually(lambda: batch.get(f"/{caught[1]}")["attempts"] > 1, "the dead worker's job", 60)
    ended = batch.finish()
    assert [ended[job]["attempts"] for job in caught] == [2, 2, 2]

    network.connect(cut_off, aliases=["opf-lmp"])
    killed.start()
    await_work(batch, workers)
    assert ended.items() <= batch.finish().items()  # The late result changed nothing.
    batch.check()


def test_a_job_that_outgrows_its_container_fails_clearly_after_three_tries(stack):
    """The 16 million factors of this line of buses take 128 MB as numbers alone."""
    n = 4000
    grid = zipped(
        buses="bus|" + "|".join(f"b{k}" for k in range(n + 1)),
        branches="branch,from_bus,to_bus,x_pu|"
        + "|".join(f"l{k},b{k},b{k + 1},0.0001" for k in range(n)),
        generators="generator,bus,max_mw,cost_per_mwh|hydro,b0,500,10",
        loads=f"load,bus,mw|city,b{n},1",
    )
    request = {"grid": upload(stack.http, grid), "model": "dc"}

    def solve(**more):
        route = f"/v1/powerflow?wait={PATIENCE_S}"
        return stack.http.post(route, json=request | more).raise_for_status().json()

    worker = stack.container("powerflow")
    shipped = worker.attrs["HostConfig"]["Memory"]
    worker.update(mem_limit="320m", memswap_limit="320m")
    try:
        job = solve(ptdf=[f"l{k}" for k in range(n)])
        assert (job["status"], job["attempts"]) == ("failed", 3)
        assert job["error"]["code"] == "worker_lost"
        assert "memory" in job["error"]["detail"]
        assert solve(ptdf=["l0"])["status"] == "succeeded"
    finally:
        worker.update(mem_limit=shipped, memswap_limit=shipped)


def test_a_full_disk_gives_503_and_loses_nothing(stack):
    """A second gateway, with a small disk and a Redis database of its own."""
    gateway = (
        DockerContainer(stack.image, docker_client_kw={"timeout": PATIENCE_S})
        .with_command("gateway")
        .with_env("GRIDFARE_REDIS_URL", f"redis://:{stack.password}@redis:6379/1")
        .with_env("GRIDFARE_API_KEYS", f"desk:{stack.keys['desk']}")
        .with_env("GRIDFARE_MIN_FREE_MB", "0")
        .with_tmpfs_mount("/data", "size=8m,uid=10001")
        .with_kwargs(network=stack.container("redis").attrs["HostConfig"]["NetworkMode"])
    )
    gateway.ports["8000"] = ("127.0.0.1", None)
    with gateway, httpx.Client(headers=stack.http.headers, timeout=120, trust_env=False) as http:
        http.base_url = f"http://127.0.0.1:{gateway.get_exposed_port(8000)}"
        eventually(lambda: http.get("/readyz").is_success, "the second gateway")
        grid = upload(http, two_buses())
        job = http.post("/v1/prices", json={"grid": grid}).json()

        shell(gateway.get_wrapped_container(), "head -c 9M /dev/zero >/data/filler || true")
        problem(http.post("/v1/datasets", files=two_buses(1)), 503, "disk_full")
        problem(http.post("/v1/prices", json={"grid": grid}), 503, "disk_full")
        problem(http.get("/readyz"), 503, "disk_full")

        shell(gateway.get_wrapped_container(), "rm /data/filler")
        assert http.get("/v1/jobs").json()["jobs"] == [job]
        assert http.get(f"/v1/datasets/{grid}").is_success
        assert upload(http, two_buses(1)) != grid
