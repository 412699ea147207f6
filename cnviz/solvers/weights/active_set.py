"""The fast route to the weights: a primal-dual active set.

Each round guesses which weights sit at 0 and at 1, and solves exactly for the rest with one Cholesky factorisation.
The next guess comes from a projected gradient step in which each weight is scaled by its own curvature. Because that
step meets the budget Σw, it moves the right number of the many small entries at once, and a handful of rounds suffice.
Nothing proves that the guesses settle, so the caller needs a fallback.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dasum

from ...checks import Array, Indices
from .faces import Point, solve_face
from .projection import projected_step
from .relaxation import Candidate, DenseRelaxation


class _Pace(NamedTuple):
    rounds: int
    first: float
    """The stiffness of the first projected step, in units of each weight's curvature."""
    later: float
    shortcut: bool
    """Whether a face's own multiplier serves as ν where it nearly meets the budget, which saves a search."""
    memory: float
    """The share of the last guess in one that frees many weights. Without it such guesses swing back and forth."""


_SEARCH = _Pace(30, 1.3, 0.7, shortcut=True, memory=0.25)
_LANDING = _Pace(4, 2.0, 0.5, shortcut=False, memory=0.0)
_MANY = 0.4
"""The number of free weights, as a share of A's rows, from which a face is badly conditioned."""
_CROWDED = 2
"""The guesses are given up once so many of them have freed more weights than A has rows."""


def _trial(problem: DenseRelaxation, point: Point, stiffness: Array, shortcut: bool) -> Array:
    if shortcut and point.nu is not None:
        trial = point.w - (point.slope + point.nu) / stiffness
        if problem.least - 1 <= dasum(np.minimum(np.maximum(trial, problem.zeros), problem.ones)) <= problem.k + 1:
            return trial
    return projected_step(problem, point.w, point.slope, stiffness)


def _face(problem: DenseRelaxation, trial: Array) -> tuple[Indices, Indices]:
    """The weights that a trial leaves free, and those that it holds at 1."""
    at_one = trial >= problem.ones
    return ((trial > problem.zeros) ^ at_one).nonzero()[0], at_one.nonzero()[0]


def _thinned(trial: Array, free: Indices, most: int) -> tuple[Indices, Indices]:
    """Leave only `most` weights free, and send the others to their nearer bound."""
    free = np.sort(free[np.abs(trial[free] - 0.5).argsort()[:most]])
    upper = trial > 0.5
    upper[free] = False
    return free, upper.nonzero()[0]


def _settle(problem: DenseRelaxation, w: Array, best: Candidate | None, pace: _Pace) -> Candidate | None:
    """The best weights met from w on, before the guesses settled, cycled or met a singular face."""
    point: Point | None = Point(problem, w, problem.y - problem.apply(w), feasible=False)
    stiffness, later_stiffness = pace.first * problem.curvature, pace.later * problem.curvature
    rows = problem.system.m
    seen: set[tuple[bytes, bytes]] = set()
    idle = crowded = 0
    trial, shortcut = w, pace.shortcut
    # Near a zero optimum the certificate cannot resolve what the objective still can, so a good enough answer gets a
    # few more rounds. Without them a run's error would stop falling at 1e-8.
    while point and len(seen) < pace.rounds and idle < 3 and crowded < _CROWDED:
        last, trial = trial, _trial(problem, point, stiffness, shortcut)
        free, upper = _face(problem, trial)
        if pace.memory and seen and free.size > _MANY * rows and not point.feasible:
            damped = trial + pace.memory * (last - trial)
            calmer = _face(problem, damped)
            if (calmer[0].tobytes(), calmer[1].tobytes()) not in seen:
                trial, (free, upper) = damped, calmer
        if free.size > rows:
            free, upper = _thinned(trial, free, rows)
            crowded += 1
        if (face := (free.tobytes(), upper.tobytes())) in seen:
            if not shortcut or (best and best.within(1e-8, 1e-13)):
                break
            # A cycle is tried once more with shorter, exact steps, which costs far less than the fallback.
            shortcut = False
            stiffness = later_stiffness = 3 * later_stiffness
            continue
        seen.add(face)
        point, stiffness = solve_face(problem, free, upper), later_stiffness
        idle += best is not None and best.within(1e-8, 1e-13)
        if point and point.feasible:
            found = problem.judge(point.w, point.r, point.slope)
            best = best.or_better(found) if best else found
            if best.within(1e-9, 1e-30):
                break
    return best


def active_set(problem: DenseRelaxation, near: Array | None = None) -> Candidate:
    """Weights whose gap tells whether the guesses settled. `near` is a guess at u⊙w, which saves rounds."""
    w = corner = problem.corner()
    if near is not None:
        w = np.minimum(np.maximum(near[problem.live] / problem.given, problem.zeros), corner)
    return _settle(problem, w, None, _SEARCH) or problem.judge(corner)


def land(problem: DenseRelaxation, inside: Candidate) -> Candidate:
    """Move weights that are close to the optimum onto their bounds, if that does not make them worse."""
    return inside if inside.within(1e-9, 1e-30) else _settle(problem, inside.w, inside, _LANDING) or inside
