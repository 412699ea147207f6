"""A recovery problem, generated or read from a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..checks import Array


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Measurements y = Ax + noise. `x` and `k` are None where they are not known."""

    A: Array
    """From a file, A may be a SciPy sparse array, and A, y and x may be complex."""
    y: Array
    x: Array | None = None
    k: int | None = None
    names: tuple[str, ...] | None = None
    """One name for each column of A, where the source had them."""
    notes: tuple[str, ...] = ()
    """Plain sentences on how the source was understood."""
    target: str | None = None
    """The name of the column that y was, where A and y came from one table."""
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The levels of each column of a table that became indicators. The first level has none."""

    def __repr__(self) -> str:
        m, n = self.A.shape
        return f"Problem(m={m}, n={n}, k={self.k}, true x {'unknown' if self.x is None else 'known'})"
