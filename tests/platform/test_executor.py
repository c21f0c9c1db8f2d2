"""The Celery executor against the in-process one, and what it does with steps that misbehave."""

import io
import json
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import gridfare
from gridfare_shared.formats.output import csv_bytes
from tests.platform.grids import problem
from tests.platform.scripted import scripted
from tests.support.platform import assert_same_result, until

pytestmark = pytest.mark.xdist_group("stage")


@pytest.fixture
def remote(stage):
    with gridfare.Client(stage.url) as client:
        yield client


def held(stage, seconds=90):
    """The id of a job that is now inside a solve which cannot be interrupted."""
    id = stage.submit(**scripted("hold", seconds))["id"]
    until(lambda: stage.job(id)["progress"] == 0.5)
    return id


def solver_pid(stage):
    return stage.submit(wait=60, **scripted("hold", 0.001))["summary"]["pid"]


@pytest.mark.parametrize("script", ["pieces", "tolerant"])
def test_a_graph_over_many_services_gives_the_same_result(client, remote, scripts_here, script):
    assert_same_result(client.prices(**scripted(script)), remote.prices(**scripted(script)))


def test_a_tolerant_step_sees_how_each_part_ended(remote):
    said = remote.prices(**scripted("tolerant")).summary["said"]
    assert {role: outcome[0] for role, outcome in said.items()} == {
        **dict.fromkeys(["bug", "after_bug"], "internal_error"),
        **dict.fromkeys(["refuse", "after_refuse"], "invalid_input"),
        **dict.fromkeys(["infeasible", "after_infeasible"], "infeasible"),
        **dict.fromkeys(["good", "again"], "solved"),
    }


def test_without_a_tolerant_step_an_error_fails_the_job(client, remote, scripts_here):
    findings = []
    for each in (client, remote):
        with pytest.raises(gridfare.InputError) as raised:
            each.prices(**scripted("strict"))
        findings.append(raised.value.findings)
    assert findings[0] == findings[1]
    assert (findings[0][0].file, findings[0][0].row) == ("x.csv", 3)


@pytest.mark.parametrize("spreadsheet", [False, True])
def test_streamed_csv_is_what_the_command_writes(stage, client, scripts_here, spreadsheet):
    job = stage.submit(wait=60, **scripted("tolerant"))
    for name, frame in client.prices(**scripted("tolerant")).tables.items():
        query = {"format": "csv", "spreadsheet": spreadsheet}
        response = stage.http.get(f"/v1/jobs/{job['id']}/tables/{name}", params=query)
        assert response.content == csv_bytes(frame, spreadsheet=spreadsheet), name


def test_json_keeps_every_digit_and_gives_null_for_what_is_not_finite(stage):
    tables = f"/v1/jobs/{stage.submit(wait=60, **scripted('pieces'))['id']}/tables"
    rows = stage.http.get(f"{tables}/awkward").json()
    assert [row["mw"] for row in rows] == [0.1 + 0.2, None, None, -1e-300] * 3
    assert stage.http.get(f"{tables}/empty").json() == []
    mixed = pd.read_parquet(io.BytesIO(stage.http.get(f"{tables}/mixed?format=parquet").content))
    assert mixed.fillna(-1).to_dict("list") == {"a": [1, 2, 0.5], "b": [-1, -1, 1.5]}


def test_files_and_the_report_are_served_apart_from_the_gateways_origin(stage):
    job = f"/v1/jobs/{stage.submit(wait=60, **scripted('tolerant'))['id']}"
    shapes = stage.http.get(f"{job}/files/part/map.geojson")
    assert (shapes.content, shapes.headers["content-type"]) == (b"{}", "application/geo+json")
    report = stage.http.get(f"{job}/report")
    assert report.text == "<p>on cue</p>"
    assert report.headers["content-security-policy"].startswith("sandbox")


def test_our_own_bug_fails_the_job_once_and_is_logged_with_it(stage):
    job = stage.submit(wait=60, **scripted("bug"))
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "internal_error")
    problem(stage.http.get(f"/v1/jobs/{job['id']}/tables"), 409, "no_result")
    lines = [json.loads(line) for line in stage.log.read_text().splitlines() if job["id"] in line]
    assert any("ZeroDivisionError" in line.get("traceback", "") for line in lines)


