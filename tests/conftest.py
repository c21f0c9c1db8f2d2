import os

# Tests run side by side, so each keeps to one core.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

from dataclasses import dataclass  # noqa: E402
from pathlib import Path  # noqa: E402

import pytest  # noqa: E402

import gridfare  # noqa: E402
from gridfare.cli.main import main  # noqa: E402


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GRIDFARE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Nothing may skip here: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party data and expected results."""
    folder = Path(os.environ.get("GRIDFARE_REFERENCE_DIR", "")).resolve()
    if not (folder / "expected").is_dir():
        pytest.skip("GRIDFARE_REFERENCE_DIR does not name the reference data")
    return folder


@pytest.fixture
def client():
    """A client that runs in this process."""
    with gridfare.Client() as local:
        yield local


@pytest.fixture(scope="session")
def platform(tmp_path_factory):
    """A real `gridfare serve`, at `platform.url`."""
    from tests.support.platform import Platform

    with Platform(tmp_path_factory.mktemp("platform") / "data") as running:
        yield running


@pytest.fixture
def remote(platform):
    """A client that runs through the platform's gateway, Redis and workers."""
    with gridfare.Client(platform.url) as client:
        yield client


@pytest.fixture(params=["client", "remote"], ids=["in-process", "remote"])
def either_client(request):
    """Runs a test both ways."""
    return request.getfixturevalue(request.param)


@dataclass
class Ran:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: `cli("prices", path).code`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code, *capsys.readouterr())

    return run
