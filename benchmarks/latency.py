"""Waits in Chromium, beside those of a bare Panel page. The two pages take turns, and no setting is used twice."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from tests.harness import Server, Tab, free_port, launch_chromium

from .measure import announce, ms, table

HERE = Path(__file__).parent
_BARE_SHOWS = """() => { const text = probe.element("pre").getRootNode(), before = text.textContent
  probe.arm(() => text.textContent !== before) }"""
_RUN_SHOWS = """([key, value]) => { const sheet = probe.model((model) => model.spec?.includes('"solved":'))
  const points = probe.source("points"), before = points.data
  probe.arm(() => points.data !== before && JSON.parse(sheet.spec).solved?.includes(`&${key}=${value}&`)) }"""
_FIRST_CURVE = """() => { const points = probe.source("points"), before = points.data
  probe.arm(() => points.data !== before && points.data.p.some((p) => p > 0)) }"""
_BUSY = """() => probe.sheets().some((sheet) => sheet.spec.includes('"busy":true'))"""
_FIRST_CELLS = """() => { const cells = probe.source("phase cells"), before = cells.data
  probe.arm(() => cells.data !== before && cells.data.frequency.some((share) => share >= 0)) }"""
_PLAYBACK = """async () => {
  const play = probe.element(".player button"), stems = probe.element("cnviz-stems"), times = []
  let shown
  play.click()
  await probe.painted(() => {
    if (shown !== (shown = stems.frame)) times.push(performance.now())
    return play.textContent === "Play"
  })
  return 1000 * (times.length - 3) / (times.at(-2) - times[1])
}"""


class Page(Tab):
    def __init__(self, browser: Any, url: str) -> None:
        super().__init__(browser)
        self.context.unroute_all()  # watching requests slows each of them
        self.page.add_init_script(path=HERE / "probe.js")
        self.page.goto(url, wait_until="commit")

    def loaded(self) -> float:
        return float(self.page.evaluate("probe.loaded")) / 1e3

    def stopwatch(self, control: Any, key: str, watch: str, argument: Any = None) -> float:
        control.focus()
        self.page.wait_for_timeout(300)
        self.page.evaluate(watch, argument)
        self.page.keyboard.press(key)
        return float(self.page.evaluate("probe.result")) / 1e3


def _beside(name: str, ours: list[float], bare: list[float]) -> list[str]:
    ratio = median(ours) / median(bare)
    return [name, ms(median(ours)), ms(float(np.percentile(ours, 95))), ms(median(bare)), f"{ratio:.2f}×"]


def loading(browser: Any, url: str, bare_url: str) -> list[str]:
    """Each visit has an empty browser cache. The first two warm the servers and are left out."""
    times: tuple[list[float], list[float]] = ([], [])
    for _ in range(12):
        for taken, address in zip(times, (url, bare_url), strict=True):
            page = Page(browser, address)
            taken.append(page.loaded())
            page.close()
    return _beside("Load to the solved first screen", times[0][2:], times[1][2:])


def sliding(browser: Any, url: str, bare_url: str) -> list[str]:
    ours, bare, times = Page(browser, f"{url}?seed=0"), Page(browser, bare_url), ([], [])  # type: ignore[var-annotated]
    ours.loaded(), bare.loaded()
    for seed in range(1, 31):
        times[0].append(ours.stopwatch(ours.field("Seed slider"), "ArrowRight", _RUN_SHOWS, ["seed", seed]))
        times[1].append(bare.stopwatch(bare.page.get_by_role("slider"), "ArrowRight", _BARE_SHOWS))
    ours.close(), bare.close()
    return _beside("Slider to four finished runs, default size", *times)


def others(browser: Any, url: str) -> Iterator[list[str]]:
    page, times = Page(browser, f"{url}?n=1024&m=512&k=150&lam=1"), []
    page.loaded()
    for _ in range(10):
        times.append(page.settle().stopwatch(page.field("Seed slider"), "ArrowRight", _FIRST_CURVE))
    yield ["Slider to the first curve, 512×1024, k = 150, λ = 1", ms(median(times)), ms(max(times))]
    page.close()

    for method in ("cnhtp", "cnotp"):
        page, firsts, ends = Page(browser, f"{url}?tab=phase&methods={method}"), [], []
        page.see(re.compile(r"\d trials\."))
        for seed in range(1, 6):
            page.type("Trial seed", seed).see("Out of date")
            firsts.append(page.stopwatch(page.page.get_by_role("button", name="Run").last, "Enter", _FIRST_CELLS))
            ends.append(page.page.evaluate(f"probe.painted(() => !({_BUSY})()).then((end) => end - probe.began)") / 1e3)
        yield [f"Phase map of {method.upper()}, first cells", ms(median(firsts)), ms(max(firsts))]
        yield [f"Phase map of {method.upper()}, end", ms(median(ends)), ms(max(ends))]
        page.close()

    page, times = Page(browser, f"{url}?tab=data&methods=cnhtp"), []
    page.see("The ceiling")
    for _ in range(5):
        watch = f"() => {{ let began; probe.arm(() => ({_BUSY})() ? !(began = true) : began) }}"
        times.append(page.settle().stopwatch(page.field("Seed slider"), "ArrowRight", watch))
    yield ["A 64×64 picture at 40% by CNHTP, with its matrix", ms(median(times)), ms(max(times))]
    page.close()

    for size in ("n=256&m=128&k=60", "n=1024&m=512&k=250"):
        page = Page(browser, f"{url}?{size}&tab=steps&methods=cnot&max_iter=90")
        page.see("Iteration 1 of")
        page.field("Speed").select_option("30")
        rates = [page.settle().page.evaluate(_PLAYBACK) for _ in range(3)]
        yield [f"Playback at {size.partition('&')[0]}, frames a second", f"{median(rates):.1f}", f"{min(rates):.1f}"]
        page.close()


def main() -> None:
    announce("panel", "bokeh")
    port = free_port()
    command = [sys.executable, "-m", "panel", "serve", HERE / "bare.py", "--address=127.0.0.1", f"--port={port}"]
    command.append(f"--allow-websocket-origin=127.0.0.1:{port}")
    with Server() as ours, Server(command=command, ready=r"running at: (\S+)") as bare, sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        print(f"Chromium {browser.version}, headless, with no GPU.")
        rows = (measure(browser, ours.url, bare.url) for measure in (loading, sliding))
        table("Beside a bare page", ["Wait", "Median", "95th percentile", "Bare page", "Ratio"], rows)
        table("Other waits", ["Wait", "Median", "Worst"], others(browser, ours.url))


if __name__ == "__main__":
    main()
