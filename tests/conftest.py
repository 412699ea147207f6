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
def new_tab(browser):
    """Opens empty tabs, and fails the test on a console error or a request that leaves this machine."""
    tabs = []

    def open_tab(**options):
        tabs.append(Tab(browser, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.close()
    assert [problem for tab in tabs for problem in tab.problems] == []


@pytest.fixture
def visit(server, new_tab):
    """Opens a link in a new tab."""

    def open_link(query="", base=server.url, **options):
        return new_tab(**options).open(f"{base}?{query}")

    return open_link