def test_a_job_that_kills_its_worker_fails_after_three_tries(stage):
    before = stage.metric("gridfare_retries_total", reason="worker_lost")
    job = stage.submit(wait=90, **scripted("die"))
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert stage.metric("gridfare_retries_total", reason="worker_lost") == before + 2
    assert solver_pid(stage)
    ready, *logged = (ln for ln in stage.log.read_text().splitlines() if not ln.startswith("{"))
    assert (ready.startswith("Gridfare is ready"), logged) == (True, [])


def test_a_tolerant_job_outlives_a_part_that_kills_its_worker(remote):
    said = remote.prices(**scripted("survivor")).summary["said"]
    assert (said["dead"][0], said["good"]) == ("worker_lost", ["solved"])


def test_metrics_outlive_a_killed_child_and_its_files_are_reused(stage):
    solver_pid(stage)
    files = Path(stage.redis_url.removeprefix("unix://")).parent
    solves, before = stage.metric("gridfare_solver_seconds_count"), set(files.iterdir())
    stage.submit(wait=90, **scripted("die"))
    solver_pid(stage)
    assert stage.metric("gridfare_solver_seconds_count") == solves + 1
    assert set(files.iterdir()) == before


@pytest.mark.parametrize("options", [scripted("impossible"), scripted("hog", 800)])
def test_running_out_of_memory_fails_the_job_and_spares_the_worker(stage, options):
    worker = stage.pid("opf-lmp.1")
    job = stage.submit(wait=50, **options)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "out_of_memory")
    assert solver_pid(stage)
    assert stage.pid("opf-lmp.1") == worker


@pytest.mark.parametrize(("script", "attempts"), [("polite", 1), ("hold", 2)])
def test_the_time_limit_ends_a_solve_even_if_it_does_not_look(stage, script, attempts):
    job = stage.submit(wait=50, **scripted(script, 90, time_limit=0.1))
    assert (job["status"], job["attempts"]) == ("failed", attempts)
    assert job["summary"]["status"] == job["error"]["code"] == "time_limit"


def test_a_solve_that_outlasts_its_lease_runs_once(stage):
    job = stage.submit(wait=60, **scripted("hold", 7.5))
    assert (job["status"], job["attempts"]) == ("succeeded", 1)


def test_cancelling_kills_a_running_solve_and_unqueues_a_waiting_one(stage):
    pid = solver_pid(stage)
    running, waiting = held(stage), stage.submit(**scripted("hold", 90))["id"]
    assert stage.metric("gridfare_queue_depth", service="opf-lmp") == 1
    assert stage.metric("gridfare_queue_age_seconds", service="opf-lmp") > 0
    assert stage.http.delete(f"/v1/jobs/{waiting}").json()["status"] == "cancelled"
    assert stage.redis().llen("opf-lmp") == stage.metric("gridfare_queue_depth") == 0
    assert stage.http.delete(f"/v1/jobs/{running}").json()["status"] == "cancelled"
    until(lambda: not Path(f"/proc/{pid}").exists(), 20)
    assert solver_pid(stage) != pid
    assert [stage.job(id)["attempts"] for id in (running, waiting)] == [1, 0]


def test_a_waiting_request_is_woken_and_does_not_poll(stage):
    def reads():
        return stage.redis().info("commandstats")["cmdstat_hgetall"]["calls"]

    id = held(stage)
    assert stage.job(id, wait=0.05)["status"] == "running"
    before = reads()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(stage.job, id, wait=80)
        until(lambda: reads() > before)
        time.sleep(1.5)
        assert reads() == before + 1
        stage.http.delete(f"/v1/jobs/{id}")
        assert waiting.result(timeout=20)["status"] == "cancelled"


def test_the_client_tells_progress_and_cancels_on_ctrl_c(stage):
    def interrupt(share):
        if share == 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), gridfare.Client(stage.url, progress=interrupt) as client:
        client.prices(**scripted("hold", 90))
    assert stage.http.get("/v1/jobs").json()["jobs"][0]["status"] == "cancelled"
