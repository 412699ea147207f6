"""The exact minimiser on a face of the box: some weights are held at 1, some are free of bounds, and the rest are 0."""

import numpy as np
from scipy.linalg.blas import daxpy, ddot
from scipy.linalg.lapack import dposv

from ...checks import Array, Indices
from .relaxation import DenseRelaxation


class Point:
    """Weights with their residual y − Bw and their slope. `nu` is the budget's multiplier, if a face fixed one."""

    __slots__ = ("feasible", "nu", "r", "slope", "w")

    def __init__(self, problem: DenseRelaxation, w: Array, r: Array, feasible: bool, nu: float | None = None) -> None:
        self.w, self.r, self.slope, self.feasible, self.nu = w, r, problem.slope(r), feasible, nu


def solve_face(problem: DenseRelaxation, free: Indices, upper: Indices) -> Point | None:
    """None if the face is singular."""
    least, k, held = problem.least, problem.k, upper.size
    w = np.zeros(problem.size)
    w[upper] = 1.0
    r = problem.y - problem.u[upper].dot(problem.columns(upper))
    if not free.size:
        return Point(problem, w, r, least <= held <= k)
    # In z = u⊙w the matrix is a Gram matrix of A, free of the bad scaling of u.
    columns, per_z = problem.columns(free), problem.per_z[free]
    gram = problem.system.gram(problem.live[free], columns)
    sides = np.array((columns.dot(r), per_z)).T
    _, solved, singular = dposv(gram.T, sides, lower=1, overwrite_a=problem.system.is_small, overwrite_b=1)
    z, pull = solved[:, 0], solved[:, 1]
    if singular or not (give := ddot(per_z, pull)) > 0:
        return None
    total = held + ddot(per_z, z)
    goal = least if total < least else k if total > k else total
    nu = (total - goal) / give
    for _ in range(2):  # the second pass removes what cancellation left of the excess
        if abs(total - goal) <= 1e-14 * k:
            break
        z = daxpy(pull, z, z.size, (goal - total) / give)
        total = held + ddot(per_z, z)
    w[free] = inside = z * per_z
    boxed = inside.item(inside.argmin()) >= 0 and inside.item(inside.argmax()) <= 1
    return Point(problem, w, r - z.dot(columns), boxed and abs(total - goal) <= 1e-12 * k, nu)
