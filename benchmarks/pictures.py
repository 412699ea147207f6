"""The quality of a picture against time and against products with A, beside SPGL1 and PyLops' FISTA.

python -m benchmarks.pictures [--repeats 2]

Every solver gets the same operator. Ours runs both with k = m/5 from zero, and as `cnviz.recover` does, with the search
for k in its time. Each peer is given the setting that scores best against the original, and its search is not timed.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pylops
from scipy.sparse.linalg import LinearOperator
from spgl1 import spgl1

import cnviz
from cnviz import blas
from cnviz.experiments.sensing.scan import Scan, Setup
from cnviz.experiments.sensing.tuning import thresholded
from cnviz.experiments.sensing.work import variant_for
from cnviz.problems.bases import Basis
from cnviz.problems.originals import reduced
from cnviz.problems.samples import sample

from .measure import announce, ms, table

TARGET = 28.5
SETTLED = 0.1
"""A run has settled once it stays within this many decibels of where it ends."""
Report = Callable[[Any], None]
Solver = Callable[[Report], None]


class CountingBasis(Basis):
    """Every product with A or its adjoint passes through the basis once."""

    products = 0

    def _matvec(self, coefficients: Any) -> Any:
        self.products += 1
        return super()._matvec(coefficients)

    def _rmatvec(self, values: Any) -> Any:
        self.products += 1
        return super()._rmatvec(values)


@dataclass(frozen=True)
class Point:
    seconds: float
    products: int
    decibels: float


class Contest:
    def __init__(self, setup: Setup) -> None:
        self.scan, self._judge = Scan(setup), Scan(setup)
        self.scan.basis = self._basis = CountingBasis(setup.basis, setup.original.planes.shape[1:])
        m, n = self.scan.measuring.shape
        self._gain = np.sqrt(n / m)
        self.A: LinearOperator = self._gain * self.scan.measuring @ self._basis
        self.y = self._gain * self.scan.y

    def score(self, x: Any) -> float:
        return self.scan.setup.original.decibels(self._judge.estimate(x))

    def bare_score(self, x: Any) -> float:
        """Without the last step, which makes the picture agree with every measurement."""
        original = self.scan.setup.original
        values = self._judge.basis @ x * original.planes.max()
        values = np.abs(values) if np.iscomplexobj(values) else values
        return original.decibels(values.clip(0, 1).reshape(original.planes.shape))

    def trace(self, solver: Solver) -> tuple[list[Point], Any]:
        """A point for each iterate, and the last iterate. The clock stands still while they are scored."""
        points: list[Point] = []
        self._basis.products, began, last = 0, time.process_time(), None

        def report(x: Any) -> None:
            nonlocal began, last
            now, last = time.process_time(), x.copy()
            points.append(Point(now - began, self._basis.products, self.score(x)))
            began += time.process_time() - now

        solver(report)
        return points, last

    def from_zero(self, method: str, report: Report) -> None:
        for step in cnviz.iterate(self.A, self.y, self.y.size // 5, method, lam=1, max_iter=10, normalize=False):
            report(step.x)

    def climbing(self, method: str, report: Report) -> None:
        for attempt in thresholded(self.scan, variant_for(method), None):
            report(attempt.x)

    def fista(self, eps: float, report: Report) -> None:
        operator = pylops.aslinearoperator(self.A)
        options = {"niter": 150, "eps": eps, "alpha": self._gain**-2, "tol": 0, "callback": report}
        pylops.optimization.sparsity.fista(operator, self.y, **options)

    def spgl1(self, share: float, report: Report) -> None:
        def one_norm(x: Any, weights: Any) -> float:
            report(x)
            return float(np.abs(x).sum())

        sigma = share * np.linalg.norm(self.y)
        spgl1(self.A, self.y, sigma=sigma, iter_lim=80, iscomplex=np.iscomplexobj(self.y), primal_norm=one_norm)


def settled(points: list[Point]) -> Point:
    away = [i for i, point in enumerate(points) if abs(point.decibels - points[-1].decibels) > SETTLED]
    return points[away[-1] + 1 if away else 0]


def tuned(contest: Contest, peer: Callable[[float, Report], None], settings: list[float]) -> float:
    """Of the settings that end within `SETTLED` of the best, the one that settles soonest."""
    ends = {setting: contest.trace(partial(peer, setting))[0] for setting in settings}
    best = max(points[-1].decibels for points in ends.values())
    good = [setting for setting, points in ends.items() if points[-1].decibels >= best - SETTLED]
    return min(good, key=lambda setting: settled(ends[setting]).products)


def rows(contest: Contest, repeats: int, target: float) -> Iterator[list[str]]:
    eps, share = tuned(contest, contest.fista, [0.01, 0.03, 0.1]), tuned(contest, contest.spgl1, [0.003, 0.01])
    solvers = {
        f"PyLops' FISTA, eps = {eps}": partial(contest.fista, eps),
        f"SPGL1, σ = {share}‖y‖": partial(contest.spgl1, share),
        "CNHTP, k = m/5": partial(contest.from_zero, "cnhtp"),
        "CNOTP, k = m/5": partial(contest.from_zero, "cnotp"),
        "CNHTP, finding k": partial(contest.climbing, "cnhtp"),
        "CNOTP, finding k": partial(contest.climbing, "cnotp"),
    }
    unit = 0.0
    for name, solver in solvers.items():
        points, x = min((contest.trace(solver) for _ in range(repeats)), key=lambda run: run[0][-1].seconds)
        end = settled(points)
        unit = unit or end.seconds
        first = next((point for point in points if point.decibels >= target), None)
        yield [
            name,
            f"{points[-1].decibels:.1f} ({contest.bare_score(x):.1f})",
            *([f"{ms(first.seconds)}, {first.seconds / unit:.2f}×", str(first.products)] if first else ["never", ""]),
            f"{ms(end.seconds)}, {end.seconds / unit:.2f}×",
            str(end.products),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2, help="runs of each solver, of which the quickest counts")
    repeats = parser.parse_args().repeats
    announce("pylops", "spgl1")
    print("Times are CPU times on one thread, and multiples of the time in which FISTA settles.")
    print("In brackets is the PSNR before the picture is made to agree with every measurement.")
    cases = [
        ("The 256×256 photograph from 40% random patterns", "photo", "camera", 0.4, TARGET),
        ("The 256×256 head from 25% of k-space", "head", "mri", 0.25, 35.0),
    ]
    for title, name, experiment, ratio, target in cases:
        contest = Contest(Setup(reduced(sample(name), 256, 1), experiment, ratio, "db4"))
        header = ["Solver", "PSNR at the end", f"Time to {target:g} dB", "Products", "Time to settle", "Products"]
        with blas.calm():
            table(f"{title}, in Daubechies 4 wavelets.", header, rows(contest, repeats, target))


if __name__ == "__main__":
    main()
