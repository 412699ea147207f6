"""Processes for the quick runs that make up most of a class's work.

A small run is mostly Python, so on threads a class's runs and the server itself would share one core. A run that turns
out not to be quick starts again on a thread, where it can pause, stream and be dropped.
"""

import threading
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from ..cache import ByteCache
from ..experiments.runs import attempt, compare
from ..experiments.specs import RunSpec
from ..experiments.workers import LocalWorkers
from ..pausing import Work
from ..solvers.methods import BUILT_IN

_MOST_ENTRIES, _MOST_ITERATIONS = 2**16, 50
_NICENESS = 4
"""Behind the server, which everyone waits for, and well ahead of experiments."""
_PATIENCE = 5
"""Seconds to wait for a process that has stopped answering."""


class Express:
    def __init__(self, count: int, sample: RunSpec) -> None:
        """The processes solve `sample` as they start, and take no work until they have."""
        self._workers, self._sample, self._lock = LocalWorkers(count, count, _NICENESS), sample, threading.Lock()
        self._warming = self._warm()

    def _warm(self) -> list[Future[Any]]:
        return [self._workers.executor.submit(attempt, self._sample) for _ in range(self._workers.count)]

    def _suits(self, spec: RunSpec) -> bool:
        m, n = spec.shape
        small = spec.generated and m * n <= _MOST_ENTRIES and spec.max_iter <= _MOST_ITERATIONS
        known = all(entry.method in BUILT_IN and entry.method != "bp" for entry in spec.entries)
        return small and known and all(future.done() for future in self._warming)

    def compare(self, spec: RunSpec, cache: ByteCache) -> Work[Any]:
        executor = self._workers.executor
        try:
            if self._suits(spec) and (outcome := executor.submit(attempt, spec).result(_PATIENCE)):
                return outcome
        except (BrokenExecutor, TimeoutError):
            with self._lock:
                if executor is self._workers.executor and self._workers.replace(executor):
                    self._warming = self._warm()
        return (yield from compare(spec, cache))

    def close(self) -> None:
        self._workers.close()
