"""Orthonormal bases in which signals and pictures are nearly sparse."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, choice, whole

BASES = {
    "dct": "Cosines (DCT)",
    "haar": "Haar wavelets",
    "db4": "Daubechies 4 wavelets",
    "sym8": "Symlet 8 wavelets",
}
_DENSE = 256  # up to this length a matrix product is quicker than a filter
_BATCH = 1 << 16  # entries transformed at once, to stay in the cache


class Basis:
    """An orthonormal transform of signals or pictures of one shape, with n entries each.

    Wavelets are periodic and go to full depth, with the coarsest coefficients first along each axis. Where a length
    is odd, its last sample passes unchanged to the next level, so every shape has exactly n coefficients.
    """

    def __init__(self, name: str, shape: Sequence[int]) -> None:
        self.name = choice("basis", name, BASES)
        if not isinstance(shape, Sequence) or len(shape) not in (1, 2):
            raise ValueError(f"shape must be (length,) or (height, width), not {shape!r:.40}")
        self.shape = tuple(whole("shape", size) for size in shape)
        self.n = math.prod(self.shape)

    def __repr__(self) -> str:
        return f"Basis({self.name!r}, {self.shape})"

    def analyse(self, values: ArrayLike) -> Array:
        """Coefficients (..., n) of values (..., *shape)."""
        return self._transform("values", values, self.shape, (self.n,), inverse=False)

    def synthesise(self, coefficients: ArrayLike) -> Array:
        """Values (..., *shape) of coefficients (..., n)."""
        return self._transform("coefficients", coefficients, (self.n,), self.shape, inverse=True)

    def _transform(
        self, name: str, given: ArrayLike, before: tuple[int, ...], after: tuple[int, ...], inverse: bool
    ) -> Array:
        array = np.asarray(given, dtype=np.float64)
        if array.shape[-len(before) :] != before:
            raise ValueError(f"{name} must have a shape that ends in {before}, not {array.shape}")
        stack = array.reshape(-1, *self.shape)
        out = np.empty(stack.shape)
        count = max(1, _BATCH // self.n)
        for at in range(0, len(stack), count):
            part = out[at : at + count]
            part[...] = stack[at : at + count]
            self._in_place(part, inverse)
        return out.reshape(array.shape[: -len(before)] + after)

    def _in_place(self, stack: Array, inverse: bool) -> None:
        depths = range(1 if self.name == "dct" else (max(self.shape) - 1).bit_length())
        for depth in reversed(depths) if inverse else depths:
            corner = stack[:, *(slice(-(-size >> depth)) for size in self.shape)]
            level = _along_rows(self.name, corner, inverse)
            corner[...] = level if stack.ndim == 2 else _along_columns(self.name, level, inverse)


def _along_rows(name: str, array: Array, inverse: bool) -> Array:
    size = array.shape[-1]
    if size > _DENSE:
        return _filter(name, array, inverse)
    return (array.reshape(-1, size) @ _matrix(name, size, inverse)).reshape(array.shape)


def _along_columns(name: str, array: Array, inverse: bool) -> Array:
    size = array.shape[-2]
    return _filter(name, array.mT, inverse).mT if size > _DENSE else _matrix(name, size, not inverse) @ array


@lru_cache(maxsize=128)
def _matrix(name: str, size: int, inverse: bool) -> Array:
    return _filter(name, np.eye(size), inverse)


def _filter(name: str, array: Array, inverse: bool) -> Array:
    """One level along the last axis. For a wavelet: averages, then the odd sample if there is one, then details."""
    import pywt
    from scipy.fft import dct, idct

    if name == "dct":
        return (idct if inverse else dct)(array, norm="ortho")
    half = array.shape[-1] // 2
    if not half:
        return array
    if inverse:
        even = pywt.idwt(array[..., :half], array[..., -half:], name, mode="periodization")
        return np.concatenate([even, array[..., half:-half]], axis=-1)
    averages, details = pywt.dwt(array[..., : 2 * half], name, mode="periodization")
    return np.concatenate([averages, array[..., 2 * half :], details], axis=-1)
