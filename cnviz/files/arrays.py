"""What every format is read into, and the checks on stored arrays that the formats share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array
from .source import File, dimensions


@dataclass(frozen=True, eq=False)
class Block:
    """Finite numbers from one variable, sheet or table."""

    file: File
    values: Array
    names: tuple[str, ...] | None = None
    """One for each column."""
    labels: tuple[str, ...] | None = None
    """One for each row."""
    zero_on_top: bool = False
    """A lone column starts with a bare 0, which may be the name that pandas gives to it."""


Reader = Callable[[bool], Block]
"""Decodes one block. Its argument says whether a vector is wanted, which helps to understand text."""

Contents = dict[str, Reader]
"""The blocks of a file by name, none decoded yet. A format without names has the one key ""."""


def stored(file: File, kind: str, decode: Callable[..., Any], *arguments: Any) -> Reader:
    """A reader for the dense or sparse array that `decode(file, *arguments)` returns."""

    def read(vector: bool) -> Block:
        with file.decoding(kind):
            array = decode(file, *arguments)
            require_real(file, array.dtype)
            file.allow_shape(*array.shape)
            values = np.array(_dense(array), dtype=np.float64, order="C")
        if not values.size:
            raise file.error(f"it is empty ({dimensions(values.shape)}).")
        if not (good := np.isfinite(values)).all():
            place = np.unravel_index(int(good.argmin()), values.shape)
            where = f"row {place[0] + 1}, column {place[1] + 1}" if values.ndim == 2 else f"entry {good.argmin() + 1}"
            cause = "NaN" if np.isnan(values[place]) else "infinite"
            raise file.error(f"{where} (counting from 1) is {cause}. Fill or remove it.")
        return Block(file, values)

    return read


def require_real(file: File, dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c" or dtype.names == ("real", "imag"):
        raise file.error("it has complex values. Only real data is supported, so stack real and imaginary parts.")
    if dtype.kind == "O":
        raise file.error("it holds objects, which are never unpickled. Save a plain array of numbers.")
    if dtype.kind not in "biuf":
        raise file.error("it holds text, dates or records. Save a plain array of numbers.")


def compressed_columns(rows: int, starts: Any, indices: Any, values: Any) -> Any:
    """A sparse matrix as MATLAB stores it, perhaps with spare room after the last entry."""
    from scipy.sparse import csc_array

    count = int(starts[-1])
    parts = values[:count].astype(np.float64), indices[:count].astype(np.int64), starts.astype(np.int64)
    return csc_array(parts, shape=(rows, len(starts) - 1))


def _dense(array: Any) -> Any:
    if hasattr(array, "indptr"):
        # toarray() trusts the indices, and writes outside its buffer if they are wrong.
        array.check_format(full_check=True)
        if (array.indptr[1:] < array.indptr[:-1]).any():
            raise ValueError("the index pointers decrease")
    return array.toarray() if hasattr(array, "toarray") else array
