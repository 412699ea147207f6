"""What a caller passes as X and y, as clean numbers with names."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from .. import checks
from ..checks import Array


@dataclass(frozen=True, eq=False)
class Columns:
    """What the columns of X are, so that new rows can be read in the same way."""

    names: tuple[str, ...]
    named: bool = True
    """False if X had no names, and these were made up."""
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The values seen in each column that became indicators."""


@dataclass(frozen=True, eq=False)
class Inputs:
    X: Any
    """A finite real array of any precision, or a sparse matrix."""
    y: Array
    columns: Columns
    target: str = "y"
    notes: tuple[str, ...] = ()


def is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def real(name: str, value: Any) -> Any:
    """An array or sparse matrix of real numbers, which shares the caller's memory where it can."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill or remove them")
    try:
        array = value if scipy.sparse.issparse(value) else np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind == "O" and array.ndim:
        try:
            array = array.astype(complex if any(map(np.iscomplexobj, array.flat)) else float)
        except (TypeError, ValueError):
            raise TypeError(f"{name} must hold only numbers: for text or missing values, pass a DataFrame") from None
    if array.dtype.kind == "c":
        if abs(array.imag).sum():
            raise TypeError(f"{name} has complex values, and fit takes only real ones: use solve")
        array = array.real
    if array.dtype.kind not in "biuf":
        what = "text or dates" if array.ndim else f"{value!r:.40}"
        if isinstance(value, str | os.PathLike):
            what += ": cnviz.load_problem reads a file"
        elif array.dtype.names or isinstance(value, Mapping):
            what = f"named fields: pass pandas.DataFrame({name})"
        raise TypeError(f"{name} must be an array of numbers or a DataFrame, not {what}")
    return array


def matrix(value: Any) -> Any:
    X = real("X", value)
    if X.ndim == 1:
        X = X.reshape(-1, 1)
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(f"X must be a matrix with at least one row and column, but its shape is {X.shape}")
    if scipy.sparse.issparse(X):
        X = X.tocoo()
        if (bad := np.flatnonzero(~np.isfinite(X.data))).size:
            raise ValueError(f"X[{X.row[bad[0]]}, {X.col[bad[0]]}] is not finite: fill or remove that entry")
    elif not (np.isfinite(X.min()) and np.isfinite(X.max())):
        checks.finite("X", X)
    return X


def vector(value: Any, rows: int) -> Array:
    """y as a flat array, which may still hold NaN."""
    y = real("y", value.toarray() if scipy.sparse.issparse(value) else value)
    if y.size != rows or y.shape not in ((rows,), (rows, 1), (1, rows)):
        raise ValueError(f"y must have {rows} entries, one per row of X, but its shape is {y.shape}")
    return y.astype(float).ravel()


def from_arrays(X: Any, y: Any, names: tuple[str, ...] | None = None) -> Inputs:
    X = matrix(X)
    m, n = X.shape
    y = vector(y, m)
    checks.finite("y", y)
    columns = Columns(tuple(names)) if names else Columns(tuple(f"x{j}" for j in range(n)), named=False)
    return Inputs(X, y, columns)


def chosen_columns(X: Any, n: int, support: checks.Indices) -> Array:
    """The columns of new rows that a fit uses, by position. A flat X is one row, unless the fit had one column."""
    X = real("X", X)
    if X.ndim == 1:
        X = X.reshape((-1, 1) if n == 1 else (1, -1))
    if X.ndim != 2 or X.shape[1] != n:
        raise ValueError(f"X must have the {n} columns that were fitted, but its shape is {X.shape}")
    return (X.tocsc()[:, support].toarray() if scipy.sparse.issparse(X) else X[:, support]).astype(float)
