"""Headless Chromium for tests. Import the fixtures `chromium` and `tab` where they are used."""

import shutil
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Page, sync_playwright

BROWSER_GROUP = pytest.mark.xdist_group("containers")
"""Chromium drops its requests when Docker changes the network, so the two never run together."""

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_LOCAL_SCHEMES = ("file", "data", "blob", "about")


@dataclass
class Tab:
    """A page, with the console errors and outside requests of it and of the pages it opens."""

    page: Page
    errors: list = field(default_factory=list)
    outside: list = field(default_factory=list)

    @classmethod
    def open(cls, browser, **options):
        context = browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options)
        context.set_default_timeout(120_000)
        tab = cls(context.new_page())
        context.on("console", tab._heard)
        context.on("weberror", lambda thrown: tab.errors.append(str(thrown.error)))
        context.route(_is_outside, tab._stop)
        return tab

    def _heard(self, message):
        if message.type == "error":
            self.errors.append(message.text)

    def _stop(self, route):
        """An outside request is recorded, and never sent."""
        self.outside.append(route.request.url)
        route.abort()


def _is_outside(url):
    parts = urlsplit(url)
    return parts.scheme not in _LOCAL_SCHEMES and parts.hostname not in _LOOPBACK


@pytest.fixture(scope="module")
def chromium():
    """The system's Chromium. It lasts for one module, as Playwright holds an event loop."""
    if not (path := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def tab(chromium):
    """A fresh `Tab`. Assert that `tab.errors` and `tab.outside` are empty."""
    opened = Tab.open(chromium)
    yield opened
    opened.page.context.close()
