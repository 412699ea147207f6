"""cnviz beside other sparse solvers, on the same noiseless Gaussian problems. No solver is told the true x.

The solvers take turns on each problem, so that a slow spell of the machine hits them all. A peer runs in each of its
forms, on one BLAS thread and on all, and the form that recovers most, then the fastest, is reported.
"""

import argparse
import json
import logging
import subprocess
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import abess
import cvxpy
import numpy as np
import pylops
import spgl1
from pylops.optimization import sparsity
from sklearn.linear_model import orthogonal_mp
from threadpoolctl import threadpool_limits

import cnviz

from .measure import announce, ms, recovered, table, timed

SIZES = {"small": (128, 256, 30), "paper": (512, 1024, 150), "hard": (512, 1024, 220), "large": (2560, 10240, 500)}
Entrant = Callable[[cnviz.Problem], tuple[float, Any]]
"""From a problem to the seconds taken and the answer."""
_BUDGET = 20
"""Seconds after which a form gets no more problems of a size."""


def _basis_pursuit(p: cnviz.Problem) -> Any:
    x = cvxpy.Variable(p.A.shape[1])
    cvxpy.Problem(cvxpy.Minimize(cvxpy.norm1(x)), [p.A @ x == p.y]).solve("CLARABEL")
    return x.value


def _abess(p: cnviz.Problem, sizes: list[int]) -> Any:
    """Its threshold for progress is absolute, and stops it early unless y is scaled up."""
    return abess.LinearRegression(support_size=sizes, fit_intercept=False).fit(p.A, 1e3 * p.y).coef_ / 1e3


def _pylops_omp(p: cnviz.Problem) -> Any:
    return sparsity.omp(pylops.MatrixMult(p.A), p.y, niter_outer=p.k, sigma=1e-6 * np.linalg.norm(p.y))[0]


def _threaded(name: str, solve: Callable[[cnviz.Problem], Any], threads: int | None) -> tuple[str, Entrant]:
    def run(p: cnviz.Problem) -> tuple[float, Any]:
        with threadpool_limits(threads):
            return timed(partial(solve, p))

    return name, run


def _cr_sparse(process: Any, file: Path, options: dict[str, Any], p: cnviz.Problem) -> tuple[float, Any]:
    np.savez(file, A=p.A, y=p.y, k=p.k)
    print(json.dumps([str(file), options]), file=process.stdin, flush=True)
    seconds, answer = json.loads(process.stdout.readline())
    return seconds, np.array(answer)


def _ours(method: str, p: cnviz.Problem) -> tuple[float, Any]:
    return timed(lambda: cnviz.solve(p.A, p.y, p.k, method).x)


def entrants(size: str, process: Any, file: Path) -> list[tuple[str, Entrant]]:
    peers: list[tuple[str, Callable[[cnviz.Problem], Any]]] = [
        ("scikit-learn OMP, k steps", lambda p: orthogonal_mp(p.A, p.y, n_nonzero_coefs=p.k)),
        ("scikit-learn OMP, k steps", lambda p: orthogonal_mp(p.A, p.y, n_nonzero_coefs=p.k, precompute=True)),
        ("scikit-learn OMP, until it fits", lambda p: orthogonal_mp(p.A, p.y, tol=1e-12 * float(p.y @ p.y))),
        ("PyLops OMP", _pylops_omp),
        ("SPGL1", lambda p: spgl1.spg_bp(p.A, p.y, iter_lim=2000)[0]),
        ("abess", lambda p: _abess(p, [p.k])),
        ("abess", lambda p: _abess(p, [p.k * tenth // 10 for tenth in range(1, 11)])),
    ]
    found: list[tuple[str, Entrant]] = [(name.upper(), partial(_ours, name)) for name in ("cnhtp", "cnotp")]
    found += [_threaded(name, solve, threads) for name, solve in peers for threads in (1, None)]
    if size != "large":
        found.append(_threaded("CVXPY ℓ1, Clarabel", _basis_pursuit, None))
    if process:
        forms = [{"normalized": True}, {"step_size": 1.0}, {"step_size": 2.0}]
        found += [("cr-sparse HTP", partial(_cr_sparse, process, file, form | {"max_iters": 50})) for form in forms]
    return found


def rows(size: str, count: int, field: list[tuple[str, Entrant]]) -> Iterator[list[str]]:
    m, n, k = SIZES[size]
    times, wins = defaultdict[int, list[float]](list), defaultdict[int, int](int)
    for seed in range(count):
        p = cnviz.make_problem(n=n, m=m, k=k, seed=seed)
        for i, (_, run) in enumerate(field):
            if sum(times[i]) < _BUDGET:
                time.sleep(0.2)  # the last solver's idle threads spin for a while, and would slow this one
                seconds, answer = run(p)
                again = [run(p)[0] for _ in range(4 if seconds < 0.15 else 0)]
                times[i].append(median([seconds, *again]))
                wins[i] += recovered(answer, p.x)
    for name in dict(field):
        forms = [i for i, (other, _) in enumerate(field) if other == name]
        i = min(forms, key=lambda i: (-wins[i] / len(times[i]), median(times[i])))
        ratio = median(theirs / ours for theirs, ours in zip(times[i], times[0], strict=False))
        yield [name, f"{wins[i]}/{len(times[i])}", ms(median(times[i])), f"{ratio:,.1f}×"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--problems", type=int, default=10)
    parser.add_argument("--cr-sparse", metavar="PYTHON", help="the Python of an environment that has cr-sparse")
    args = parser.parse_args()
    announce("scikit-learn", "pylops", "spgl1", "abess", "cvxpy")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    with ExitStack() as stack:
        file, process = Path(stack.enter_context(tempfile.TemporaryDirectory()), "problem.npz"), None
        if args.cr_sparse:
            command = [args.cr_sparse, "-P", str(Path(__file__).with_name("cr_sparse_peer.py"))]
            pipe = subprocess.PIPE
            process = stack.enter_context(subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True))
        for size in args.sizes:
            found = rows(size, args.problems, entrants(size, process, file))
            table("{}×{}, k = {}".format(*SIZES[size]), ["Solver", "Recovered", "Time", "Against CNHTP"], found)


if __name__ == "__main__":
    main()
