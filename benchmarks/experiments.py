"""Experiments: a line beside a map, the gain from a second worker, and memory against the number of trials."""

import itertools
import tracemalloc
from collections.abc import Callable, Iterator, Sized
from functools import partial
from statistics import median

import cnviz

from .measure import announce, ms, table, timed


def answers() -> Iterator[list[str]]:
    """Workers are kept between experiments, so the first call, which starts them, is timed apart."""
    yield ["Starting two workers", "", ms(timed(lambda: cnviz.phase_line(n=16, trials=6, workers=2))[0]), ""]
    kinds: dict[str, Callable[..., Sized]] = {"line": partial(cnviz.phase_line, trials=60), "map": cnviz.phase_map}
    for method, (kind, run) in itertools.product(("cnhtp", "cnotp"), kinds.items()):
        two, none = ([timed(partial(run, method, seed=seed, workers=count)) for seed in range(3)] for count in (2, 0))
        trials = median(len(results) for _, results in two)
        times = (ms(median(seconds for seconds, _ in runs)) for runs in (two, none))
        yield [f"{method.upper()}'s {kind}", f"{trials:.0f}", *times]


def workers() -> Iterator[list[str]]:
    sweep = partial(cnviz.sweep, "lam", [1, 4], n=512, trials=10)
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

    for before, (count, most, worker) in itertools.pairwise(map(peak, (10, 100, 500))):
        each = (most - before[1]) / (count - before[0])
        yield [f"{count:,}", f"{most / 1e6:.2f} MB", f"{each:.0f} bytes", f"{worker / 1e6:.0f} MB"]


if __name__ == "__main__":
    announce()
    table("A phase line and a 12×12 map at n = 128", ["Experiment", "Trials", "Two workers", "None"], answers())
    table("A sweep of 400 trials at 256×512, starting the workers", ["One worker", "Two", "Gain"], workers())
    table("Memory", ["Trials", "Peak in the caller", "For each further trial", "A worker"], memory())
