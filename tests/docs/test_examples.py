"""Runs every command and every Python example in the README and the docs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "docs").glob("*.md"))
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "PYTEST_"))} | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run(language, code, folder, **variables):
    command = ["bash", "-euc", code] if language == "sh" else [sys.executable, "-c", code]
    environment = ENVIRONMENT | variables
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, f"{code}\n{ran.stdout}\n{ran.stderr}"
    return ran.stdout


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_a_page_runs_from_an_empty_folder(page, tmp_path):
    outputs = [run(language, code, tmp_path) for language, code in blocks(page)]
    assert any(outputs)


def test_the_readme(tmp_path):
    setup, install, curl, *rest = blocks(ROOT / "README.md")
    demo, tests = setup[1].splitlines()
    report = Path(run("sh", demo, ROOT).splitlines()[-1].removeprefix("Report: "))
    parts = json.loads(report.with_name("summary.json").read_text())["parts"]
    assert [part for part, summary in parts.items() if summary["status"] != "solved"] == ["losses"]
    assert report.stat().st_size < 15e6
    assert "passed" in run("sh", tests, ROOT, ARGS="tests/grid -n 0")

    pip, serve = install[1].splitlines()
    # Into a folder of its own, and without the dependencies that are already here.
    run("sh", f"{pip} --no-deps --no-build-isolation --target {tmp_path}/site", ROOT)
    assert (tmp_path / "site/gridfare/gateway/web").is_dir()
    command = [*serve.split(), "--port", "0"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            job = json.loads(run("sh", curl[1].replace("http://127.0.0.1:8000", url), tmp_path))
        finally:
            server.terminate()
    assert job["summary"]["total_cost"] == pytest.approx(18094755.95, abs=0.01)
    for language, code in rest:
        assert run(language, code, tmp_path)


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
