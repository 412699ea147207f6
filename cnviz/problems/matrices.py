"""Measurement matrices. All have columns of unit length, exactly or on average, and are stored by columns."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..checks import Array


def _gaussian(m: int, n: int, rng: Generator, correlation: float) -> Array:
    columns = rng.standard_normal((n, m))
    columns /= math.sqrt(m)
    return columns.T


def _bernoulli(m: int, n: int, rng: Generator, correlation: float) -> Array:
    return ((2.0 * rng.integers(0, 2, (n, m), dtype=np.int8) - 1) / math.sqrt(m)).T


def _cosines(frequencies: np.ndarray, size: int) -> Array:
    """The given rows of the orthonormal DCT-II matrix."""
    phase = np.outer(2 * np.arange(size) + 1, frequencies) % (4 * size)
    table = np.cos(np.arange(4 * size) * (math.pi / (2 * size)))
    return (table[phase] * np.sqrt(np.where(frequencies == 0, 1.0, 2.0) / size)).T


def _dct(m: int, n: int, rng: Generator, correlation: float) -> Array:
    return _cosines(np.sort(rng.permutation(n)[:m]), n) * math.sqrt(n / m)


def _unit(columns: Array) -> Array:
    columns /= np.sqrt(np.vecdot(columns, columns))[:, None]
    return columns.T


def _correlated(m: int, n: int, rng: Generator, correlation: float) -> Array:
    common = rng.standard_normal(m)
    common *= math.sqrt(correlation * m / (1 - correlation)) / np.linalg.norm(common)
    return _unit(rng.standard_normal((n, m)) + common)


def _autocorrelated(m: int, n: int, rng: Generator, correlation: float) -> Array:
    columns = rng.standard_normal((n, m))
    columns[1:] *= math.sqrt(1 - correlation**2)
    for j in range(1, n):
        columns[j] += correlation * columns[j - 1]
    return _unit(columns)


def _spikes_sines(m: int, n: int, rng: Generator, correlation: float) -> Array:
    return np.ascontiguousarray(np.vstack([np.eye(m), _cosines(np.arange(n - m), m)])).T


def _simplex(m: int, n: int, rng: Generator, correlation: float) -> Array:
    # The DCT without its constant row is an orthonormal basis of the plane Σx = 0.
    return _cosines(np.arange(1, n), n) * math.sqrt(n / m)


@dataclass(frozen=True)
class MatrixKind:
    label: str
    help: str
    build: Callable[[int, int, Generator, float], Array]
    rows: Callable[[int], int] | None = None
    """m as a function of n, for the kinds that fix it."""


MATRICES = {
    "gaussian": MatrixKind("Gaussian", "Independent N(0, 1/m) entries.", _gaussian),
    "bernoulli": MatrixKind("Bernoulli", "Independent ±1/√m entries.", _bernoulli),
    "dct": MatrixKind("Partial DCT", "m random rows of the cosine transform.", _dct),
    "correlated": MatrixKind("Correlated", "Every pair of columns has correlation c.", _correlated),
    "autocorrelated": MatrixKind("Autocorrelated", "Columns i and j have correlation c^|i−j|.", _autocorrelated),
    "spikes-sines": MatrixKind(
        "Spikes and sines", "The identity beside a cosine basis: m = n/2.", _spikes_sines, lambda n: (n + 1) // 2
    ),
    "simplex": MatrixKind("Simplex frame", "n equiangular unit vectors: m = n − 1.", _simplex, lambda n: n - 1),
}
