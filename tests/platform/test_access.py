"""API keys, and the limits, each tried on a gateway whose memory is capped."""

import http.client
import io
import json
import re
import resource
import zipfile
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from fastapi.testclient import TestClient

from gridfare.gateway import callers
from gridfare.gateway.app import create_app
from gridfare.gateway.reading import Reader
from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import file_options
from gridfare_shared.errors import InputError
from gridfare_shared.formats.files import File
from gridfare_shared.runtime.settings import Settings
from tests.platform.grids import problem, two_buses, upload, zipped
from tests.platform.scripted import MODULE, scripted
from tests.support.grids import case
from tests.support.platform import Platform

pytestmark = pytest.mark.xdist_group("access")

MB = 2**20
NAMES = ("desk", "planning", "eager", "hoarder")
KEYS = {name: f"{name}-0123456789abcdef" for name in NAMES}
LIMITS = {
    "max_upload_mb": 2,
    "max_unpacked_mb": 8,
    "max_bus_periods": 1000,
    "max_open_jobs": 3,
    "max_job_s": 3,
    "kill_grace_s": 60,
}


def kilobytes(pid, measure):
    return int(re.search(rf"{measure}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    keys = ",".join(f"{name}:{key}" for name, key in KEYS.items())
    data = tmp_path_factory.mktemp("access") / "data"
    with Platform(data, module=MODULE, api_keys=keys, **LIMITS) as running:
        running.http.headers["X-API-Key"] = KEYS["desk"]
        upload(running.http, two_buses())
        gateway = running.pid("gateway")
        cap = kilobytes(gateway, "VmData") * 1024 + 1536 * MB
        resource.prlimit(gateway, resource.RLIMIT_DATA, (cap, cap))
        yield running


@pytest.fixture
def frugal(guarded):
    """The same platform, which must refuse within 30 s and 100 MB of further resident memory."""
    gateway = guarded.pid("gateway")
    before = kilobytes(gateway, "VmHWM")
    with caller(guarded, "desk", timeout=30) as client:
        yield client
    assert kilobytes(gateway, "VmHWM") - before < 100 * 1024


def caller(platform, name, timeout=120):
    headers = {"Authorization": f"Bearer {KEYS[name]}"}
    return httpx.Client(base_url=platform.url, headers=headers, timeout=timeout)


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer wrong"}, {"X-API-Key": "desk"}])
def test_every_v1_route_needs_a_key(guarded, headers):
    with httpx.Client(base_url=guarded.url, headers=headers) as stranger:
        paths = stranger.get("/openapi.json").json()["paths"]
        routes = [(method, path) for path in paths for method in paths[path] if "/v1/" in path]
        assert len(routes) > 10
        for method, path in routes:
            response = stranger.request(method, re.sub(r"{\w+}", "0" * 32, path))
            problem(response, 401, "unauthorized")
            assert response.headers["www-authenticate"] == "Bearer"
        assert {stranger.get(p).status_code for p in ("/healthz", "/readyz", "/metrics")} == {200}


def test_a_caller_sees_only_its_own(guarded):
    with caller(guarded, "desk") as desk, caller(guarded, "planning") as other:
        grid, key = upload(desk, two_buses()), {"Idempotency-Key": "shared"}
        job = desk.post("/v1/prices?wait=100", json={"grid": grid}, headers=key).json()["id"]
        assert other.get("/v1/jobs").json()["jobs"] == []
        assert other.get("/v1/datasets").json()["datasets"] == []
        for route in ("", "/tables", "/tables/prices", "/files/x", "/report"):
            problem(other.get(f"/v1/jobs/{job}{route}"), 404, "unknown_job")
        problem(other.delete(f"/v1/jobs/{job}?purge=true"), 404, "unknown_job")
        problem(other.get(f"/v1/datasets/{grid}"), 404, "unknown_dataset")
        problem(other.delete(f"/v1/datasets/{grid}"), 404, "unknown_dataset")
        problem(other.post("/v1/prices", json={"grid": grid}, headers=key), 422, "unknown_dataset")

        assert upload(other, two_buses()) == grid
        assert other.post("/v1/prices", json={"grid": grid}, headers=key).json()["id"] != job
        other.delete(f"/v1/datasets/{grid}")
        assert desk.get(f"/v1/datasets/{grid}").status_code == 200
        assert desk.get(f"/v1/jobs/{job}/tables/prices").status_code == 200
    assert not any(key in guarded.log.read_text() for key in KEYS.values())


def test_the_command_takes_a_key(guarded, cli):
    command = ("check", case("case9"), "--url", guarded.url)
    assert cli(*command, "--api-key", KEYS["desk"]).code == 0
    refused = cli(*command)
    assert (refused.code, "--api-key" in refused.err) == (2, True)


@pytest.mark.parametrize("name", ANALYSES)
def test_no_option_takes_a_path_or_a_url(guarded, tmp_path, name):
    (path := tmp_path / "case9.m").write_bytes(case("case9").read_bytes())
    for value in (str(path), path.as_uri(), f"{guarded.url}/healthz"):
        options = dict.fromkeys(file_options(ANALYSES[name].request), value)
        found = problem(guarded.http.post(f"/v1/{name}", json=options), 422, "invalid_request")
        assert {finding["column"] for finding in found["findings"]} >= set(options)


def test_an_uploads_name_is_only_a_label(guarded):
    files = {"file": ("../outside/case9.m", case("case9").read_bytes())}
    assert guarded.http.post("/v1/datasets", files=files).json()["name"] == "case9.m"
    assert not list(guarded.data.parent.rglob("*case9*"))


def test_an_upload_is_refused_by_its_stated_size_before_it_is_sent(guarded, frugal):
    connection = http.client.HTTPConnection(guarded.url.removeprefix("http://"), timeout=30)
    headers = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": str(2**40)}
    connection.request("POST", "/v1/datasets", headers=headers | {"X-API-Key": KEYS["desk"]})
    response = connection.getresponse()
    assert (response.status, json.load(response)["code"]) == (413, "too_large")
    connection.close()


def test_an_upload_of_no_stated_size_is_refused_as_it_grows(frugal):
    def body():
        yield b'--b\r\nContent-Disposition: form-data; name="file"; filename="x"\r\n\r\n'
        yield from [bytes(MB)] * 200

    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    problem(frugal.post("/v1/datasets", content=body(), headers=headers), 413, "too_large")


def test_a_zip_is_refused_by_what_it_unpacks_to_or_by_a_zip_within(frugal):
    def archive(name, data):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as packed:
            packed.writestr(name, data)
        return {"file": ("grid.zip", buffer.getvalue())}

    problem(
        frugal.post("/v1/datasets", files=archive("buses.csv", bytes(64 * MB))), 413, "too_large"
    )
    nested = archive("inner.zip", two_buses()["file"][1])
    assert (
        "another zip"
        in problem(frugal.post("/v1/datasets", files=nested), 422, "invalid_input")["detail"]
    )


def test_json_is_refused_by_its_size_and_its_depth(frugal):
    problem(frugal.post("/v1/prices", json={"grid": "x" * MB}), 413, "too_large")
    problem(frugal.post("/v1/prices", content=b'{"grid":' * 100_000), 400, "invalid_json")
    deep = {"file": ("deep.json", b'{"type":"FeatureCollection","features":' + b"[" * MB)}
    assert frugal.post("/v1/datasets", files=deep).status_code == 422


def test_buses_times_periods_is_refused_with_how_many_would_fit(frugal):
    many = "|".join(map(str, range(20_000)))
    grid = upload(frugal, zipped(buses=f"bus|{many}", profiles=f"period|{many}"))
    problem(frugal.post("/v1/prices", json={"grid": grid}), 413, "too_large")
    refused = problem(frugal.post("/v1/prices", json={"grid": "example:turkey"}), 413, "too_large")
    assert "Ask for 12 periods" in refused["detail"]
    accepted = frugal.post("/v1/prices?wait=25", json={"grid": "example:turkey", "periods": ":12"})
    assert accepted.is_success


@pytest.mark.parametrize("limit", [{"max_read_s": 0.01}, {"max_read_memory_mb": 1}])
def test_a_file_that_is_too_costly_to_read_is_refused(limit):
    path = case("pglib_opf_case9241_pegase")
    with pytest.raises(InputError, match="Reading it takes more than") as raised:
        Reader(Settings(**limit)).read(File(path.name, path.read_bytes()))
    assert raised.value.http_status == 413


def test_too_many_requests_slow_down_only_their_caller(guarded, tmp_path, monkeypatch):
    """On a gateway of its own, whose clock stands still until the test moves it."""
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(callers, "time", clock)
    settings = Settings(
        redis_url=f"{guarded.redis_url}?db=1",
        data=tmp_path,
        api_keys={key: name for name, key in KEYS.items()},
        max_requests_per_s=5,
    )
    with TestClient(create_app(settings)) as gateway:

        def ask(name, times):
            headers = {"X-API-Key": KEYS[name]}
            return [gateway.get("/v1/datasets", headers=headers) for _ in range(times)]

        *burst, refused = ask("eager", 11)
        assert {answer.status_code for answer in burst + ask("desk", 1)} == {200}
        problem(refused, 429, "rate_limited")
        assert refused.headers["retry-after"] == "1"
        clock.monotonic = lambda: 1.0
        assert [answer.status_code for answer in ask("eager", 6)] == [200] * 5 + [429]


def test_too_many_open_jobs_hold_back_only_their_caller(guarded, frugal):
    options = scripted("hold", 30, periods=":1")
    with caller(guarded, "hoarder") as hoarder:
        ids = [hoarder.post("/v1/prices", json=options).json()["id"] for _ in range(3)]
        problem(hoarder.post("/v1/prices", json=options), 429, "queue_full")
        assert frugal.post("/v1/prices", json=scripted("pieces", periods=":1")).status_code == 202
        hoarder.delete(f"/v1/jobs/{ids.pop()}")
        ids.append(hoarder.post("/v1/prices", json=options).json()["id"])
        for id in reversed(ids):
            hoarder.delete(f"/v1/jobs/{id}")


def test_a_jobs_time_is_summed_over_its_steps(guarded, frugal):
    job = guarded.submit(wait=60, **scripted("chain", 1.6, periods=":1"))
    assert (job["status"], job["error"]["code"]) == ("failed", "time_limit")
