"""The one loop that drives every method."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import blas, checks
from ..checks import Array, Indices
from .methods import METHODS, PARAMETERS, method_name
from .result import Result, Status, Step
from .step import Move, Settings, Stepper
from .system import System, norm
from .weights import check_backend

_BLOWN_UP = 1e6
"""The relative residual at which a run is given up at once."""
_RUNNING_AWAY = 10.0
"""The relative residual above which a run that used its whole budget counts as diverged."""


def rescale(A: Array, norms: Array, normalize: Any, owned: bool = False) -> tuple[Array, Array | None]:
    """A with unit columns and the divisors that made it so; or A and None if `normalize` leaves it as it is."""
    if not (isinstance(normalize, bool | np.bool_) or (isinstance(normalize, str) and normalize == "auto")):
        raise ValueError(f"normalize must be 'auto', True or False, not {normalize!r:.40}")
    if normalize == "auto":
        normalize = ((norms > 0) & ((norms < 0.5) | (norms > 2))).any()
    if not normalize:
        return A, None
    scale = np.where(norms > 0, norms, 1.0)
    return np.divide(A, scale, out=A if owned else None), scale


def _parameters(name: str, k: int, n: int, given: dict[str, Any], system: System) -> dict[str, Any]:
    method = METHODS[name]
    values: dict[str, Any] = {key: k if default is None else default for key, default in method.defaults.items()}
    for key, value in given.items():
        if key not in PARAMETERS:
            raise TypeError(f"{key} is not an argument: the methods' parameters are {', '.join(PARAMETERS)}")
        if value is None:
            continue
        value = PARAMETERS[key].check(key, value)
        if key in values:
            values[key] = value
        else:
            system.note(f"{method.label} has no {key}, so it was ignored. It takes: {', '.join(values) or 'nothing'}.")
    if values.get("q", k) < k:
        raise ValueError(f"q must be at least k = {k}, not {values['q']}")
    if values.get("q", 0) > n:
        system.note(f"q = {values['q']} exceeds n = {n}, so Ω can hold every column.")
    return values


class Run(Iterator[Step]):
    """A run in progress. Iterate to advance it; `result()` reports on it so far."""

    def __init__(
        self, A: Any, y: Any, k: Any, method: Any, max_iter: Any, x_true: Any, tol: Any, normalize: Any,
        backend: Any, parameters: dict[str, Any],
    ) -> None:  # fmt: skip
        began = time.perf_counter()
        self._name = method_name(method)
        self._method = METHODS[self._name]
        matrix, norms = checks.matrix("A", A)
        m, n = matrix.shape
        y = checks.vector("y", y, m, "row")
        self._truth = None if x_true is None else checks.vector("x_true", x_true, n, "column").copy()
        self._k = checks.whole("k", self._default_k(m, n) if k is None else k)
        if self._k > min(m, n):
            raise ValueError(f"k must be at most min(m, n) = {min(m, n)} for a {m}×{n} matrix, not {self._k}")
        self._budget = checks.whole("max_iter", max_iter, 0)
        if self._method.steps:
            self._budget = self._method.steps(self._k)
        self._tol = checks.number("tol", (1e-6 if x_true is None else 1e-3) if tol is None else tol)

        converted = hasattr(A, "toarray") or (isinstance(A, np.ndarray) and not np.may_share_memory(A, matrix))
        matrix, self._scale = rescale(matrix, norms, normalize, owned=converted)
        self._system = System(matrix, y, norms if self._scale is None else norms / self._scale)
        if self._scale is not None:
            self._system.note("The columns of A were rescaled to unit length for the run. x is in the original units.")
        if k is None:
            self._system.note(f"k was not given, so k = {self._k} was used.")
        self._parameters = _parameters(self._name, self._k, n, parameters, self._system)
        self._settings = Settings(self._k, check_backend(backend), **self._parameters)

        self._stepper: Stepper | None = None
        self._x, self._r = np.zeros(n), y
        self._y_norm = norm(y) or 1.0
        self._truth_norm = 1.0 if self._truth is None else norm(self._truth) or 1.0
        self._path: list[tuple[Indices, Array]] = []
        self._residuals: list[float] = []
        self._errors: list[float] = []
        self._seen: dict[bytes, int] = {}
        self._period = 0
        self._status: Status | None = None
        self._record(self._x, y, moved=math.inf)
        self.seconds = time.perf_counter() - began

    @property
    def ended(self) -> bool:
        return self._status is not None

    def _default_k(self, m: int, n: int) -> int:
        known = 0 if self._truth is None else int(np.count_nonzero(self._truth))
        return known if 0 < known <= min(m, n) else max(1, min(m, n) // 4)

    def _record(self, x: Array, r: Array, moved: float) -> Array | None:
        """Log an iterate and apply the stop rules. Return it in the caller's units, or None if it is not finite."""
        answer = x.copy() if self._scale is None else x / self._scale
        residual = norm(r) / self._y_norm
        error = 0.0 if self._truth is None else norm(answer - self._truth) / self._truth_norm
        support = x.nonzero()[0]
        values = answer[support]
        if not (math.isfinite(residual + error) and np.isfinite(values).all()):
            self._status = Status.DIVERGED
            return None
        p = len(self._path)
        self._x, self._r = x, r
        self._path.append((support, values))
        self._residuals.append(residual)
        self._errors.append(error)
        if self._method.refits:
            self._period = p - self._seen.setdefault(support.tobytes(), p)
        if moved <= min(1e-8, self._tol / 100) * norm(x) or (self._method.steps and p == self._budget):
            self._period = 1
        self._status = self._verdict(p, residual, error)
        return answer

    def _verdict(self, p: int, residual: float, error: float) -> Status | None:
        blind = self._truth is None
        if not blind and error <= self._tol:
            return Status.RECOVERED
        if residual <= (self._tol if blind else min(1e-13, self._tol / 1e3)):
            return Status.CONVERGED
        if residual > _BLOWN_UP:
            return Status.DIVERGED
        if self._period:
            return Status.CONVERGED if blind and self._period == 1 else Status.STALLED
        if p >= self._budget:
            return Status.DIVERGED if residual > _RUNNING_AWAY and not self._method.refits else Status.MAX_ITER
        return None

    def _advance(self) -> tuple[Array, Move, Array] | None:
        """One iteration: its gradient, its move, and the iterate in the caller's units. None if it overflowed."""
        system, before = self._system, self._x
        self._stepper = self._stepper or self._method.scheme(system, self._settings)
        g = self._r @ system.A
        if not np.isfinite(g).all():
            self._status = Status.DIVERGED
            return None
        move = self._stepper(before, self._r, g)
        answer = self._record(move.x, system.y - system.apply(move.x), norm(move.x - before))
        return None if answer is None else (g, move, answer)

    @contextmanager
    def _working(self) -> Iterator[None]:
        began = time.perf_counter()
        with blas.calm(self._system.A.size), np.errstate(all="ignore"):
            yield
        self.seconds += time.perf_counter() - began

    def __next__(self) -> Step:
        before = self._x
        if self.ended:
            raise StopIteration
        with self._working():
            parts = self._advance()
        if parts is None:
            raise StopIteration
        (g, move, answer), was, now = parts, self._path[-2][0], self._path[-1][0]
        return Step(
            len(self._path) - 1, answer, g, move.omega, move.d, move.u if move.u is not move.x else move.x.copy(),
            move.w, move.gap, now[before[now] == 0], was[move.x[was] == 0],
            self._residuals[-1], None if self._truth is None else self._errors[-1],
        )  # fmt: skip

    def result(self) -> Result:
        """The run up to here. One that has not ended reports "max_iter"."""
        status = self._status or Status.MAX_ITER
        met_rule = status in (Status.RECOVERED, Status.CONVERGED)
        best = len(self._path) - 1 if met_rule else int(np.argmin(self._residuals))
        x = np.zeros(self._system.n)
        x[self._path[best][0]] = self._path[best][1]
        return Result(
            self._name, self._k, dict(self._parameters), status, x, self._truth,
            None if self._truth is None else np.array(self._errors), np.array(self._residuals), self.seconds,
            tuple(self._system.notes), tuple(self._path), best, self._period,
        )  # fmt: skip


