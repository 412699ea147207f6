"""Real servers and browser tabs, for the tests and the benchmarks."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import psutil

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
CNVIZ = [sys.executable, "-m", "cnviz"]
PATIENCE = int(os.environ.get("CNVIZ_TEST_TIMEOUT", 60))
"""Seconds to wait for something that should happen. No test asserts a speed."""


def until(condition, seconds=PATIENCE):
    """Poll until `condition` gives something true, and return it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Server:
    """`cnviz serve` with the given flags, or any `command` that prints `ready` once it listens."""

    def __init__(self, *flags, command=None, ready=r"is at (\S+)", env=None, cwd=None):
        self._command = command or [*CNVIZ, "serve", "--port", "0", "--no-show", *map(str, flags)]
        self._ready, self._env, self._cwd = ready, os.environ | (env or {}), cwd

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        with self._log.open("w") as log:
            self.process = psutil.Popen(
                self._command, stdout=log, stderr=subprocess.STDOUT, env=self._env, cwd=self._cwd or self._folder.name
            )
        until(lambda: re.search(self._ready, self.log) or self.process.poll() is not None, 120)
        assert self.process.poll() is None, self.log
        self.url = re.search(self._ready, self.log)[1].replace("localhost", "127.0.0.1")
        return self

    @property
    def log(self):
        return self._log.read_text() if self._log.exists() else self._final

    def stop(self, how=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(how)
            self.process.wait(30)

    def __exit__(self, *error):
        self.stop()
        self._final = self.log
        self._folder.cleanup()


def launch_chromium(playwright):
    names = [os.environ.get("CNVIZ_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, (shutil.which(name) for name in names if name)), None)
    return playwright.chromium.launch(executable_path=path, args=["--disable-background-networking", "--disable-gpu"])


_SOURCE = """name => {
  const roots = Bokeh.documents.flatMap((doc) => doc.roots())
  const found = roots.flatMap((root) => [...root.references()]).filter((model) => model.name === name && model.data)
  const plain = (v) => typeof v === "object" && v !== null ? Array.from(v, plain) : v
  return found.map((source) => Object.fromEntries(Object.entries(source.data).map(([key, v]) => [key, plain(v)])))
}"""
_POINT = """([name, x, y]) => {
  const view = [...Bokeh.index.all_views()].find((view) => view.model.name === name && view.frame)
  const box = view.el.getBoundingClientRect()
  return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
}"""


class Tab:
    """A browser tab that notes console errors, and blocks and notes requests that would leave this machine."""

    def __init__(self, browser, width=1366, height=768):
        self.context = browser.new_context(viewport={"width": width, "height": height})
        self.page, self.problems = self.context.new_page(), []
        self.page.set_default_timeout(1000 * PATIENCE)
        self.page.on("console", lambda m: m.type == "error" and self.problems.append(f"{m.text} {m.location['url']}"))
        self.page.on("pageerror", lambda error: self.problems.append(str(error.stack)))
        self.context.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), self._outside)

    def _outside(self, route):
        self.problems.append(f"outside request: {route.request.url}")
        route.abort()

    def open(self, url):
        self.page.goto(url)
        self.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return self

    def close(self):
        self.context.close()

    def see(self, text):
        """Wait for visible text."""
        found = self.page.get_by_text(text).locator("visible=true").first
        found.wait_for()
        return found

    def wait(self, condition):
        return until(lambda: self.page.wait_for_timeout(20) or condition())

    def settle(self):
        """Wait until the server has seen every change, and no work is left."""
        self.wait(lambda: not self.page.locator("[aria-busy=true]:visible").count())
        return self

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true")

    def type(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).press("Enter")
        return self.settle()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()
        return self

    def click_at(self, plot, x, y):
        self.page.mouse.click(*self.page.evaluate(_POINT, [plot, x, y]))

    def upload(self, label, path):
        self.page.get_by_label(label, exact=True).set_input_files(path)

    def download(self, action):
        with self.page.expect_download() as pending:
            action()
        return Path(pending.value.path()).read_bytes()

    def sources(self, name):
        """The data of the Bokeh sources of that name, as the browser has it."""
        return self.page.evaluate(_SOURCE, name)

    def source(self, name):
        return self.wait(lambda: self.sources(name))[0]

    @property
    def link(self):
        query = urlsplit(self.page.evaluate("location.href")).query
        return {key: values[0] for key, values in parse_qs(query).items()}
