"""Turn what a caller passes into clean numbers and arrays, or raise an error that names the argument."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


def number(name: str, value: Any, low: float = 0.0, high: float = math.inf, *, above: bool = False) -> float:
    """A finite real in [low, high], or in (low, high] with `above`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r:.40}")
    real = float(value)
    if not math.isfinite(real):
        raise ValueError(f"{name} must be finite, not {real}")
    if real < low or (above and real == low):
        raise ValueError(f"{name} must be {'above' if above else 'at least'} {low:.10g}, not {real:.10g}")
    if real > high:
        raise ValueError(f"{name} must be at most {high:.10g}, not {real:.10g}")
    return real


def whole(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """A whole number in [low, high]. 10.0 counts as 10."""
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """One of `options`, in any letter case."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be one of {', '.join(options)}, not {value!r:.40}")
    key = value.strip().lower()
    if key not in options:
        close = difflib.get_close_matches(key, list(options), n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r:.40}.{hint}")
    return key


def _real_array(name: str, value: Any) -> Array:
    if hasattr(value, "toarray"):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill or remove them")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths") from None
    if array.dtype.kind == "c" or (array.dtype.kind == "O" and any(map(np.iscomplexobj, array.flat))):
        raise TypeError(f"{name} has complex values: only real data is supported, so stack real and imaginary parts")
    if array.dtype.kind not in "biufO" or value is None:
        raise TypeError(f"{name} must hold numbers, not {'None' if value is None else 'text or dates'}")
    try:
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold only numbers: it has text or missing values") from None


def finite(name: str, array: Array) -> None:
    """Raise if `array` has a NaN or an infinity, and say where."""
    good = np.isfinite(array)
    if not good.all():
        place = [int(i) for i in np.unravel_index(int(np.argmin(good)), array.shape)]
        kind = "NaN" if np.isnan(array[tuple(place)]) else "infinite"
        raise ValueError(f"{name}{place} is {kind}: {name} must be finite, so fill or remove that entry")


def matrix(name: str, value: Any) -> tuple[Array, Array]:
    """A finite float64 matrix and its column norms. The caller's array is shared where possible, never written."""
    A = _real_array(name, value)
    if A.ndim != 2 or A.size == 0:
        raise ValueError(f"{name} must be a matrix with at least one row and column, but its shape is {A.shape}")
    if not (A.flags.c_contiguous or A.flags.f_contiguous):
        A = np.asfortranarray(A)
    with np.errstate(all="ignore"):
        norms = np.sqrt(np.vecdot(A.T, A.T) if A.flags.f_contiguous else np.einsum("ij,ij->j", A, A))
        # Only columns whose squares overflowed, vanished or are NaN need a second look.
        odd = np.flatnonzero(~((norms > 1e-140) & (norms < 1e140)))
        if not np.isfinite(norms[odd]).all():
            finite(name, A)
        for j in odd:
            norms[j] = math.hypot(*A[:, j]) if A[:, j].any() else 0.0
    return A, norms


def vector(name: str, value: Any, size: int, per: str) -> Array:
    """A finite float64 vector with one entry `per` row or column of A, given flat or as a single row or column."""
    v = _real_array(name, value)
    if v.ndim > 2 or (v.ndim == 2 and 1 not in v.shape) or v.size != size:
        raise ValueError(f"{name} must have {size} entries, one per {per} of A, but its shape is {v.shape}")
    v = v.ravel()
    finite(name, v)
    return v