def iterate(
    A: Any,
    y: Any,
    k: int | None = None,
    method: str = "cnhtp",
    *,
    max_iter: int = 30,
    x_true: Any = None,
    tol: float | None = None,
    normalize: bool | str = "auto",
    backend: str = "native",
    **parameters: float | None,
) -> Run:
    """The same run as `solve`, one Step at a time. The arguments are checked at once."""
    return Run(A, y, k, method, max_iter, x_true, tol, normalize, backend, parameters)


def solve(
    A: Any,
    y: Any,
    k: int | None = None,
    method: str = "cnhtp",
    *,
    max_iter: int = 30,
    x_true: Any = None,
    tol: float | None = None,
    normalize: bool | str = "auto",
    backend: str = "native",
    **parameters: float | None,
) -> Result:
    """Find an x with at most k nonzeros such that Ax ≈ y.

    Args:
        k: the sparsity. By default that of `x_true`, or else a quarter of min(m, n).
        method: "cnht", "cnhtp", "cnot", "cnotp", or one of the rival methods.
        max_iter: the iteration budget. "omp" takes k steps and "bp" one, whatever it is.
        x_true: the true x, if known. The run then stops at a relative error of `tol` (default 1e-3).
        tol: without `x_true`, the relative residual at which to stop (default 1e-6).
        normalize: rescale the columns to unit length for the run. "auto" does so if a norm is outside [1/2, 2].
        backend: what solves the weights problem: "native", "cvxpy" or "cvxpy:SOLVER".
        parameters: q, lam, alpha, gamma, eps, omega and theta. None, or leaving one out, means the method's default.
    """
    run = Run(A, y, k, method, max_iter, x_true, tol, normalize, backend, parameters)
    with run._working():
        while not run.ended:
            run._advance()
    return run.result()
