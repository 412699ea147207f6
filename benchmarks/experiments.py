"""The experiment engine: a mini phase map, the gain from a second worker, and memory against the number of trials."""

import itertools
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from statistics import median

import cnviz
from cnviz.experiments.engine import Dispatcher, Job
from cnviz.experiments.results import Results
from cnviz.running.experiments import hire, plan_phase

from .measure import announce, ms, table, timed


def one_map(method: str, workers: int, seed: int) -> tuple[float, float]:
    """Seconds until the first cells, and until the end."""
    began, arrivals = time.perf_counter(), []
    with hire(workers) as hired:
        plan = plan_phase(method, 128, 12, None, None, 5, True, {"seed": seed})
        job, dispatcher = Job(Results(plan), lambda _: arrivals.append(time.perf_counter() - began)), Dispatcher(hired)
        dispatcher.add(job)
        while not job.done:
            dispatcher.pump(0.2)
    return arrivals[0], arrivals[-1]


def maps() -> Iterator[list[str]]:
    yield ["CNHTP, starting the workers", *map(ms, one_map("cnhtp", 2, 0)), ""]
    for method in ("cnhtp", "cnotp"):
        runs = [(*one_map(method, 2, seed), one_map(method, 0, seed)[1]) for seed in range(1, 6)]
        yield [method.upper(), *(ms(median(column)) for column in zip(*runs, strict=True))]


def workers() -> Iterator[list[str]]:
    sweep = partial(cnviz.sweep, "lam", [1, 4], n=512, trials=20)
    for turn in range(3):
        one, two = (timed(partial(sweep, workers=count, seed=turn))[0] for count in (1, 2))
        yield [f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}×"]


def memory() -> Iterator[list[str]]:
    import psutil

    def peak(trials: int) -> tuple[int, int, int]:
        tracemalloc.start()
        results = cnviz.sweep(methods="cnhtp", n=64, trials=trials)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return len(results), most, max(child.memory_info().rss for child in psutil.Process().children())

    for before, (count, most, worker) in itertools.pairwise(map(peak, (10, 100, 1000, 10_000))):
        each = (most - before[1]) / (count - before[0])
        yield [f"{count:,}", f"{most / 1e6:.2f} MB", f"{each:.0f} bytes", f"{worker / 1e6:.0f} MB"]


if __name__ == "__main__":
    announce("loky")
    table("A 12×12 map, n = 128, 5 trials a cell", ["Map", "First cells", "End", "End, with no workers"], maps())
    table("A sweep of 800 trials at 256×512, starting the workers", ["One worker", "Two", "Gain"], workers())
    table("Memory", ["Trials", "Peak in the caller", "For each further trial", "A worker"], memory())
