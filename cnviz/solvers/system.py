"""The linear algebra that every method shares."""

import math
from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg.blas import dnrm2
from scipy.linalg.lapack import dpocon, dpotrf, dpotrs

from ..checks import Array, Indices

Solve = Callable[[Array], Array]


def norm(v: Array) -> float:
    """The Euclidean norm, without overflow."""
    return float(dnrm2(v)) if v.size else 0.0


def cholesky(gram: Array, floor: float = 0.0) -> Solve | None:
    """A solver for `gram`, which is overwritten. None if it is singular or its reciprocal condition is below `floor`.

    The condition is judged against the largest diagonal entry, which is within a small factor of the norm for the
    matrices met here and saves a pass over them.
    """
    size = gram.diagonal().max()
    factor, info = dpotrf(gram.T, lower=1, clean=0, overwrite_a=1)
    if info or not math.isfinite(size) or (floor and not dpocon(factor, size, uplo="L")[0] >= floor):
        return None
    return lambda b: dpotrs(factor, b, lower=1)[0]


class _GramCache:
    """Inner products among the columns met so far. It starts afresh when full, so it never grows to n×n."""

    def __init__(self, A: Array) -> None:
        m, n = A.shape
        self._A = A
        self._slot = np.full(n, -1)
        self._used = 0
        room = min(n, max(1024, math.isqrt(m * n // 4)))
        self._columns = np.empty((room, m))
        self._gram = np.empty((room, room))

    def block(self, indices: Indices) -> Array | None:
        new = indices[self._slot[indices] < 0]
        if self._used + new.size > len(self._gram):
            if indices.size > len(self._gram):
                return None
            self._slot[:], self._used, new = -1, 0, indices
        if new.size:
            old, self._used = self._used, self._used + new.size
            added = slice(old, self._used)
            self._slot[new] = np.arange(old, self._used)
            self._columns[added] = fresh = self._A.T[new]
            self._gram[added, added] = fresh @ fresh.T
            self._gram[added, :old] = cross = fresh @ self._columns[:old].T
            self._gram[:old, added] = cross.T
        slots = self._slot[indices]
        return self._gram[slots, : self._used].take(slots, axis=1)


class System:
    """A and y for the length of one run, with the notes that the run gathers."""

    def __init__(self, A: Array, y: Array, column_norms: Array) -> None:
        self.A, self.y, self.column_norms = A, y, column_norms
        self.m, self.n = A.shape
        self.notes: list[str] = []
        self._cache: _GramCache | None = None

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def keep_grams(self) -> None:
        """Remember inner products from now on. This pays when nearly the same columns come up again and again."""
        self._cache = self._cache or _GramCache(self.A)

    def columns(self, indices: Indices) -> Array:
        """The chosen columns of A, one to a row."""
        return self.A.T[indices]

    def gram(self, indices: Indices, columns: Array) -> Array:
        block = self._cache.block(indices) if self._cache else None
        return columns @ columns.T if block is None else block

    def apply(self, x: Array) -> Array:
        """Ax, touching only the columns that it needs when they are few."""
        support = x.nonzero()[0]
        if support.size * (5 if self.A.flags.f_contiguous else 30) < self.n:
            return x[support] @ self.columns(support)
        return self.A @ x

    def least_squares(self, indices: Indices, target: Array) -> Array:
        """The z of least norm that minimises ‖target − Az‖ on the given columns, as a vector of length n."""
        z = np.zeros(self.n)
        if indices.size:
            z[indices] = self._fit(indices, target)
        return z

    def _fit(self, indices: Indices, target: Array) -> Array:
        columns = self.columns(indices)
        if indices.size <= self.m:
            if solve := cholesky(self.gram(indices, columns), floor=1e-9):
                z = solve(columns @ target)
                # The normal equations square the condition number. One refinement wins the digits back.
                return z + solve(columns @ (target - z @ columns))
        else:
            self.note("A subproblem had more columns than rows, so it was singular: its minimum-norm solution was used.")
            if solve := cholesky(columns.T @ columns, floor=1e-9):
                z = columns @ solve(target)
                return z + columns @ solve(target - z @ columns)
        cutoff = 4 * max(columns.shape) * np.finfo(float).eps
        z, _, rank, _ = scipy.linalg.lstsq(columns.T, target, cond=cutoff, lapack_driver="gelsy", check_finite=False)
        if rank < indices.size <= self.m:
            self.note("A subproblem was singular (dependent columns): its minimum-norm solution was used.")
        return z
