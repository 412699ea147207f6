import os

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("harness")

from harness import Server, Tab, launch_chromium  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running
    assert "Traceback" not in running.log, running.log


@pytest.fixture(scope="module")
def browser():
    """Required in CI. Elsewhere the browser tests skip if there is no Chromium."""
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            chromium = launch_chromium(playwright)
        except Error as error:
            reason = "no Chromium: put one on PATH, set CNVIZ_CHROMIUM, or run `playwright install chromium`"
            if os.environ.get("CI"):
                pytest.fail(f"{reason} ({error})")
            pytest.skip(reason)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, server):
    """Opens pages, and fails the test on a console error or a request that leaves this machine."""
    tabs = []

    def open_tab(query="", base=server.url, **options):
        tabs.append(Tab(browser, **options))
        return tabs[-1].open(f"{base}?{query}")

    yield open_tab
    for tab in tabs:
        tab.close()
    assert [problem for tab in tabs for problem in tab.problems] == []
