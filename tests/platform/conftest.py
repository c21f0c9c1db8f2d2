import pytest

from tests.platform import scripted
from tests.support.platform import Platform


@pytest.fixture(scope="session")
def stage(tmp_path_factory):
    """A platform that runs the scripted jobs, with short timings."""
    settings = {"lease_s": 6, "kill_grace_s": 2, "max_worker_memory_mb": 700, "max_job_s": 100}
    data = tmp_path_factory.mktemp("stage") / "data"
    with Platform(data, module=scripted.MODULE, **settings) as running:
        yield running


@pytest.fixture
def scripts_here(monkeypatch):
    """The scripted jobs, for a client in this process."""
    scripted.install(monkeypatch.setitem, monkeypatch.setattr)
