"""The fast route to the weights: a primal-dual active set.

Each round guesses which weights sit at 0 and at 1, and solves exactly for the rest with one Cholesky factorisation.
The next guess comes from a projected gradient step in which each weight is scaled by its own curvature. Because that
step meets the budget Σw, it moves the right number of the many small entries at once, and a handful of rounds suffice.
Nothing proves that the guesses settle, so the caller needs a fallback.
"""

import numpy as np

from ...checks import Array
from ..system import cholesky
from .relaxation import Candidate, Relaxation


def _projected_step(problem: Relaxation, w: Array, slope: Array, stiffness: Array) -> Array:
    """w − (slope + ν)/stiffness, with ν such that clipping it to [0, 1] meets the budget."""
    ease, budget = 1 / stiffness, problem.k
    if problem.least < budget:
        trial = w - slope * ease
        total = np.minimum(np.maximum(trial, 0), 1).sum()
        if problem.least <= total <= budget:
            return trial
        budget = budget if total > budget else problem.least
    # As ν rises, each weight leaves 1 at one knot and reaches 0 at another, so the sum falls piecewise linearly.
    at_zero = w * stiffness - slope
    knots = np.concatenate([at_zero - stiffness, at_zero])
    order = knots.argsort()
    knots, rate = knots[order], np.concatenate([ease, -ease])[order].cumsum()
    fallen = (rate[:-1] * (knots[1:] - knots[:-1])).cumsum()
    needed = problem.size - budget
    j = min(fallen.searchsorted(needed), fallen.size - 1)
    return w - (slope + (knots[j + 1] - (fallen[j] - needed) / rate[j])) * ease


def _solve_face(problem: Relaxation, w: Array, free: np.ndarray) -> Array | None:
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


def active_set(problem: Relaxation, start: Array | None = None, rounds: int = 20) -> Candidate | None:
    """Certified weights, or None if the guesses cycled, met a singular face or ran out of rounds."""
    m, k = problem.system.m, problem.k
    # The floor keeps the running sums in the projection accurate. It affects the guesses only.
    curvature = np.maximum(problem.curvature, 1e-11 * problem.curvature.max())
    w = start
    if w is None:
        w = np.zeros(problem.size)
        w[np.argpartition(-curvature, min(k, problem.size) - 1)[:k]] = 1
    trial = _projected_step(problem, w, -problem.adjoint(problem.y - problem.apply(w)), 2 * curvature)
    best, seen = None, set()
    for _ in range(rounds):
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
        r = _solve_face(problem, w, free)
        if r is None:
            break
        slope = -problem.adjoint(r)
        if w.min() >= 0 and w.max() <= 1 and problem.least - 1e-12 * k <= w.sum() <= k + 1e-12 * k:
            candidate = problem.judge(w, r, slope)
            if candidate.within(1e-9, 1e-15):
                return candidate
            if candidate.within(1e-8, 1e-13):
                best = candidate
        trial = _projected_step(problem, w, slope, curvature / 2)
    return best
