"""Hands the calls that jobs await to one set of workers, a few at a time."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..cache import ByteCache, size_of
from ..pausing import Call
from .fairness import FairQueue
from .jobs import Job
from .workers import Workers, WorkersLost

_WORTH_STOPPING = 2.0
"""Seconds after which a call that nobody wants is stopped. That costs a new process, so a short one is left to end."""


@dataclass(eq=False)
class _Flight:
    """A call that workers hold, and the equal calls that wait for its outcome."""

    call: Call[Any]
    riders: dict[Call[Any], Job]
    began: float = field(default_factory=time.monotonic)
    future: Future[Any] | None = None

    @property
    def name(self) -> Hashable:
        return _name(self.call)


def _name(call: Call[Any]) -> Hashable:
    return call if call.key is None else call.key


class Dispatcher:
    """Thread-safe. `on_settled(job)` follows each outcome, and `crowded()` says when to shed background work."""

    def __init__(
        self, workers: Workers, cache: ByteCache | None, on_settled: Callable[[Job], None], crowded: Callable[[], bool]
    ) -> None:
        self.workers, self._cache = workers, cache
        self._on_settled, self._crowded = on_settled, crowded
        self._lock = threading.Lock()
        self._queue = FairQueue()
        self._wanted: dict[Job, deque[Call[Any]]] = {}
        self._flights: dict[Hashable, _Flight] = {}
        self._feeding = False

    def order(self, job: Job, calls: Sequence[Call[Any]]) -> None:
        """These calls replace those of the job's that have not started."""
        with self._lock:
            wanted = deque(call for call in calls if self._needs_worker(job, call))
            if wanted and not job.cancelled:
                self._wanted[job] = wanted
                self._queue.add(job)
            else:
                self._unqueue(job)
        self.feed()

    def drop(self, job: Job) -> None:
        with self._lock:
            self._unqueue(job)
            for flight in self._flights.values():
                flight.riders = {call: rider for call, rider in flight.riders.items() if rider is not job}

    def longest_wait(self) -> float:
        with self._lock:
            return self._queue.longest_wait()

    @property
    def idle(self) -> bool:
        return not self._flights

    def stop_unwanted(self, older_than: float = _WORTH_STOPPING) -> None:
        with self._lock:
            now = time.monotonic()
            unwanted = [f for f in self._flights.values() if not f.riders and now - f.began >= older_than]
            for flight in unwanted:
                # Under a name that no call has, so that nobody joins it as it is stopped.
                if self._flights.get(flight.name) is flight:
                    self._flights[flight] = self._flights.pop(flight.name)
        for flight in unwanted:
            if flight.future:
                self.workers.abandon(flight.future)

    def feed(self) -> None:
        """Fill the workers' window. One thread does so at a time, since an executor may answer within `submit`."""
        with self._lock:
            if self._feeding:
                return
            self._feeding = True
        while True:
            with self._lock:
                job = self._queue.take(self._crowded()) if len(self._flights) < self.workers.window else None
                if job is None:
                    self._feeding = False
                    return
                flight = self._next_flight(job)
            if flight:
                self._launch(flight)
            else:
                self._on_settled(job)

    def _needs_worker(self, job: Job, call: Call[Any]) -> bool:
        """False if the call is done, or can be answered from the cache or by an equal call in flight."""
        if call.done:
            return False
        if flight := self._flights.get(_name(call)):
            flight.riders[call] = job
            return False
        if self._cache and call.key is not None and (value := self._cache.get(call.key)) is not None:
            call.settle(value)
        return not call.done

    def _unqueue(self, job: Job) -> None:
        self._wanted.pop(job, None)
        self._queue.discard(job)

    def _next_flight(self, job: Job) -> _Flight | None:
        call = self._wanted[job].popleft()
        if self._wanted[job]:
            self._queue.add(job)
        else:
            del self._wanted[job]
        if not self._needs_worker(job, call):
            return None
        flight = self._flights[_name(call)] = _Flight(call, {call: job})
        return flight

    def _launch(self, flight: _Flight) -> None:
        try:
            future = self.workers.submit(flight.call.function, *flight.call.arguments)
        except Exception as error:
            future = Future()
            future.set_exception(error)
        flight.future = future
        future.add_done_callback(partial(self._land, flight))

    def _land(self, flight: _Flight, future: Future[Any]) -> None:
        value, error = _outcome(future)
        if self._cache and flight.call.key is not None and value is not None:
            self._cache.put(flight.call.key, value, size_of(value))
        with self._lock:
            del self._flights[flight if flight in self._flights else flight.name]
            riders, flight.riders, flight.future = flight.riders, {}, None
            for call, job in riders.items():
                call.settle(value, error)
                job.spent += time.monotonic() - flight.began
        self.feed()
        for job in riders.values():
            self._on_settled(job)


def _outcome(future: Future[Any]) -> tuple[Any, BaseException | None]:
    if future.cancelled():
        return None, WorkersLost("the executor cancelled a call, perhaps because it was shut down")
    error = future.exception()
    if isinstance(error, BrokenExecutor):
        return None, WorkersLost(f"the executor lost a worker, perhaps for lack of memory: try a smaller n ({error})")
    return (None, error) if error else (future.result(), None)
