"""`serve`, `gateway` and `worker` as an operator starts them."""

import json
import re
import socket
import subprocess
import sys
from contextlib import ExitStack

import httpx
import pytest

import gridfare
from gridfare.platform import process
from gridfare_shared.runtime.settings import Settings
from tests.platform.grids import two_buses, upload
from tests.support.platform import ROOT, Platform, environment, metric, until

pytestmark = pytest.mark.xdist_group("platform")

GRIDFARE = [sys.executable, "-m", "gridfare"]
SOLVERS = {"highspy", "clarabel", "piqp", "pyomo", "sklearn", "spopt", "nashpy"}


def run(*arguments, **settings):
    command = [*GRIDFARE, *map(str, arguments)]
    env = environment(**settings)
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)


def imported_by(module):
    code = f"import sys, {module}; print(*sys.modules)"
    listed = subprocess.check_output([sys.executable, "-c", code], env=environment(), text=True)
    return {name.partition(".")[0] for name in listed.split()}


def test_help_imports_no_solver_and_no_data_frame_library():
    heavy = SOLVERS | {"numpy", "scipy", "pandas", "pyarrow", "celery", "fastapi", "redis"}
    assert not imported_by("gridfare.cli.main") & heavy
    assert {"serve", "gateway", "worker"} <= set(run("--help").stdout.split())


def test_the_gateway_imports_no_solver():
    assert not imported_by("gridfare.gateway.server") & SOLVERS


def test_the_gateway_will_not_listen_beyond_loopback_without_keys(monkeypatch):
    monkeypatch.setattr(process, "listen", lambda host, port: host)
    for host in ("0.0.0.0", "::", "", "gateway.example"):
        with pytest.raises(gridfare.InputError, match="GRIDFARE_API_KEYS"):
            process.listen_as_gateway(Settings(host=host))
        for leave in ({"allow_anonymous": True}, {"api_keys": "desk:0123456789abcdef"}):
            assert process.listen_as_gateway(Settings(host=host, **leave)) == host
    for host in ("127.0.0.1", "::1", "localhost"):
        assert process.listen_as_gateway(Settings(host=host)) == host


def test_bad_settings_are_all_named_and_no_key_is_shown():
    ran = run("gateway", api_keys="desk:short-secret", lease_s="soon", redis_url="nowhere")
    assert ran.returncode == 2
    named = {line.partition(":")[0] for line in ran.stderr.splitlines()}
    assert named == {"GRIDFARE_API_KEYS", "GRIDFARE_LEASE_S", "GRIDFARE_REDIS_URL"}
    assert "short-secret" not in ran.stderr


def test_a_port_or_a_data_folder_in_use_is_refused(platform, tmp_path):
    busy = run("serve", "--port", httpx.URL(platform.url).port, "--data", tmp_path)
    assert (busy.returncode, "cannot listen" in busy.stderr) == (2, True)
    taken = run("serve", "--port", 0, "--data", platform.data)
    assert (taken.returncode, "Another gridfare serve" in taken.stderr) == (2, True)
    assert platform.pid("serve") == platform.process.pid


def test_the_operations_page_lists_every_setting_and_metric(platform):
    page = (ROOT / "docs" / "operations.md").read_text()
    assert set(re.findall(r"^\| `GRIDFARE_(\w+)`", page, re.M)) == {
        name.upper() for name in Settings.model_fields
    }
    platform.submit(grid="example:turkey", wait=120)
    served = re.findall(r"^# TYPE (gridfare_\w+)", platform.http.get("/metrics").text, re.M)
    assert set(re.findall(r"^\| `(gridfare_\w+)`", page, re.M)) == set(served)


def test_a_gateway_and_a_worker_run_apart(platform, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    env = environment(redis_url=f"{platform.redis_url}?db=2", data=tmp_path, worker_port=port)
    with ExitStack() as stack:
        parts = []
        for arguments in (["gateway", "--port", "0"], ["worker", "opf-lmp"]):
            part = subprocess.Popen([*GRIDFARE, *arguments], env=env, stderr=subprocess.PIPE)
            parts.append(stack.enter_context(part))
            stack.callback(part.kill)
        url, _ = (json.loads(part.stderr.readline()).get("url") for part in parts)
        client = stack.enter_context(gridfare.Client(url))
        assert client.prices("example:turkey").summary["status"] == "solved"
        worker = f"http://127.0.0.1:{port}"
        until(lambda: httpx.get(f"{worker}/readyz").status_code == 200)
        assert httpx.get(f"{worker}/healthz").status_code == 200
        scraped = httpx.get(f"{worker}/metrics").text
        assert metric(scraped, "gridfare_solver_seconds_count", service="opf-lmp") == 1
        for part in parts:
            part.terminate()
        assert [part.wait(60) for part in parts] == [0, 0]


def test_old_jobs_and_datasets_are_removed(tmp_path):
    with Platform(tmp_path / "data", retention_days=4 / 86_400, lease_s=2) as platform:
        platform.submit(grid="example:turkey", wait=120)
        platform.submit(grid=upload(platform.http, two_buses()), wait=120)
        store = platform.data / "store"
        assert list(store.glob("results/*")) and list(store.glob("datasets/*/*"))
        until(lambda: not [*store.glob("results/*"), *store.glob("datasets/*/*")])
        assert platform.http.get("/v1/jobs").json()["jobs"] == []
        assert not platform.redis().keys("gf:job*")
