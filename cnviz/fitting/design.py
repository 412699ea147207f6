"""What a search sees of a table: some of its rows, standardised again over those rows alone.

Only inner products between columns matter to a search, so a design is free to hold them in the cheapest form.
"""

from abc import ABC, abstractmethod
from collections import OrderedDict
from functools import cached_property

import numpy as np

from ..checks import Array, Indices
from ..pausing import Work
from .standard import Standard, blocks

SMALL = 250_000
"""Entries up to which a design has its own copy of the columns."""
_NARROW = 200
"""Columns up to which a tall table is replaced by its triangular factor."""


class Design(ABC):
    """Columns and a y of unit length. A column that is of no use on these rows is zero."""

    y: Array

    def __init__(self, table: Standard, rows: Indices) -> None:
        self.table, self.rows, self.n = table, rows, table.n
        self.means, norms = table.moments(rows)
        self.usable = table.usable & (norms > 1e-13)
        self.weights = np.divide(1.0, norms, out=np.zeros(self.n), where=self.usable)
        y = table.y[rows]
        self._y_mean = float(y.mean()) * table.centred
        y -= self._y_mean
        self._y_size = np.linalg.norm(y)
        self.y = y / self._y_size if self._y_size > 1e-13 else np.zeros_like(y)
        self.most = int(min(self.usable.sum(), rows.size - table.centred)) if self.y.any() else 0
        """No more columns than this can be of use together."""

    @cached_property
    def with_y(self) -> Array:
        """The product of each column with y."""
        return self.products(self.y[None])[0]

    def in_table_units(self, support: Indices, coefficients: Array) -> tuple[Array, float]:
        """The coefficients and the intercept of the same fit on the table's stored columns."""
        coefficients = coefficients * self.weights[support] * self._y_size
        return coefficients, self._y_mean - float(self.means[support] @ coefficients)

    @abstractmethod
    def columns(self, indices: Indices) -> Array:
        """A new array of these columns, one to a row."""

    @abstractmethod
    def products(self, vectors: Array) -> Array:
        """For each of `vectors`, which are combinations of columns and y, its product with every column."""

    @abstractmethod
    def project(self, support: Indices, basis: Array, inverse: Array, residual: Array) -> tuple[Array, Array]:
        """`products` of the basis `inverse.T @ columns(support)`, and of the residual of y on it."""

    def expect(self, promise: Array) -> None:  # noqa: B027  (optional)
        """A hint that the columns with the most `promise` may soon be in a support."""

    def rest(self) -> None:  # noqa: B027  (optional)
        """Free what is kept only for speed."""


class Held(Design):
    """Keeps its columns: as they are, or for a tall table rotated onto n + 1 rows."""

    lines: Array

    def gather(self) -> Work[None]:
        joined = np.empty((self.n + 1, 0))
        tall = self.n <= _NARROW and self.rows.size > 2 * self.n
        for block in blocks(self.rows.size, self.n, least=8 * self.n if tall else self.rows.size):
            part = self.table.stored[:, self.rows[block]]
            part = ((part.toarray() if self.table.sparse else part) - self.means[:, None]) * self.weights[:, None]
            joined = np.hstack([joined, np.vstack([part, self.y[block]])])
            if tall:
                joined = np.transpose(np.linalg.qr(joined.T, mode="r"))
            yield
        self.lines, self.y = np.ascontiguousarray(joined[:-1]), joined[-1].copy()
        self._across = np.ascontiguousarray(self.lines.T)

    def columns(self, indices: Indices) -> Array:
        return self.lines.take(indices, axis=0)

    def products(self, vectors: Array) -> Array:
        return vectors @ self._across

    def project(self, support: Indices, basis: Array, inverse: Array, residual: Array) -> tuple[Array, Array]:
        return self.products(basis), self.products(residual)


class Shared(Design):
    """Reads the table's own columns, so that a fold costs no copy, and remembers rows of the Gram matrix."""

    _BATCH = 24
    """Rows of the Gram matrix to compute together. One pass over the table costs much the same for these as for one."""

    def __init__(self, table: Standard, rows: Indices) -> None:
        super().__init__(table, rows)
        self._gram: OrderedDict[int, Array] = OrderedDict()
        self._promise = np.abs(self.with_y)

    def columns(self, indices: Indices) -> Array:
        columns = self.table.columns(indices).take(self.rows, axis=1)
        columns -= self.means[indices, None]
        columns *= self.weights[indices, None]
        return columns

    def products(self, vectors: Array) -> Array:
        # The vectors are centred, so the columns need not be.
        padded = np.zeros((len(vectors), self.table.m))
        padded[:, self.rows] = vectors
        return np.multiply((self.table.stored @ padded.T).T, self.weights, order="C")

    def project(self, support: Indices, basis: Array, inverse: Array, residual: Array) -> tuple[Array, Array]:
        along = inverse.T @ self._gram_rows(support.tolist())
        if residual @ residual < 1e-10:  # too little is left for a difference to show it
            return along, self.products(residual[None])[0]
        return along, self.with_y - (basis @ self.y) @ along

    def expect(self, promise: Array) -> None:
        self._promise = promise

    def rest(self) -> None:
        self._gram.clear()

    def _gram_rows(self, support: list[int]) -> Array:
        if missing := [j for j in support if j not in self._gram]:
            promise = self._promise.copy()
            promise[[*self._gram, *missing]] = -1.0
            spare = 0 if self.table.sparse else max(0, self._BATCH - len(missing))
            missing += [j for j in np.argsort(-promise)[:spare].tolist() if promise[j] > 0]
            for j, row in zip(missing, self.products(self.columns(np.array(missing))), strict=True):
                self._gram[j] = row.copy()
        for j in support:
            self._gram.move_to_end(j)
        while len(self._gram) > len(support) + max(2 * self._BATCH, min(self.table.m // 4, 256)):
            self._gram.popitem(last=False)
        return np.array([self._gram[j] for j in support])


def design_of(table: Standard, rows: Indices) -> Work[Design]:
    yield
    if rows.size * table.n > SMALL and not (table.n <= _NARROW and rows.size > 2 * table.n):
        return Shared(table, rows)
    design = Held(table, rows)
    yield from design.gather()
    return design
