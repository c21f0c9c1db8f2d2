import pytest
from playwright.sync_api import expect

from tests.page.visitor import KEYS, Visitor
from tests.platform.scripted import MODULE
from tests.support.browser import chromium, tab  # noqa: F401
from tests.support.platform import Platform

expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """A platform that needs API keys, and that runs the scripted jobs."""
    keys = ",".join(f"{name}:{key}" for name, key in KEYS.items())
    with Platform(tmp_path_factory.mktemp("keyed") / "data", module=MODULE, api_keys=keys) as up:
        up.http.headers["X-API-Key"] = KEYS["desk"]
        yield up


@pytest.fixture
def visitor(tab):  # noqa: F811
    """Afterwards there is no outside request, and no console error that the test did not claim."""
    yield Visitor(tab)
    assert (tab.errors, tab.outside) == ([], [])
