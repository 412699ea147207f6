"""A class on one server, over real websockets on loopback; then memory while many pages open and close.

Every visitor has a seed of their own, so the shared cache cannot answer for them. Afterwards the curves that each one
was shown are checked against a solve of their settings in this process.
"""

import argparse
import asyncio
import itertools
import random
import sys
import time
from typing import Any
from urllib.parse import parse_qsl

import numpy as np

import cnviz
from tests.harness import ROOT, Server, free_port

from .measure import announce, ms, table
from .visitor import Visitor

SIDEBAR, RUN, PHASE = '"tone":"sidebar"', '"solved":', '"key":"map_n"'
CHOICES: dict[str, list[float]] = {
    "k": list(range(8, 50)), "m": list(range(96, 192, 8)), "lam": [0.5, 1, 1.5, 2, 3, 4, 5, 6],
    "gamma": [0, 0.001, 0.01, 0.1, 0.5, 1], "noise": [0, 1e-5, 1e-4, 1e-3, 0.01],
}  # fmt: skip
Settings = dict[str, float]


class Classroom:
    def __init__(self, url: str, seconds: float) -> None:
        self.url, self.seconds, self.maps = url, seconds, 0
        self.waits: list[float] = []
        self.arrivals: list[float] = []
        self.errors: list[str] = []
        self.shown: list[tuple[Settings, list[list[float]]]] = []

    async def student(self, number: int, delay: float, mapping: bool) -> None:
        rng, settings = random.Random(number), Settings(seed=1000 + number)
        await asyncio.sleep(delay)
        began = time.monotonic()
        visitor = await Visitor().open(f"{self.url}?seed={1000 + number}")

        def solved() -> bool:
            link = dict(parse_qsl(visitor.sheet(RUN).get("solved") or ""))
            return all(link.get(key, "auto") != "auto" and float(link[key]) == settings[key] for key in settings)

        await visitor.until(solved)
        self.arrivals.append(time.monotonic() - began)
        maps = asyncio.create_task(self.mapper(number, time.monotonic() + self.seconds)) if mapping else None
        for _ in range(round(self.seconds / 3)):
            key, began = rng.choice(list(CHOICES)), time.monotonic()
            settings[key] = rng.choice([value for value in CHOICES[key] if value != settings.get(key)])
            await visitor.send(SIDEBAR, key, str(settings[key]))
            try:
                await visitor.until(solved)
            except TimeoutError:
                self.errors.append(f"no result for {settings}: {visitor.sheet(RUN)}")
            self.waits.append(time.monotonic() - began)
            await asyncio.sleep(max(0.2, 3 - self.waits[-1]))
            self.shown.append((dict(settings), visitor.curves))
        await visitor.close()
        self.errors += visitor.errors
        if maps:
            await maps

    async def mapper(self, number: int, end: float) -> None:
        """In a second page, watch one new map of CNOTP after another."""
        visitor = await Visitor().open(f"{self.url}?tab=phase&trial_seed={1000 * number}")
        seq = 0
        for seed in itertools.count(1000 * number + 1):
            await visitor.until(lambda seq=seq: (s := visitor.sheet(PHASE))["ack"] >= seq and not s["busy"], 300)  # type: ignore[misc]
            self.maps += 1
            if time.monotonic() > end:
                break
            await visitor.send(PHASE, "trial_seed", str(seed))
            seq = await visitor.send(PHASE, "start")
        await visitor.close()
        self.errors += visitor.errors

    async def run(self, visitors: int) -> None:
        delays = np.sort(np.random.default_rng(0).uniform(0, visitors, visitors))
        await asyncio.gather(*(self.student(i, delay, mapping=i < 3) for i, delay in enumerate(delays)))

    def wrong(self) -> int:
        def matches(settings: Any, curves: list[list[float]]) -> bool:
            errors = [result.errors for result in cnviz.RunModel(**settings).solve().values()]
            return list(map(len, errors)) == list(map(len, curves)) and all(
                np.allclose(ours, theirs, rtol=1e-6, atol=1e-9) for ours, theirs in zip(errors, curves, strict=True)
            )

        return sum(not matches(*pair) for pair in self.shown)


async def churn(server: Server, pages: int) -> list[list[str]]:
    """Pages come ten at a time and see the same few tabs, so that the bounded cache is not mistaken for a leak."""

    async def glance(tab: str) -> None:
        visitor = await Visitor().open(f"{server.url}?tab={tab}")
        await visitor.until(lambda: visitor.sheet('"busy":false'))
        await visitor.close()

    rows = [["0", f"{server.process.memory_info().rss / 1e6:.0f} MB"]]
    for done in range(10, pages + 1, 10):
        await asyncio.gather(*map(glance, ["run"] * 6 + ["steps", "steps", "theory", "phase"]))
        if done % 50 == 0:
            await asyncio.sleep(35)  # until Bokeh has expired them
            rows.append([str(done), f"{server.process.memory_info().rss / 1e6:.0f} MB"])
    return rows


def start(panel: bool) -> Server:
    if not panel:
        return Server()
    port = free_port()
    flags = ["--address=127.0.0.1", f"--port={port}", f"--allow-websocket-origin=127.0.0.1:{port}"]
    return Server(command=[sys.executable, "-m", "panel", "serve", ROOT / "apps" / "dashboard.py", *flags],
                  ready=r"running at: (\S+)")  # fmt: skip


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30, help="they arrive within as many seconds")
    parser.add_argument("--seconds", type=float, default=120, help="how long each one stays")
    parser.add_argument("--pages", type=int, default=250, help="pages to open and close, in fifties")
    parser.add_argument("--panel", action="store_true", help="use `panel serve` in place of `cnviz serve`")
    args = parser.parse_args()
    announce("panel", "bokeh")
    faults = 0
    if args.visitors:
        with start(args.panel) as server:
            room = Classroom(server.url, args.seconds)
            asyncio.run(room.run(args.visitors))
        errors, wrong = room.errors + [server.log] * ("Traceback" in server.log), room.wrong()
        kinds = {"Change to result": room.waits, "Arrival to result": room.arrivals}
        waits = [(name, *map(ms, np.percentile(times, [50, 95, 100])), len(times)) for name, times in kinds.items()]
        table(f"{args.visitors} visitors", ["Wait", "Median", "95th percentile", "Worst", "Count"], waits)
        print(f"\n{room.maps} phase maps, {len(errors)} errors, {wrong} wrong results.", *errors[:3], sep="\n")
        faults = len(errors) + wrong
    if args.pages:
        with start(args.panel) as server:
            table("Memory of the server", ["Pages closed", "Resident"], asyncio.run(churn(server, args.pages)))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
