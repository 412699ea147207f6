"""Know a row of totals or means by its numbers, whatever it is called."""

import numpy as np
from numpy.typing import NDArray

from .arrays import Dense

_LEAST_ROWS = 4
_LEVELS = 5


@np.errstate(over="ignore", invalid="ignore")
def summarises(row: Dense, others: Dense, labelled: bool) -> bool:
    """Whether `row` holds the totals of the `others`, or their means if it is `labelled` by a word or a gap.

    A few rows, or rows of mostly zeros, can add up by design. NaN stands for a cell without a number.
    """
    shared = np.isfinite(row) & np.isfinite(others).any(axis=0)
    row, others = row[shared], others[:, shared]
    if len(others) < _LEAST_ROWS or len(row) < 2 or not row.any():
        return False
    if not labelled and 2 * np.count_nonzero(others) <= others.size:
        return False
    largest = np.nanmax(np.abs(others), axis=0)
    if not (row.real % 1).any() and largest.max() < 10 and (np.abs(row) <= 3 * largest).all():
        return False  # small whole numbers add up by chance
    slack = _rounding(row.real, np.nanstd(others, axis=0))

    def equals(values: Dense) -> NDArray[np.bool_]:
        return np.abs(values - row) <= slack + 1e-9 * np.abs(row)

    sums = np.nansum(others, axis=0)
    is_sum = equals(sums) | np.isclose(sums, row, rtol=1e-4, atol=0)
    if is_sum.all() or not labelled:
        return bool(is_sum.all())
    # The centre point of a designed experiment is a mean too, but of columns with a few levels.
    measured = (len(np.unique(column)) > _LEVELS for column in others.T[row != 0])
    if (is_sum | equals(np.nanmean(others, axis=0))).all() and sum(measured) > 2:
        return True
    # A column of rates or years has no total, so half of the columns will do if theirs tower above the entries.
    towering = is_sum & (np.abs(row) > 3 * largest)
    return bool(towering.sum() >= max(2, len(row) / 2))


def _rounding(values: Dense, spread: Dense) -> Dense:
    """How far each value may have been rounded: half its last digit, unless that could hide an ordinary value."""
    slack = np.zeros(len(values))
    for digits in range(8, -1, -1):
        slack[np.round(values, digits) == values] = 0.5 * 10.0**-digits
    return np.minimum(slack, 0.1 * spread)
