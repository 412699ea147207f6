"""One trial: a seeded problem and a method. This is the code that workers run."""

import hashlib
import pickle
import sys
import time
from dataclasses import dataclass
from typing import NamedTuple

from .. import blas
from ..problems.generate import make_problem
from ..solvers.loop import solve
from ..solvers.methods import METHODS
from ..solvers.result import Status

# A trial runs on one thread, so its processor time is its cost, whatever else the machine is doing.
# Windows counts that time too coarsely.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


class Trial(NamedTuple):
    cell: int
    trial: int
    status: Status
    iterations: int
    error: float
    seconds: float

    @property
    def success(self) -> bool:
        return self.status == Status.RECOVERED


Outcome = tuple[Status, int, float, float]


def trial_seed(seed: int, n: int, m: int, k: int, trial: int) -> int:
    """The seed for `make_problem`. It ignores the method and its parameters, so they all meet the same problems."""
    return int.from_bytes(hashlib.blake2b(f"{seed} {n} {m} {k} {trial}".encode(), digest_size=4).digest(), "big")


@dataclass(frozen=True)
class Batch:
    """A few trials of one cell, with all that a worker needs. Equal batches have equal outcomes, times apart."""

    n: int
    m: int
    k: int
    matrix: str
    signal: str
    correlation: float
    noise: float
    seeds: tuple[int, ...]
    method: str
    parameters: tuple[tuple[str, float], ...]
    max_iter: int
    tol: float
    definition: bytes | None = None
    """A user's own method, pickled by the process that registered it, because workers never ran that code."""


def run_batch(batch: Batch) -> list[Outcome]:
    if batch.definition is not None:
        METHODS[batch.method] = pickle.loads(batch.definition)
    options: dict = dict(batch.parameters, max_iter=batch.max_iter, tol=batch.tol, normalize=False)
    outcomes = []
    with blas.calm():
        for seed in batch.seeds:
            p = make_problem(
                batch.n, batch.m, batch.k, batch.matrix, batch.noise, seed,
                signal=batch.signal, correlation=batch.correlation,
            )  # fmt: skip
            began = _clock()
            result = solve(p.A, p.y, batch.k, batch.method, x_true=p.x, **options)
            outcomes.append((result.status, result.iterations, result.error or 0.0, _clock() - began))
    return outcomes
