"""Compressed sensing of a real signal or picture, as pausable work."""

import dataclasses
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..checks import Array
from ..files.media import Media
from ..pausing import Work
from ..problems.bases import Basis
from ..solvers.loop import iterate
from ..solvers.methods import METHODS
from ..solvers.selection import keep, largest
from ..solvers.system import norm
from .plans import Variant


@dataclass(frozen=True)
class Sensing:
    media: Media
    basis: str
    m: int
    k: int
    variants: tuple[Variant, ...]
    max_iter: int
    seed: int

    @property
    def key(self) -> Hashable:
        methods = tuple((v.method, METHODS[v.method].scheme, *v.parameters.items()) for v in self.variants)
        return self.media, self.basis, self.m, self.k, methods, self.max_iter, self.seed


@dataclass(frozen=True)
class Recovery:
    best: Array
    """The best approximation by k terms of the basis, which no k-sparse answer can beat."""
    least_squares: Array | None = None
    answers: dict[str, tuple[Array, int, float]] = field(default_factory=dict)
    """For each method, its answer so far, its iterations and its seconds."""

    @property
    def nbytes(self) -> int:
        return self.best.nbytes * (2 + len(self.answers))


def _least_norm(A: Array, y: Array) -> Work[Array]:
    """Conjugate gradients on the normal equations. Far cheaper than forming AAᵀ while m/n is not close to 1."""
    x, r = np.zeros(A.shape[1]), y.copy()
    direction = gradient = r @ A
    for _ in range(2 * A.shape[0]):
        if norm(r) <= 1e-4 * norm(y):
            break
        image, before = A @ direction, norm(gradient)
        step = (before / norm(image)) ** 2
        x, r = x + step * direction, r - step * image
        gradient = r @ A
        direction = gradient + (norm(gradient) / before) ** 2 * direction
        yield
    return x


def recover(job: Sensing) -> Work[Recovery]:
    """Take m random measurements of the original, and recover k coefficients from them by each method in turn."""
    values = job.media.values
    basis = Basis(job.basis, values.shape)
    coefficients = basis.analyse(values)
    state = Recovery(basis.synthesise(keep(coefficients, largest(coefficients, job.k))))
    # The basis is orthonormal, so Gaussian measurements of the coefficients are Gaussian measurements of the pixels.
    rng, columns = np.random.default_rng(job.seed), np.empty((values.size, job.m))
    for first in range(0, values.size, 512):
        block = rng.standard_normal(out=columns[first : first + 512])
        block /= np.sqrt(job.m)
        yield lambda: state
    A = columns.T
    y = A @ coefficients
    runs = {v.method: iterate(A, y, job.k, v.method, max_iter=job.max_iter, normalize=False, **v.arguments(job.k))
            for v in job.variants}  # fmt: skip
    state = dataclasses.replace(state, least_squares=basis.synthesise((yield from _least_norm(A, y))))

    def so_far() -> Recovery:
        results = {name: run.result() for name, run in runs.items()}
        answers = {
            name: (basis.synthesise(r.x), r.iterations, r.seconds) for name, r in results.items() if r.iterations
        }
        return dataclasses.replace(state, answers=answers)

    while running := [run for run in runs.values() if not run.ended]:
        next(min(running, key=lambda run: run.seconds), None)
        yield so_far
    return so_far()
