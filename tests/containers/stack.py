"""The shipped Compose stack, under a project name of its own."""

import hashlib
import json
import os
import secrets
import shutil
import subprocess
import time
from contextlib import suppress
from functools import cache

import httpx
import pytest
from testcontainers.compose import DockerCompose

from tests.support.platform import ROOT, metric

MARKS = [pytest.mark.containers, pytest.mark.xdist_group("containers"), pytest.mark.timeout(2400)]
PATIENCE_S = 300


def eventually(condition, what, seconds=PATIENCE_S):
    """The first true value of `condition()`. A server that is not there yet counts as false."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(httpx.HTTPError):
            if value := condition():
                return value
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}"
        time.sleep(0.25)


def run(*command, **options):
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


@cache
def compose_program():
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True)
    if plugin.returncode and not shutil.which("docker-compose"):
        pytest.skip("Docker Compose is not installed")
    return ["docker-compose"] if plugin.returncode else ["docker", "compose"]


def stand_ins(engine):
    """The lines of .env that name the stand-ins, which are kept until their inputs change."""
    inputs = (ROOT / name for name in ("deploy/stand-ins.sh", "requirements.lock"))
    tag = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()[:12]
    python, servers = (f"gridfare-stand-in-{name}:{tag}" for name in ("python", "servers"))
    images = {"PYTHON_IMAGE": python, "REDIS_IMAGE": servers, "PROMETHEUS_IMAGE": servers}
    if not (engine.images.list(python) and engine.images.list(servers)):
        roomy = os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 8 * 2**30
        scratch = {"TMPDIR": "/dev/shm"} if roomy else {}
        printed = run("deploy/stand-ins.sh", env=os.environ | scratch | {"TAG": tag})
        assert dict(line.split("=") for line in printed.splitlines()) == images
    return images


class Compose(DockerCompose):
    """Either spelling of Compose, which sees only these variables and never a real .env."""

    def __init__(self, folder, **variables):
        self.project = f"gridfare-test-{secrets.token_hex(4)}"
        self._variables = folder / f"{self.project}.env"
        self._variables.write_text("".join(f"{k}={v}\n" for k, v in variables.items()))
        super().__init__(ROOT, wait=False)

    @property
    def compose_command_property(self):
        options = ["-f", "docker-compose.yml", "-p", self.project, "--env-file", self._variables]
        return [*compose_program(), *map(str, options)]

    def __call__(self, *arguments):
        return self._run_command([*self.compose_command_property, *arguments])

    def _run_command(self, cmd, context=None):
        kept = {k: v for k, v in os.environ.items() if k.startswith(("PATH", "HOME", "DOCKER_"))}
        return run(*cmd, env=kept | {"COMPOSE_HTTP_TIMEOUT": str(PATIENCE_S)})


class Stack:
    """Every setting is the shipped one, and the engine picks the ports."""

    def __init__(self, engine, folder):
        self.engine = engine
        self.keys = {caller: secrets.token_hex(16) for caller in ("desk", "batch")}
        self.password = secrets.token_hex(16)
        self.image = f"gridfare-test:{secrets.token_hex(4)}"
        self.compose = Compose(
            folder,
            **stand_ins(engine),
            GRIDFARE_IMAGE=self.image,
            GRIDFARE_API_KEYS=",".join(f"{name}:{key}" for name, key in self.keys.items()),
            REDIS_PASSWORD=self.password,
            GATEWAY_ADDRESS="127.0.0.1:",
            PROMETHEUS_ADDRESS="127.0.0.1:",
        )
        self.http = httpx.Client(
            headers={"X-API-Key": self.keys["desk"]}, timeout=PATIENCE_S + 30, trust_env=False
        )

    def start(self):
        self.compose("build", "--force-rm")
        self.compose.start()
        self.compose("up", "--detach", "--no-recreate", "--scale", "opf-lmp=3")
        self.find_gateway()
        self.await_workers()

    def remove(self):
        self.http.close()
        self.compose("down", "--volumes", "--timeout", "0")
        if self.engine.images.list(self.image):
            self.engine.images.remove(self.image)

    def containers(self, service=None):
        labels = [f"com.docker.compose.project={self.compose.project}"]
        labels += [f"com.docker.compose.service={service}"] if service else []
        return self.engine.containers.list(all=True, filters={"label": labels})

    def container(self, service):
        (only,) = self.containers(service)
        return only

    def url(self, service):
        ((binding,),) = filter(None, self.container(service).ports.values())
        return f"http://{binding['HostIp']}:{binding['HostPort']}"

    def find_gateway(self):
        """Its port changes at each start."""
        self.http.base_url = self.url("gateway")

    def await_workers(self):
        def all_there():
            workers = self.get("/readyz")["workers"]
            return workers.pop("opf-lmp") >= 3 and all(workers.values())

        try:
            eventually(all_there, "the workers")
        except AssertionError:
            print(self.compose("logs", "--no-color", "--tail", "20"))
            raise

    def get(self, route, **params):
        return self.http.get(route, params=params).raise_for_status().json()

    def metric(self, name, **labels):
        return metric(self.http.get("/metrics").text, name, **labels)

    def prometheus(self, route, **params):
        url = f"{self.url('prometheus')}/api/v1/{route}"
        return httpx.get(url, params=params, timeout=60, trust_env=False).raise_for_status().json()

    def query(self, expression, label):
        """The values of an instant query, by one label."""
        found = self.prometheus("query", query=expression)["data"]["result"]
        return {series["metric"].get(label): float(series["value"][1]) for series in found}


def shell(container, script):
    code, output = container.exec_run(["sh", "-ec", script])
    assert code == 0, output
    return output.decode().strip()


def log_lines(container):
    """Every line must be JSON."""
    return [json.loads(line) for line in container.logs().splitlines()]
