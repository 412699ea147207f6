"""Whole CNOTP solves with the native weights solver, and the same runs through each of CVXPY's open solvers."""

import argparse
from collections.abc import Iterator
from functools import partial
from statistics import median

import cvxpy

import cnviz

from .measure import announce, ms, table, timed

SOLVERS = ("clarabel", "osqp", "scs", "highs")


def rows(count: int) -> Iterator[list[str]]:
    problems = [cnviz.make_problem(n=1024, m=512, k=150, noise=1e-5, seed=seed) for seed in range(count)]
    runs = [partial(cnviz.solve, p.A, p.y, 150, "cnotp", lam=4, x_true=p.x, normalize=False) for p in problems]
    small = cnviz.make_problem(n=32, m=16, k=3)
    for solver in (name for name in SOLVERS if name.upper() in cvxpy.installed_solvers()):
        backend, pairs, wins = f"cvxpy:{solver}", [], [0, 0]
        try:
            cnviz.solve(small.A, small.y, 3, "cnotp", backend=backend)  # imports are not charged to the peer
            for run in runs:
                theirs, result = timed(partial(run, backend=backend))
                ours = [timed(run) for _ in range(7)]
                pairs.append((theirs, median(seconds for seconds, _ in ours)))
                wins = [wins[0] + (result.status == "recovered"), wins[1] + (ours[0][1].status == "recovered")]
        except ValueError as error:
            yield [solver, str(error), "", "", ""]
            continue
        ratios = [theirs / ours for theirs, ours in pairs]
        medians = [ms(median(times)) for times in zip(*pairs, strict=True)]
        spread = f"{median(ratios):,.0f}× ({min(ratios):,.0f}–{max(ratios):,.0f})"
        yield [solver, *medians, spread, f"{wins[0]} and {wins[1]} of {count}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=2)
    count = parser.parse_args().problems
    announce("cvxpy", "clarabel", "osqp", "scs")
    header = ["CVXPY's solver", "Through CVXPY", "Native", "Ratio (range)", "Recovered"]
    table("CNOTP at 512×1024, k = 150, λ = 4", header, rows(count))
