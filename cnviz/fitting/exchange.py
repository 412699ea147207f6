"""Least squares on a subset of columns, and the worth of every addition, removal and exchange from there.

With H the inverse Gram matrix of the subset, b its coefficients and r its residual, column j of the table has

    c_j = a_jᵀr,    d_j = its squared distance from the subset's span,    w_j = its coefficients on the subset.

Adding j lowers the residual sum of squares by c_j²/d_j, and removing i raises it by b_i²/H_ii. Removing i is a rank-one
update, which makes c_j + b_i·w_ij/H_ii of c_j and d_j + w_ij²/H_ii of d_j, so all k·n exchanges are scored at once.
Scores only propose. A move is made when a fresh QR factorisation confirms it, so round-off cannot build up.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dtrtrs

from ..checks import Array, Indices
from .design import Design
from .standard import EPS

DEPENDENT = 1e-13
"""The squared distance from the span of others within which a unit column counts as lying in it."""
_TRIES = 3
"""How many of the best proposals are tried before the rest are taken for round-off."""


@dataclass(frozen=True, eq=False)
class Subset:
    support: Indices
    """In the order in which the columns entered."""
    basis: Array
    inverse: Array
    """The inverse of R in columns = QR. The rows of `basis` are the columns of Q."""
    coefficients: Array
    residual: Array
    rss: float
    """The residual sum of squares, as a share of y's."""

    @cached_property
    def cost(self) -> float:
        """`rss` with a margin for its round-off, so that nearly dependent columns do not win by round-off alone."""
        return self.rss + 16 * EPS * float(np.abs(self.coefficients).sum()) * math.sqrt(self.rss)


def factor(design: Design, support: Indices) -> Subset | None:
    """None if the columns are dependent."""
    k = support.size
    packed, reflectors, _, _ = dgeqrf(design.columns(support).T, lwork=32 * k, overwrite_a=True)
    if not np.abs(packed.diagonal()).min() ** 2 > DEPENDENT / 2:
        return None
    inverse = dtrtrs(packed[:k], np.eye(k))[0]
    if not np.abs(inverse).max() < 1e9:
        return None
    basis = dorgqr(packed, reflectors, lwork=32 * k, overwrite_a=True)[0].T
    along = basis @ design.y
    residual = design.y - along @ basis
    return Subset(support, basis, inverse, inverse @ along, residual, float(residual @ residual))


def is_exact(design: Design, subset: Subset) -> bool:
    """Whether round-off in the data explains all of the residual."""
    if subset.rss > 1e-10:
        return False
    grain = design.table.y_grain + np.abs(subset.coefficients) @ design.table.grain[subset.support]
    return bool(subset.rss <= max(1e-22, (2 * grain) ** 2))


class Moves:
    """The scores of all moves from one subset."""

    def __init__(self, design: Design, subset: Subset) -> None:
        self._design, self.subset = design, subset
        self._along, self._c = design.project(subset.support, subset.basis, subset.inverse, subset.residual)
        self._d = 1.0 - np.einsum("ij,ij->j", self._along, self._along)
        self._c[subset.support], self._d[subset.support] = 0.0, 1.0
        self._lengths = np.sqrt(np.vecdot(subset.inverse, subset.inverse))
        self._t = subset.coefficients / self._lengths
        self.additions = self._c**2 / np.maximum(self._d, DEPENDENT)
        """What adding each column gains, or −1 if it cannot be added."""
        self.additions[(self._d < DEPENDENT) | ~design.usable] = -1.0
        self.additions[subset.support] = -1.0
        design.expect(self.additions)

    def exchanged(self) -> Subset | None:
        """The subset after the best exchange, or None if none helps."""
        support, least = self.subset.support, 1e-10 * self.subset.rss
        entrants = self._entrants()
        gains = self._exchange_gains(entrants)
        for _ in range(_TRIES if gains.size else 0):
            i, j = divmod(int(gains.argmax()), gains.shape[1])
            if not gains[i, j] > least:
                break
            other = factor(self._design, np.concatenate([support[:i], support[i + 1 :], entrants[j : j + 1]]))
            if other and other.cost < self.subset.cost - least:
                return other
            gains[i, j] = 0.0
        return None

    def _entrants(self) -> Indices:
        """The columns that could gain by an exchange. Since u² ≤ 1 − d, that takes |t|·d < |c|·(1 + √(1 − d))."""
        bounds = np.abs(self._c) * (1 + np.sqrt(1 - self._d))
        return (bounds > np.abs(self._t).min() * self._d).nonzero()[0]

    def _exchange_gains(self, entrants: Indices) -> Array:
        # With t_i = b_i/√H_ii and u_ij = w_ij/√H_ii the gain is (c + tu)²/(d + u²) − t². It is expanded here, since
        # that difference would lose a small gain beside a large t.
        c, d, t = self._c[entrants], np.maximum(self._d[entrants], 0.0), self._t[:, None]
        u = (self.subset.inverse / self._lengths[:, None]) @ self._along.take(entrants, axis=1)
        gains = u * (2 * c)
        gains -= t * d
        gains *= t
        gains += c * c
        u *= u
        u += d + DEPENDENT / 100
        gains /= u
        if d.min(initial=1.0) < DEPENDENT:
            gains[u < DEPENDENT] = 0.0
        return gains

    def larger(self) -> Iterator[Indices]:
        """Supports with one more column, the best first."""
        additions = self.additions.copy()
        for _ in range(_TRIES):
            j = int(additions.argmax())
            if additions[j] >= 0:
                yield np.append(self.subset.support, j)
            additions[j] = -1.0

    def smaller(self) -> Indices:
        """The support without the column that is missed least."""
        return np.delete(self.subset.support, np.abs(self._t).argmin())
