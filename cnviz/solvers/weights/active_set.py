"""The fast route to the weights: a primal-dual active set.

Each round guesses which weights sit at 0 and at 1, and solves exactly for the rest with one Cholesky factorisation.
The next guess comes from a projected gradient step in which each weight is scaled by its own curvature. Because that
step meets the budget Σw, it moves the right number of the many small entries at once, and a handful of rounds suffice.
Nothing proves that the guesses settle, so the caller needs a fallback.
"""

import numpy as np

from ...checks import Array
from ..dense import cholesky
from .projection import projected_step
from .relaxation import Candidate, DenseRelaxation


def _solve_face(problem: DenseRelaxation, w: Array, free: np.ndarray) -> Array | None:
    """Set w[free], which is zero, to the minimiser with no bounds on it. Return y − Bw, or None if it is singular."""
    r = problem.y - problem.apply(w)
    if not free.size:
        return r
    indices = problem.live[free]
    columns = problem.system.columns(indices)
    solve = cholesky(problem.system.gram(indices, columns))
    if solve is None:
        return None
    # In z = u⊙w the matrix is a Gram matrix of A, free of the bad scaling of u.
    per_z = 1 / problem.u[free]
    z, pull = solve(columns @ r), solve(per_z)
    held = w.sum()
    for _ in range(2):  # the second pass removes what cancellation left of the excess
        total = held + per_z @ z
        z -= pull * ((total - min(max(total, problem.least), problem.k)) / (per_z @ pull))
    w[free] = z * per_z
    return r - z @ columns


def active_set(problem: DenseRelaxation, start: Array | None = None, rounds: int = 20) -> Candidate:
    """The best weights met before the guesses settled, cycled or met a singular face. Its gap tells which."""
    m, k, curvature = problem.system.m, problem.k, problem.curvature
    w = problem.corner() if start is None else start
    r = problem.y - problem.apply(w)
    slope = -problem.adjoint(r)
    best, seen, idle = problem.judge(w, r, slope), set[tuple[bytes, bytes]](), 0
    trial = projected_step(problem, w, slope, 2 * curvature)
    # Near a zero optimum the certificate cannot resolve what the objective still can, so a good enough answer gets a
    # few more rounds. Without them a run's error would stop falling at 1e-8.
    while len(seen) < rounds and idle < 3 and not best.within(1e-9, 1e-30):
        free = ((trial > 0) & (trial < 1)).nonzero()[0]
        if free.size > m:
            free = np.sort(free[np.abs(trial[free] - 0.5).argsort()[:m]])
        upper = trial > 0.5
        upper[free] = False
        face = (free.tobytes(), upper.tobytes())
        if face in seen:
            break
        seen.add(face)
        w = upper.astype(float)
        if (solved := _solve_face(problem, w, free)) is None:
            break
        slope = -problem.adjoint(solved)
        idle += best.within(1e-8, 1e-13)
        if w.min() >= 0 and w.max() <= 1 and problem.least - 1e-12 * k <= w.sum() <= k + 1e-12 * k:
            best = best.or_better(problem.judge(w, solved, slope))
        trial = projected_step(problem, w, slope, curvature / 2)
    return best
