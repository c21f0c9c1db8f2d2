"""The client and the command line give through a gateway what they give in this process."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import gridfare
from tests.support.grids import case, random_grid, tables
from tests.support.platform import assert_same_result

pytestmark = pytest.mark.xdist_group("platform")


@pytest.mark.parametrize(
    "grid",
    [
        "example:turkey",
        case("case30pwl"),
        case("pglib_opf_case300_ieee"),
        random_grid(1, islands=2),
    ],
    ids=["example", "offers", "shifters", "frames"],
)
def test_the_same_tables_both_ways(client, remote, grid):
    assert_same_result(client.prices(grid), remote.prices(grid))


def test_blocks_of_periods_are_joined_without_a_copy(client, remote, platform):
    grid = random_grid(2, buses=200, periods=620)
    assert_same_result(client.prices(grid), result := remote.prices(grid))
    job = platform.http.get("/v1/jobs", params={"limit": 1}).json()["jobs"][0]
    folder = platform.data / "store" / "results" / job["id"]
    parts = [json.loads(path.read_text())["tables"]["prices"] for path in folder.glob("*.json")]
    joined = max(parts, key=len)
    assert len(joined) == len(parts) - 1 > 1
    assert all([part] in parts for part in joined)
    assert len(result.prices) == 200 * 620


def test_no_solution_raises_with_the_same_result(client, remote):
    grid = tables(
        buses="bus|a",
        generators="generator,bus,max_mw,cost_per_mwh|g,a,10,1",
        loads="load,bus,mw|d,a,20",
    )
    results = []
    for each in (client, remote):
        with pytest.raises(gridfare.NoSolutionError) as raised:
            each.prices(grid)
        results.append(raised.value.result)
    assert_same_result(*results)


def test_bad_input_raises_the_same_findings(either_client):
    with pytest.raises(gridfare.InputError) as raised:
        either_client.prices(tables(buses="bus|Ankara", loads="load,bus,mw|x,Ankra,1"))
    assert 'loads.csv, row 2, bus: "Ankra" is not in buses.csv.' in str(raised.value)


def test_the_command_writes_the_same_files(cli, platform, tmp_path):
    assert cli("prices", "example:turkey", "--out", tmp_path / "a").code == 0
    assert cli("prices", "example:turkey", "--out", tmp_path / "b", "--url", platform.url).code == 0
    assert len({frozenset(p.name for p in (tmp_path / out).iterdir()) for out in "ab"}) == 1
    for path in (tmp_path / "a").glob("*.csv"):
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()


def test_an_unreachable_gateway_is_exit_4(cli):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Bound and not listening, so nobody else can answer.
        ran = cli("prices", "example:turkey", "--url", f"127.0.0.1:{ours.getsockname()[1]}")
    assert ran.code == 4
    assert "does not answer" in ran.err


def test_a_server_that_is_no_gateway_is_exit_4(cli):
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        ran = cli("prices", "example:turkey", "--url", f"http://127.0.0.1:{server.server_port}")
        server.shutdown()
    assert ran.code == 4
    assert "Traceback" not in ran.err


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:port"])
def test_a_malformed_url_is_exit_2(cli, url):
    assert cli("prices", "example:turkey", "--url", url).code == 2
