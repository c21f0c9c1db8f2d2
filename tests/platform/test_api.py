"""The routes, over HTTP, through a real Redis to a real worker."""

import io
import json
import re
import uuid
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from gridfare_contracts.v1.analyses import ANALYSES
from tests.platform.grids import problem, two_buses, upload, zipped
from tests.support.grids import case
from tests.support.platform import until

pytestmark = pytest.mark.xdist_group("platform")


@pytest.fixture(scope="module")
def grid(platform):
    return upload(platform.http, two_buses())


@pytest.fixture(scope="module")
def job(platform, grid):
    return platform.submit(grid=grid, wait=120)


def test_an_upload_is_counted_and_named_by_its_content(platform):
    data = case("case14").read_bytes()
    first = platform.http.post("/v1/datasets", files={"file": ("case14.m", data)})
    assert first.status_code == 201
    assert (first.json()["counts"]["buses"], first.json()["counts"]["branches"]) == (14, 20)
    assert platform.http.get(first.headers["location"]).json() == first.json()
    assert upload(platform.http, {"file": ("case14.m", data)}) == first.json()["id"]


def test_a_bad_upload_gets_every_finding(platform):
    files = zipped(buses="bus|Ankara|b", loads="load,bus,mw|x,Ankra,1|y,b,much")
    findings = problem(platform.http.post("/v1/datasets", files=files), 422, "invalid_input")
    places = {(f["file"], f["row"], f["column"], f["value"]) for f in findings["findings"]}
    assert places >= {("loads.csv", 2, "bus", "Ankra"), ("loads.csv", 3, "mw", "much")}


@pytest.mark.parametrize(
    "body",
    [
        {"json": {"file": "grid.zip"}},
        {"files": {"other": ("a.m", b"x")}},
        {"files": [("file", ("buses.csv", b"bus")), ("file", ("loads.csv", b"load"))]},
    ],
)
def test_an_upload_must_be_one_file(platform, body):
    problem(platform.http.post("/v1/datasets", **body), 422, "invalid_request")


@pytest.mark.parametrize("body", [b"", b"--b\r\n\0", b"--b\r\nA: b\r\n\r\nx\r\n--b--", b"text"])
@pytest.mark.parametrize("kind", ["multipart/form-data; boundary=b", "multipart/form-data"])
def test_a_broken_form_is_the_callers_fault(platform, kind, body):
    response = platform.http.post("/v1/datasets", content=body, headers={"Content-Type": kind})
    assert response.json()["code"] in ("bad_request", "invalid_request")


def test_a_job_gives_the_prices_worked_by_hand(platform, job):
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert job["created"][:19] <= job["started"][:19] <= job["ended"][:19]
    assert job["summary"]["total_cost"] == pytest.approx(100 * 10 + 50 * 50)
    rows = platform.http.get(f"/v1/jobs/{job['id']}/tables/prices").json()
    assert {row["bus"]: row["price"] for row in rows} == pytest.approx({"north": 10, "south": 50})


def test_the_three_formats_hold_the_same_table(platform, job):
    def get(form):
        return platform.http.get(f"/v1/jobs/{job['id']}/tables/flows", params={"format": form})

    frame = pd.read_parquet(io.BytesIO(get("parquet").content))
    text = pd.read_csv(io.StringIO(get("csv").text), dtype=dict(frame.dtypes))
    pd.testing.assert_frame_equal(text, frame)
    assert get("json").json() == frame.to_dict("records")
    listed = platform.http.get(f"/v1/jobs/{job['id']}/tables").json()["tables"]
    assert [table["name"] for table in listed] == job["tables"]
    assert {"version": 1, "name": "flows", "rows": 1, "columns": list(frame)} in listed


def test_any_result_has_a_report(platform, job):
    response = platform.http.get(f"/v1/jobs/{job['id']}/report")
    assert (response.status_code, response.headers["content-type"][:9]) == (200, "text/html")
    assert "south" in response.text


def test_without_wait_a_job_is_accepted_and_ends_later(platform, grid):
    response = platform.http.post("/v1/prices", json={"grid": grid})
    assert response.status_code == 202
    ended = platform.http.get(response.headers["location"], params={"wait": 120}).json()
    assert (ended["id"], ended["status"]) == (response.json()["id"], "succeeded")


def test_no_solution_fails_the_job_with_its_summary(platform):
    job = platform.submit(grid=upload(platform.http, two_buses(load_mw=700)), wait=120)
    assert job["status"] == "failed"
    assert job["summary"]["status"] == job["error"]["code"] == "infeasible"


@pytest.mark.parametrize(
    ("options", "code", "columns"),
    [
        ({"desing": "nodal", "shed_price": -1}, "invalid_request", {"desing", "shed_price"}),
        ({"version": 2}, "unknown_version", {"version"}),
        ({"periods": "90:99"}, "invalid_input", {"periods"}),
        ({"grid": "0" * 32}, "unknown_dataset", {None}),
        ({"grid": "example:turky"}, "unknown_dataset", {None}),
        ({"commitment": True, "solver": "glpk"}, "invalid_request", {"solver"}),
        ({"time_limit": 1e6}, "invalid_request", {"time_limit"}),
    ],
)
def test_a_bad_request_is_refused_before_it_is_queued(platform, options, code, columns):
    response = platform.http.post("/v1/prices", json={"grid": "example:turkey"} | options)
    assert {finding["column"] for finding in problem(response, 422, code)["findings"]} == columns


@pytest.mark.parametrize("body", [b"", b"{", b'{"demand": NaN}', b'{"grid": "\\ud800"}', b"\xff"])
def test_a_body_that_is_not_json_is_refused(platform, body):
    problem(platform.http.post("/v1/prices", content=body), 400, "invalid_json")


