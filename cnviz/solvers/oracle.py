"""The yardstick under noise: least squares by someone who was told the support."""

from typing import Any, NamedTuple

import numpy as np

from .. import blas
from ..checks import Vector
from .posing import pose
from .selection import largest
from .system import System, norm


class Oracle(NamedTuple):
    """The relative error and residual of least squares on the k largest entries of the true x."""

    error: float
    residual: float


def consult(system: System, x_true: Vector, k: int) -> Oracle:
    fitted = system.fit(largest(x_true, k))
    error = norm(system.unscaled(fitted) - x_true) / (norm(x_true) or 1.0)
    return Oracle(error, norm(system.residual(fitted)) / (norm(system.y) or 1.0))


def oracle_error(A: Any, y: Any, x_true: Vector, k: int) -> float:
    """The relative error of least squares on the k largest entries of `x_true`."""
    system = pose(A, y)
    with blas.calm(), np.errstate(all="ignore"):
        return consult(system, x_true, k).error
