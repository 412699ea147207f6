"""The limit of ℓ1 recovery on large Gaussian matrices."""

from functools import cache
from math import erfc, pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array


@cache
def _curve() -> tuple[Array, Array]:
    z = np.linspace(6, 0, 3001)
    density = np.exp(-z * z / 2) / sqrt(2 * pi)
    tail = z * np.array([erfc(t / sqrt(2)) / 2 for t in z])
    return 2 * density / (z + 2 * (density - tail)), 1 - tail / density


def donoho_tanner(delta: ArrayLike) -> Array:
    """The k/m below which ℓ1 minimisation recovers a signed sparse x, at m/n = `delta`."""
    return np.asarray(np.interp(np.asarray(delta, float), *_curve()))
