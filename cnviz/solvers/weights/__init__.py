"""The weights problem W(u): minimise ‖y − A(u⊙w)‖² subject to Σw = k and 0 ≤ w ≤ 1."""

from typing import Any

import numpy as np

from ... import blas, checks
from ...checks import Array
from ..system import System
from .active_set import active_set
from .interior_point import interior_point
from .reference import through_cvxpy
from .relaxation import Relaxation

BACKENDS = ("native", "cvxpy")


def check_backend(backend: Any) -> str:
    """Accept "native", "cvxpy", or "cvxpy:SOLVER" for a solver that CVXPY has installed."""
    if isinstance(backend, str) and backend.lower().startswith("cvxpy:"):
        import cvxpy

        solvers = [name.lower() for name in cvxpy.installed_solvers()]
        return "cvxpy:" + checks.choice("backend's solver", backend.partition(":")[2], solvers)
    return checks.choice("backend", backend, BACKENDS)


def weigh(system: System, u: Array, k: int, backend: str) -> tuple[Array, float]:
    """W(u), and a proven bound on how far its objective is above the optimum."""
    problem = Relaxation(system, u, k)
    if problem.size == 0 or problem.least == problem.size:
        best = problem.judge(np.ones(problem.size))
    elif backend != "native":
        best = problem.judge(problem.repair(through_cvxpy(problem, backend.partition(":")[2] or "clarabel")))
    else:
        best = active_set(problem)
        if not best.within(1e-8, 1e-13):
            # An interior point only nears its bounds. Landing on them keeps rounding out of the rule for ties.
            best = best.or_better(active_set(problem, interior_point(problem).w, rounds=4))
        if not best.within(1e-6, 1e-10):
            system.note("A weights problem was too ill-conditioned to certify to six digits: see the step's gap.")
    return problem.expand(best.w), best.gap * problem.unit * problem.unit


def optimal_weights(A: Any, y: Any, u: Any, k: int, backend: str = "native", *, return_gap: bool = False) -> Any:
    """The w that minimises ‖y − A(u⊙w)‖² subject to Σw = k and 0 ≤ w ≤ 1.

    `backend` is "native", "cvxpy" (Clarabel) or "cvxpy:SOLVER". With `return_gap` the answer is (w, gap), where gap is
    the certificate: the objective at w is at most that far above the optimum. The minimiser need not be unique.
    """
    A, norms = checks.matrix("A", A)
    m, n = A.shape
    system = System(A, checks.vector("y", y, m, "row"), norms)
    u, k, backend = checks.vector("u", u, n, "column"), checks.whole("k", k, 1, n), check_backend(backend)
    with blas.calm(A.size), np.errstate(all="ignore"):
        w, gap = weigh(system, u, k, backend)
    return (w, gap) if return_gap else w
