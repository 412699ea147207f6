"""A gradient step on the weights that ends inside their box and budget."""

import numpy as np

from ...checks import Array
from .relaxation import Relaxation


def projected_step(problem: Relaxation, w: Array, slope: Array, stiffness: Array) -> Array:
    """w − (slope + ν)/stiffness, with ν such that clipping it to [0, 1] meets the budget."""
    stiffness = np.maximum(stiffness, 1e-9 * np.abs(slope))  # so that rounding keeps each weight's two knots apart
    ease, at_zero, budget = 1 / stiffness, w * stiffness - slope, problem.k

    def total(nu: float) -> float:
        t = at_zero - nu
        t *= ease
        return float(t.clip(0, 1, out=t).sum())

    if problem.least < budget:
        if problem.least <= (unforced := total(0)) <= budget:
            return w - slope * ease
        budget = budget if unforced > budget else problem.least
    # As ν rises, each weight leaves 1 at one knot and reaches 0 at another, so the sum is linear between knots.
    knots = np.sort(np.concatenate([at_zero - stiffness, at_zero]))
    low, high, above, below = 0, knots.size - 1, float(problem.size), 0.0
    while high - low > 1:
        middle = (low + high) // 2
        if (there := total(knots[middle])) >= budget:
            low, above = middle, there
        else:
            high, below = middle, there
    return (at_zero - knots[low] - (knots[high] - knots[low]) * (above - budget) / (above - below)) * ease
