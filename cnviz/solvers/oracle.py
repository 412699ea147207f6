"""The yardstick under noise: least squares by someone who was told the support."""

import numpy as np

from .. import blas, checks
from ..checks import Array
from .selection import largest
from .system import System, norm


def oracle_error(A: Array, y: Array, x_true: Array, k: int) -> float:
    """The relative error of least squares on the k largest entries of `x_true`."""
    matrix, norms = checks.matrix("A", A)
    with blas.calm(matrix.size), np.errstate(all="ignore"):
        fitted = System(matrix, y, norms).least_squares(largest(x_true, k), y)
    return norm(fitted - x_true) / (norm(x_true) or 1.0)
