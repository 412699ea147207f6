"""Names written beside curves, so that nobody has to match colours to a legend."""

from collections.abc import Sequence

import numpy as np

from .chart import Line, Texts

MOST = 6
"""More curves than this are left to the legend."""


def end_labels(lines: Sequence[Line], x: float, gap: float, log: bool = False) -> list[Texts]:
    """Each line's label, starting at `x`, as near the height of its right end as a `gap` between labels allows.

    With `log`, the gap is in decades. The axis needs room to the right of `x`.
    """
    ends = []
    for line in lines:
        y = np.asarray(line.y, float)
        if (known := y[(y > 0) if log else np.isfinite(y)]).size:
            ends.append((np.log10(known[-1]) if log else known[-1], line))
    if not 0 < len(ends) <= MOST:
        return []
    ends.sort(key=lambda end: end[0])
    steps = gap * np.arange(len(ends))
    slack = np.array([height for height, _ in ends]) - steps
    # Halfway between pushing crowded labels up and pushing them down.
    heights = steps + (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return [
        Texts([x], [10**y if log else y], [line.label], align="left", colour=line.colour)
        for (_, line), y in zip(ends, heights, strict=True)
    ]
