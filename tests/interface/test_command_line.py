import json
import subprocess
import sys

import pytest

from gridfare_contracts.v1.analyses import ANALYSES
from tests.support.grids import case, read_csv

HEAVY = {"numpy", "pandas", "scipy", "pyarrow", "highspy", "clarabel", "piqp", "pyomo", "celery"}


def test_help_imports_no_solver_or_data_frame_library():
    command = [sys.executable, "-X", "importtime", "-m", "gridfare", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "click" in imported
    assert not imported & HEAVY
    assert all(name in ran.stdout for name in ANALYSES)


@pytest.mark.parametrize("name", ANALYSES)
def test_every_option_has_a_flag_and_a_description(cli, name):
    text = cli(name, "--help").out
    for option, field in ANALYSES[name].request.model_fields.items():
        assert field.description
        assert option in ("version", "grid") or f"--{option.replace('_', '-')}" in text


def test_out_writes_the_summary_and_tidy_tables(cli, tmp_path):
    ran = cli("prices", "example:turkey", "--periods", "-2:", "--out", tmp_path)
    assert ran.code == 0
    assert "stylised" in ran.out
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert {"status", "warnings", "assumptions", "solve_s", "total_cost"} <= summary.keys()
    prices = read_csv(tmp_path / "prices.csv")
    assert list(prices) == ["period", "bus", "price", "energy", "congestion", "loss"]
    assert list(prices["period"].unique()) == ["2019-07-17T22:00", "2019-07-17T23:00"]
    assert "İzmir" in set(prices["bus"])


@pytest.mark.parametrize("target", ["grid", "grid.zip"])
def test_a_converted_case_costs_what_matpower_says(cli, tmp_path, target):
    assert cli("convert", case("case30pwl"), tmp_path / target).code == 0
    assert "5,732.80" in cli("prices", tmp_path / target).out
    again = cli("convert", case("case5"), tmp_path / target)
    assert (again.code, "already holds" in again.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["prices", "nowhere.m"], "nowhere.m: There is no such file"),
        (["prices", "example:turky"], 'Did you mean "example:turkey"?'),
        (["prices", "example:turkey", "--design", "zonel"], "'nodal', 'zonal' or 'uniform'"),
        (["prices", "example:turkey", "--shed-price", "nan"], "shed_price"),
        (["prices", "example:turkey", "--periods", "5"], "START:STOP"),
        (["prices", "example:turkey", "--design", "zonal", "--border", "thermel"], "thermal"),
        (["prices", "example:turkey", "--costs", "example:turkey"], "is a whole grid"),
        (["prices", "example:turkey", "--look-ahead", "3"], "add horizon"),
    ],
)
def test_bad_input_is_exit_2_with_its_cause(cli, arguments, message):
    ran = cli(*arguments)
    assert ran.code == 2
    assert message in ran.err
    assert "Traceback" not in ran.err


@pytest.mark.parametrize("through_gateway", [False, True])
def test_any_analysis_can_write_its_report(cli, request, tmp_path, through_gateway):
    url = ["--url", request.getfixturevalue("platform").url] if through_gateway else []
    ran = cli("prices", case("case5"), "--report", tmp_path / "prices.html", *url)
    assert ran.out.endswith(f"Report: {tmp_path / 'prices.html'}\n")
    assert "17,479.90" in (tmp_path / "prices.html").read_text()  # MATPOWER's cost.
