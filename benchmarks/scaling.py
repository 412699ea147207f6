"""How a solve's time and memory grow with size, what a second core gains, and how much is spent in BLAS and LAPACK.

Each figure comes from a fresh process. It needs Linux, and `perf` with permission to sample one's own processes.
"""

import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

from threadpoolctl import threadpool_limits

import cnviz
from cnviz.solvers.methods import BUILT_IN

from .measure import announce, ms, peak_added, table, timed

SIZES = [(128, 256, 30), (512, 1024, 150), (1024, 4096, 200), (1000, 20000, 100), (2560, 10240, 500)]
Size = tuple[int, int, int]


def fresh(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _solver(method: str, size: Size) -> Callable[[], Any]:
    p = cnviz.make_problem(m=size[0], n=size[1], k=size[2])
    return partial(cnviz.solve, p.A, p.y, p.k, method)


def memory(method: str, size: Size) -> int:
    _solver(method, (32, 64, 4))()  # loads the code, which is no part of a solve
    return peak_added(_solver(method, size))


def times(method: str, size: Size) -> tuple[float, float, int]:
    """Seconds as installed and on one thread, taken in turn, and the number of iterations."""
    solve, free, held = _solver(method, size), list[float](), list[float]()
    while len(free) < 5 or sum(free) < 1:
        free.append(timed(solve)[0])
        with threadpool_limits(1):
            held.append(timed(solve)[0])
    return median(free), median(held), solve().iterations


def blas_share(method: str, size: Size) -> float:
    """The share of the solving thread's samples that fall inside OpenBLAS."""
    solve = _solver(method, size)
    with tempfile.TemporaryDirectory() as folder:
        out, thread = str(Path(folder, "samples")), str(threading.get_native_id())
        record = ["perf", "record", "-q", "-e", "cpu-clock", "-F", "1000", "-t", thread, "-o", out, "--", "sleep", "3"]
        with subprocess.Popen(record) as perf:
            while perf.poll() is None:
                solve()
        samples = subprocess.check_output(["perf", "script", "-i", out, "-F", "ip,dso"], text=True).splitlines()
    return sum("openblas" in sample for sample in samples) / len(samples)


def growth() -> Iterator[list[str]]:
    for size in SIZES:
        for method in ("cnhtp", "cnotp"):
            (free, held, iterations), added = fresh(times, method, size), fresh(memory, method, size)
            run = ["{}×{}, k = {}".format(*size), method.upper(), str(iterations)]
            costs = [ms(free), f"{held / free:.2f}×", f"{added / 1e6:.1f} MB"]
            yield [*run, *costs, f"{fresh(blas_share, method, size):.0%}"]


if __name__ == "__main__":
    announce()
    header = ["Size", "Method", "Iterations", "Time", "Gain from all cores", "Memory added", "In BLAS and LAPACK"]
    table("Growth", header, growth())
    wide = (1000, 20000, 100)
    shares = ((name, fresh(memory, name, wide) / (8 * wide[0] * wide[1])) for name in BUILT_IN if name != "bp")
    table("Memory added at 1000×20000, k = 100", ["Method", "In sizes of A"], ([n, f"{s:.2f}"] for n, s in shares))
