"""What a run gives back: a Step for each iteration, and a Result at the end."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..checks import Array, Indices
from ..display import Displayed
from .methods import METHODS, label
from .selection import largest


class Status(StrEnum):
    RECOVERED = "recovered"
    """Within `tol` of the true x."""
    CONVERGED = "converged"
    """The residual vanished or, with no true x to compare, the run reached a fixed point."""
    STALLED = "stalled"
    """A cycle, or a fixed point that is not the true x."""
    DIVERGED = "diverged"
    MAX_ITER = "max_iter"


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """Iteration p, which leads from x^(p−1) to x = x^p. A part that the method does not have is None.

    If the columns were rescaled, x is in the caller's units, and g, d and u belong to the rescaled problem.
    """

    p: int
    x: Array
    g: Array
    omega: Indices | None
    d: Array | None
    u: Array | None
    w: Array | None
    gap: float | None
    """The certificate of w: its objective is at most this far above the optimum."""
    entered: Indices
    left: Indices
    residual: float
    error: float | None

    def __repr__(self) -> str:
        return f"Step(p={self.p}, residual={self.residual:.3g}, entered={self.entered.size}, left={self.left.size})"


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1e3:.{0 if seconds >= 0.01 else 1}f} ms"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """A run. Row p of `iterates` is x^p; `errors` (‖x^p − x‖/‖x‖) and `residuals` (‖y − Ax^p‖/‖y‖) line up with it."""

    drawn_by: ClassVar[str] = "run"
    method: str
    k: int
    parameters: Mapping[str, float]
    status: Status
    x: Array
    x_true: Array | None
    errors: Array | None
    residuals: Array
    seconds: float
    notes: tuple[str, ...]
    sparse_iterates: tuple[tuple[Indices, Array], ...]
    _answer: int
    _period: int

    @property
    def iterations(self) -> int:
        return len(self.residuals) - 1

    @property
    def support(self) -> Indices:
        return self.x.nonzero()[0]

    @property
    def residual(self) -> float:
        """The relative residual of `x`."""
        return float(self.residuals[self._answer])

    @property
    def error(self) -> float | None:
        """The relative error of `x`, if the true x was given."""
        return None if self.errors is None else float(self.errors[self._answer])

    @cached_property
    def iterates(self) -> Array:
        rows = np.zeros((len(self.sparse_iterates), self.x.size))
        for row, (support, values) in zip(rows, self.sparse_iterates, strict=True):
            row[support] = values
        return rows

    @property
    def summary(self) -> str:
        """How the run ended, in a sentence, with what to try if it failed."""
        name = label(self.method)
        count = f"{self.iterations} iteration{'' if self.iterations == 1 else 's'}"
        level = f"residual {self.residual:.2g}" if self.error is None else f"error {self.error:.2g}"
        if self.residuals[-1] > 1.05 * self.residual:
            level += f" (its answer is iterate {self._answer})"
        match self.status:
            case Status.RECOVERED:
                return f"{name} recovered x in {count}, {duration(self.seconds)}."
            case Status.CONVERGED if self.error is None:
                return f"{name} converged in {count}, {duration(self.seconds)}, at {level}."
            case Status.CONVERGED:
                return f"{name} fitted y in {count}, but with another x ({level}): y does not single x out."
            case Status.DIVERGED:
                return f"{name} diverged: {self._why_diverged()}"
            case Status.STALLED:
                cycle = f", cycling among {self._period} supports" if self._period > 1 else ""
                verb = "ended" if self.method in METHODS and METHODS[self.method].steps else "stalled"
                return f"{name} {verb} after {count} at {level}{cycle}.{self._diagnosis()}"
        falling = self._answer == self.iterations > 1 and self.residuals[-1] < 0.99 * self.residuals[-2]
        ending = " It was still improving." if falling else self._diagnosis()
        return f"{name} used all {count} and reached {level}.{ending}"

    def _diagnosis(self) -> str:
        if self.x_true is None:
            return ""
        wanted = largest(self.x_true, self.k)
        if missed := np.setdiff1d(wanted, largest(self.x, self.k)).size:
            return f" It misses {missed} of the {wanted.size} largest entries of x."
        return " The support is right: noise or the tail of x sets this floor." if self.status == Status.STALLED else ""

    def _why_diverged(self) -> str:
        lam, method = self.parameters.get("lam"), METHODS.get(self.method)
        if lam is None or method is None or method.refits:
            return "the numbers overflowed. Rescale A and y."
        if lam > 1:
            return f"without a pursuit step λ = {lam:g} overshoots. Try λ = 1."
        return f"without a pursuit step λ = {lam:g} overshoots on this problem. Try λ = {lam / 2:g}, or a smaller k."

    def __repr__(self) -> str:
        return f"<Result: {' '.join([self.summary, *self.notes])}>"
