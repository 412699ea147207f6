"""Where the trials of a line go. A trial's place does not depend on how many are wanted, so more extend fewer."""

import math
from collections.abc import Iterator

import numpy as np

from .surface import Surface

_GOLDEN, _SILVER = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1
_SMALLEST_ROUND = 6
_SPREAD = 1.2
"""Trials fall within this many log-odds of the line: near enough to place it, and far enough to see its slope."""


def rounds(total: int) -> Iterator[range]:
    """The numbers of each round's trials. Rounds grow as the line settles, so few fits are needed."""
    first = 0
    while first < total:
        size = _SMALLEST_ROUND * max(1, first // (3 * _SMALLEST_ROUND))
        yield range(first, min(first + size, total))
        first += size


def aim(surface: Surface, numbers: range) -> Iterator[tuple[int, float]]:
    """The column and the k/m of each of these trials. Any run of numbers spreads evenly over both."""
    line, width = surface.level(), surface.width
    order = np.argsort(np.argsort((0.5 + np.arange(line.size) * _GOLDEN) % 1))
    for number in numbers:
        visit, turn = divmod(number, line.size)
        column = int(order[turn])
        odds = _SPREAD * (2 * ((0.5 + visit * _GOLDEN + turn * _SILVER) % 1) - 1)
        yield column, float(line[column] + odds * width[column])
