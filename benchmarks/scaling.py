"""How a solve's time and memory grow with size, what a second core gains, and how much is spent in BLAS and LAPACK.

Each figure comes from a fresh process. The share needs py-spy, and permission to trace a child process.
"""

import subprocess
import sys
import sysconfig
import tempfile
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
_REPEAT = """
import time, cnviz
p = cnviz.make_problem(m={}, n={}, k={})
end = time.monotonic() + 6
while time.monotonic() < end:
    cnviz.solve(p.A, p.y, p.k, {method!r})
"""


def _fresh(function: Callable[..., Any], *arguments: Any) -> Any:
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
    solve, free, held = _solver(method, size), [], []
    while len(free) < 5 or sum(free) < 1:
        free.append(timed(solve)[0])
        with threadpool_limits(1):
            held.append(timed(solve)[0])
    return median(free), median(held), solve().iterations


def blas_share(method: str, size: Size) -> float:
    """The share of the solving thread's samples that have a BLAS or LAPACK routine on their stack."""
    with tempfile.TemporaryDirectory() as folder:
        out, spy = Path(folder, "stacks"), Path(sysconfig.get_path("scripts"), "py-spy")
        flags = ["--native", "--idle", "--rate", "200", "--format", "raw", "--output", str(out)]
        script = _REPEAT.format(*size, method=method)
        subprocess.run([spy, "record", *flags, "--", sys.executable, "-c", script], capture_output=True, check=False)
        stacks = [line.rpartition(" ") for line in out.read_text().splitlines() if "solve (" in line]
    return sum(int(count) for stack, _, count in stacks if "openblas" in stack) / sum(int(s[2]) for s in stacks)


def growth() -> Iterator[list[str]]:
    for size in SIZES:
        for method in ("cnhtp", "cnotp"):
            (free, held, iterations), added = _fresh(times, method, size), _fresh(memory, method, size)
            yield [
                "{}×{}, k = {}".format(*size), method.upper(), str(iterations), ms(free), f"{held / free:.2f}×",
                f"{added / 1e6:.1f} MB", f"{blas_share(method, size):.0%}",
            ]  # fmt: skip


if __name__ == "__main__":
    announce()
    header = ["Size", "Method", "Iterations", "Time", "Gain from all cores", "Memory added", "In BLAS and LAPACK"]
    table("Growth", header, growth())
    wide = (1000, 20000, 100)
    shares = ((name, _fresh(memory, name, wide) / (8 * wide[0] * wide[1])) for name in BUILT_IN if name != "bp")
    table("Memory added at 1000×20000, k = 100", ["Method", "In sizes of A"], ([n, f"{s:.2f}"] for n, s in shares))
