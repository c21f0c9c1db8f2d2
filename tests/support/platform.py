"""A real `gridfare serve` for tests, and what they check of it."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pandas as pd
import redis
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parents[2]


def until(condition, seconds=90, what="the condition"):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}"
        time.sleep(0.02)
    return value


def environment(**settings):
    """This process's environment, with only these Gridfare settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("GRIDFARE_")}
    kept.pop("PYTHONDONTWRITEBYTECODE", None)  # Compiling every library anew triples a start.
    return kept | {f"GRIDFARE_{name.upper()}": str(value) for name, value in settings.items()}


class Platform:
    """`with Platform(folder, lease_s=2) as platform`: settings are given by their short names.

    `module` is what Python runs, `flags` go after `serve`, and `variables` into the environment.
    """

    def __init__(self, data, *flags, module="gridfare", variables=None, **settings):
        self.data = Path(data)
        self.log = self.data.with_name(f"{self.data.name}.log")
        self._command = [sys.executable, "-m", module, "serve", "--data", str(data), *flags]
        self._environment = environment(**settings) | (variables or {})
        self._port = 0

    def start(self):
        """A second start keeps the data and the port."""
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*self._command, "--port", str(self._port)],
                env=self._environment,
                cwd=ROOT,
                stdout=log,
                stderr=log,
            )
        try:
            until(self._started, 180, "the platform to start")
        except BaseException:
            self.process.kill()
            raise
        self.url = self._state()["url"]
        self._port = httpx.URL(self.url).port
        self.http = httpx.Client(base_url=self.url, timeout=180)
        return self

    def stop(self, number=signal.SIGTERM):
        """Returns the exit code."""
        self.http.close()
        self.process.send_signal(number)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def pid(self, name):
        """Of `redis`, `gateway` or a worker such as `opf-lmp.1`."""
        return self._state()["pids"][name]

    @property
    def redis_url(self):
        return self._state()["redis_url"]

    def redis(self):
        return redis.Redis.from_url(self.redis_url, decode_responses=True)

    def submit(self, analysis="prices", wait=0, **options):
        """The job, as JSON."""
        response = self.http.post(f"/v1/{analysis}", params={"wait": wait}, json=options)
        assert response.status_code in (200, 202), response.text
        return response.json()

    def job(self, id, wait=0):
        response = self.http.get(f"/v1/jobs/{id}", params={"wait": wait})
        assert response.status_code == 200, response.text
        return response.json()

    def metric(self, name, **labels):
        return metric(self.http.get("/metrics").text, name, **labels)

    def _state(self):
        return json.loads((self.data / "serve.json").read_text())

    def _started(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            return self.pid("serve") == self.process.pid
        except FileNotFoundError:
            return False


def metric(text, name, **labels):
    """The sum of the samples that have this name and these labels."""
    samples = (s for family in text_string_to_metric_families(text) for s in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def assert_same_result(one, other):
    """Two results have the same summary, tables, dtypes and file names. Only times may differ."""
    assert _untimed(one.summary) == _untimed(other.summary)
    assert list(one.tables) == list(other.tables)
    assert list(one.files) == list(other.files)
    for name, frame in one.tables.items():
        pd.testing.assert_frame_equal(frame, other.tables[name], check_exact=True, obj=name)


def _untimed(value):
    if isinstance(value, dict):
        return {key: _untimed(inner) for key, inner in value.items() if key != "solve_s"}
    return [_untimed(inner) for inner in value] if isinstance(value, list) else value
