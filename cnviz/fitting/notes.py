"""What a fit has to say about its columns and its path."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..checks import Indices
from .design import Design
from .standard import Standard
from .wording import counted, listed

_ALIKE = 0.9999
"""The correlation above which the data can hardly tell two columns apart."""


def on_unusable(table: Standard, names: Sequence[str]) -> list[str]:
    notes = []
    if constant := [names[j] for j in np.flatnonzero(table.constant).tolist()]:
        kind = "constant column" if table.centred else "all-zero column"
        notes.append(f"Passed over {counted(len(constant), kind)}: {listed(constant)}.")
    if pairs := [f"{names[j]} repeats {names[first]}" for j, first in table.repeats.items()]:
        notes.append(f"Passed over {counted(len(pairs), 'repeated column')}: {listed(pairs, 4)}.")
    return notes


def on_twins(design: Design, support: Indices, names: Sequence[str]) -> list[str]:
    """Name the chosen columns for which another would do almost as well."""
    if not support.size:
        return []
    correlations = np.abs(design.products(design.columns(support)))
    correlations[:, support] = 0.0
    pairs = [
        f"{names[j]} to {names[row.argmax()]}"
        for j, row in zip(support, correlations, strict=True)
        if row.max() > _ALIKE
    ]
    if not pairs:
        return []
    return [f"Nearly equal to a column that was not chosen (correlation above {_ALIKE}): {listed(pairs, 4)}."]


def on_baselines(categories: Mapping[str, Sequence[str]]) -> list[str]:
    """A file's reader gives the first level no indicator, which only an intercept makes up for."""
    if not categories:
        return []
    firsts = [f"{name}={levels[0]}" for name, levels in categories.items()]
    return [f"Without an intercept, the effect of {listed(firsts)} is fixed at 0: a first level has no indicator."]


def on_short_path(asked: int, reached: int, exact: bool) -> str:
    reason = "they fit exactly" if exact else "every other column is a combination of them"
    return f"k = {asked} was asked for, but the fit stops at {counted(reached, 'column')}: {reason}."