def test_what_is_not_there_is_a_problem_too(platform, job):
    get, tables = platform.http.get, f"/v1/jobs/{job['id']}/tables"
    problem(get("/v1/nothing"), 404, "not_found")
    problem(get("/v1/prices"), 405, "method_not_allowed")
    problem(get(f"/v1/jobs/{'0' * 32}"), 404, "unknown_job")
    problem(get(f"/v1/datasets/{'0' * 32}"), 404, "unknown_dataset")
    assert "prices" in problem(get(f"{tables}/price"), 404, "unknown_table")["detail"]
    problem(get(f"/v1/jobs/{job['id']}/files/none.txt"), 404, "unknown_file")
    problem(get(f"{tables}/prices?spreadsheet=true"), 422, "invalid_request")
    misspelt = problem(get(f"{tables}/prices?fromat=csv"), 422, "invalid_request")
    assert misspelt["findings"][0]["remedy"] == 'Did you mean "format"?'


def test_a_repeated_idempotency_key_starts_one_job(platform, grid):
    headers = {"Idempotency-Key": uuid.uuid4().hex}

    def send(**options):
        return platform.http.post("/v1/prices", json={"grid": grid} | options, headers=headers)

    with ThreadPoolExecutor(8) as pool:
        ids = {response.json()["id"] for response in pool.map(lambda _: send(), range(8))}
    assert ids == {send(design="nodal").json()["id"]}
    problem(send(shed_price=5), 422, "idempotency_key_reused")


def test_pages_list_each_job_once_newest_first(platform, grid):
    made = [platform.submit(grid=grid, wait=120)["id"] for _ in range(5)]
    for only in ({}, {"status": "succeeded"}):
        seen, cursor = [], {}
        while cursor is not None:
            page = platform.http.get("/v1/jobs", params={"limit": 2} | only | cursor).json()
            seen += [job["id"] for job in page["jobs"]]
            cursor = page["next"] and {"cursor": page["next"]}
        assert seen[:5] == made[::-1]
        assert len(seen) == len(set(seen))
    others = platform.http.get("/v1/jobs", params={"status": "failed"}).json()["jobs"]
    assert not {job["id"] for job in others} & set(made)


def test_pages_list_each_dataset_once(platform):
    made = {upload(platform.http, two_buses(load_mw=mw)) for mw in (1, 2, 3)}
    seen, cursor = [], ""
    while cursor is not None:
        page = platform.http.get("/v1/datasets", params={"limit": 2, "cursor": cursor}).json()
        seen, cursor = seen + [dataset["id"] for dataset in page["datasets"]], page["next"]
    assert made <= set(seen)
    assert len(seen) == len(set(seen))


def test_deleting_removes_records_and_files(platform):
    grid = upload(platform.http, two_buses(load_mw=151))
    job = platform.submit(grid=grid, wait=120)["id"]
    assert platform.http.delete(f"/v1/jobs/{job}").json()["status"] == "succeeded"
    assert platform.http.delete(f"/v1/datasets/{grid}").status_code == 204
    problem(platform.http.post("/v1/prices", json={"grid": grid}), 422, "unknown_dataset")
    assert platform.http.get(f"/v1/jobs/{job}/tables/prices").status_code == 200
    assert platform.http.delete(f"/v1/jobs/{job}?purge=true").status_code == 200
    problem(platform.http.get(f"/v1/jobs/{job}"), 404, "unknown_job")
    assert not [path for path in platform.data.rglob("*") if path.name in (job, grid)]
    assert not platform.redis().keys(f"*{job}*")


def test_a_result_that_left_the_store_is_reported_as_gone(platform, grid):
    job = platform.submit(grid=grid, wait=120)["id"]
    for path in (platform.data / "store" / "results" / job).glob("*.parquet"):
        path.unlink()
    problem(platform.http.get(f"/v1/jobs/{job}/tables/prices"), 410, "result_gone")


def test_metrics_follow_the_work(platform, grid):
    watched = [
        ("gridfare_solver_seconds_count", {"service": "opf-lmp", "method": "prices"}),
        ("gridfare_queue_wait_seconds_count", {"service": "opf-lmp"}),
        ("gridfare_steps_total", {"service": "opf-lmp", "outcome": "solved"}),
        ("gridfare_jobs_total", {"analysis": "prices", "status": "succeeded"}),
        ("gridfare_http_requests_total", {"route": "/v1/prices", "status": "200"}),
        ("gridfare_http_request_seconds_count", {"route": "/v1/prices", "method": "POST"}),
    ]
    platform.submit(grid=grid, wait=120)
    before = [platform.metric(name, **labels) for name, labels in watched]
    platform.submit(grid=grid, wait=120)
    after = [platform.metric(name, **labels) for name, labels in watched]
    assert [b - a for a, b in zip(before, after, strict=True)] == [1] * len(watched)
    assert platform.metric("gridfare_redis_up") == 1


def test_probes_answer(platform):
    assert platform.http.get("/healthz").json()["status"] == "ok"
    assert list(platform.http.get("/readyz").json()["workers"].values()) == [1] * 6


def test_the_gateway_and_the_worker_log_the_job_id(platform, job):
    def components():
        lines = [line for line in platform.log.read_text().splitlines() if job["id"] in line]
        return {line["component"] for line in map(json.loads, lines) if line["job"] == job["id"]}

    assert until(lambda: components() >= {"gateway", "opf-lmp"})


def test_the_docs_page_shows_every_option_and_loads_nothing(platform):
    page = platform.http.get("/docs").text
    assert not re.search(r"""(src|href)=["']?(https?:)?//|@import|url\(""", page)
    for name, analysis in ANALYSES.items():
        assert f"/v1/{name}" in page
        assert all(f"<code>{option}</code>" in page for option in analysis.request.model_fields)
