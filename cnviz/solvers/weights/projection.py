"""A gradient step on the weights that ends inside their box and budget."""

import numpy as np
from scipy.linalg.blas import ddot

from ...checks import Array
from .relaxation import Relaxation


def _filled(pressure: Array, stiffness: Array, ease: Array, zeros: Array) -> float:
    """Σ clip(pressure/stiffness, 0, 1)."""
    return ddot(np.minimum(np.maximum(pressure, zeros), stiffness), ease)


def _by_running_sums(at_zero: Array, stiffness: Array, ease: Array, budget: int) -> Array | None:
    """One pass along the knots. None if the sums lost too much to rounding, as they may when u spans many decades."""
    knots = np.concatenate((stiffness - at_zero, -at_zero))
    order = knots.argsort()
    knots = knots[order]
    rates = np.add.accumulate(np.concatenate((-ease, ease))[order[:-1]])
    totals = np.add.accumulate(rates * (knots[1:] - knots[:-1]))
    i = int(totals.searchsorted(budget))
    if i == totals.size or not rates.item(i) > 0:
        return None
    return at_zero + (knots.item(i + 1) - (totals.item(i) - budget) / rates.item(i))


def _by_bisection(at_zero: Array, stiffness: Array, ease: Array, budget: int, zeros: Array) -> Array:
    knots = np.concatenate((at_zero - stiffness, at_zero))
    knots.sort()
    low, high, above, below = 0, knots.size - 1, float(at_zero.size), 0.0
    while high - low > 1:
        middle = (low + high) // 2
        if (there := _filled(at_zero - knots[middle], stiffness, ease, zeros)) >= budget:
            low, above = middle, there
        else:
            high, below = middle, there
    return at_zero - knots[low] - (knots[high] - knots[low]) * (above - budget) / (above - below)


def projected_step(problem: Relaxation, w: Array, slope: Array, stiffness: Array) -> Array:
    """w − (slope + ν)/stiffness, with ν such that clipping it to [0, 1] meets the budget.

    As ν rises, each weight leaves 1 at one knot and reaches 0 at another, so the sum is linear between knots.
    """
    stiffness = np.maximum(stiffness, 1e-9 * np.abs(slope))  # so that rounding keeps each weight's two knots apart
    ease, at_zero, zeros = np.reciprocal(stiffness), w * stiffness - slope, problem.zeros
    budget = problem.k
    if problem.least < budget:
        if problem.least <= (unforced := _filled(at_zero, stiffness, ease, zeros)) <= budget:
            return w - slope * ease
        budget = budget if unforced > budget else problem.least
    pressure = _by_running_sums(at_zero, stiffness, ease, budget) if problem.size <= 512 else None
    if pressure is None or not abs(_filled(pressure, stiffness, ease, zeros) - budget) <= 1e-11 * budget:
        pressure = _by_bisection(at_zero, stiffness, ease, budget, zeros)
    return pressure * ease
