"""What a run gives back: a Step for each iteration, and a Result at the end."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..checks import Array, Indices, Vector
from ..display import Displayed
from .diagnosis import Findings
from .status import Status
from .wording import Account, duration

__all__ = ["Result", "Status", "Step", "duration"]


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """Iteration p, which leads from x^(p−1) to x = x^p. A part that the method does not have is None.

    If the columns were rescaled, x is in the caller's units, and g, d and u belong to the rescaled problem.
    """

    p: int
    x: Vector
    g: Vector
    omega: Indices | None
    d: Vector | None
    u: Vector | None
    w: Array | None
    gap: float | None
    """The certificate of w: its objective is at most this far above the optimum."""
    entered: Indices
    left: Indices
    residual: float
    error: float | None

    def __repr__(self) -> str:
        return f"Step(p={self.p}, residual={self.residual:.3g}, entered={self.entered.size}, left={self.left.size})"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """A run. Row p of `iterates` is x^p; `errors` (‖x^p − x‖/‖x‖) and `residuals` (‖y − Ax^p‖/‖y‖) line up with it."""

    drawn_by: ClassVar[str] = "run"
    method: str
    k: int
    parameters: Mapping[str, float]
    status: Status
    x: Vector
    x_true: Vector | None
    errors: Array | None
    residuals: Array
    seconds: float
    notes: tuple[str, ...]
    sparse_iterates: tuple[tuple[Indices, Vector], ...]
    answer_index: int
    """The p for which x^p is the answer `x`."""
    _findings: Findings

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    @property
    def support(self) -> Indices:
        return self.x.nonzero()[0]

    @property
    def residual(self) -> float:
        """The relative residual of `x`."""
        return float(self.residuals[self.answer_index])

    @property
    def error(self) -> float | None:
        """The relative error of `x`, if the true x was given."""
        return None if self.errors is None else float(self.errors[self.answer_index])

    @cached_property
    def iterates(self) -> Vector:
        rows = np.zeros((len(self.sparse_iterates), self.x.size), self.x.dtype)
        for row, (support, values) in zip(rows, self.sparse_iterates, strict=True):
            row[support] = values
        return rows

    @property
    def floor(self) -> float | None:
        """The relative error of least squares on the true support, for a run that ended short of the true x."""
        return None if self._findings.oracle is None else self._findings.oracle.error

    @property
    def at_floor(self) -> bool:
        """Whether noise is all that kept the run from the true x."""
        return Account(self, self._findings).at_floor

    @property
    def verdict(self) -> str:
        """How the run ended, in at most three words."""
        return Account(self, self._findings).verdict

    @property
    def summary(self) -> str:
        """How the run ended, in a sentence, with what to try if it failed."""
        return Account(self, self._findings).summary

    def __repr__(self) -> str:
        return f"<Result: {' '.join([self.summary, *self.notes])}>"
