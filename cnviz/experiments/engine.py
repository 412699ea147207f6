"""The engine behind the tabs, the Python functions and the command line.

A Job hands out the batches that its plan still needs. A Dispatcher feeds any number of jobs to one set of workers, in
turn, with few batches in flight, so that memory stays flat and a stop takes effect at once.
"""

import heapq
import itertools
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import NamedTuple

from ..cache import ByteCache
from ..solvers.methods import BUILT_IN, METHODS, method_name
from .results import Results
from .trials import Batch, Outcome, Trial, run_batch
from .workers import Workers

_ATTEMPTS = 4


class Task(NamedTuple):
    cell: int
    trials: tuple[int, ...]
    batch: Batch
    attempt: int = 1


def _definition(method: str) -> bytes | None:
    if method_name(method, "methods") in BUILT_IN:
        return None
    import cloudpickle

    return cloudpickle.dumps(METHODS[method])


class Job:
    """Fills `results`. `on_change(trials)` follows each batch, and comes once more, empty, if the job is stopped."""

    def __init__(self, results: Results, on_change: Callable[[list[Trial]], None], owner: object = None) -> None:
        self.results, self.on_change, self.owner = results, on_change, owner or self
        self.error: BaseException | None = None
        self.stopped = False
        self._plan = plan = results._plan
        self._definitions = {variant.method: _definition(variant.method) for variant in plan.variants}
        self._ready: list[tuple[tuple[int, int], int, Iterator[Task]]] = []
        self._retries: list[Task] = []
        self._opened: dict[int, range] = {}
        self._ahead: dict[range, int] = {}
        self._settled = 0
        for strand in plan.strands:
            self._advance(strand)

    @property
    def done(self) -> bool:
        return self.stopped or not self._ahead

    @property
    def expected(self) -> int:
        """How many trials the job will have in the end. For a phase map it falls as hopeless cells come to light."""
        return max(len(self.results), self._plan.trials * (self._settled + sum(list(self._ahead.values()))))

    def _advance(self, strand: range) -> None:
        """Open the strand's next wave, if it is due."""
        trials, wave = self.results._trials, self.results._frontier(strand)
        if wave is None:
            self._settled += sum(bool(trials[cell]) for cell in strand)
            self._ahead.pop(strand, None)
            return
        failed = (cell for cell in strand if trials[cell] and not any(trial.success for trial in trials[cell]))
        self._ahead[strand] = len(strand[: next(failed, strand.stop) - strand.start + 2])
        for cell in wave[1]:
            if cell not in self._opened:
                self._opened[cell] = strand
                heapq.heappush(self._ready, (wave[0], cell, self._tasks(cell)))

    def _tasks(self, cell: int) -> Iterator[Task]:
        plan, (series, m, k, noise) = self._plan, self._plan.cells[cell]
        method, parameters = series.variant.method, tuple(series.variant.arguments(k).items())
        have = {trial.trial for trial in self.results._trials[cell]}
        missing = (trial for trial in range(plan.trials) if trial not in have)
        # Small problems travel several to a batch, so that the work outweighs the trip.
        size = 1 if method == "bp" else max(1, min(10, 400_000 // (m * plan.n)))
        while trials := tuple(itertools.islice(missing, size)):
            seeds = tuple(self.results._seed(cell, trial) for trial in trials)
            yield Task(cell, trials, Batch(
                plan.n, m, k, plan.matrix, plan.signal, plan.correlation, noise, seeds, method, parameters,
                plan.max_iter, plan.tol, self._definitions[method],
            ))  # fmt: skip

    def take(self) -> Task | None:
        if self._retries:
            return self._retries.pop()
        while self._ready:
            if task := next(self._ready[0][2], None):
                return task
            heapq.heappop(self._ready)
        return None

    def retry(self, task: Task) -> None:
        self._retries.append(task._replace(attempt=task.attempt + 1))

    def record(self, task: Task, outcomes: list[Outcome]) -> None:
        trials = [Trial(task.cell, trial, *outcome) for trial, outcome in zip(task.trials, outcomes, strict=True)]
        for trial in trials:
            self.results._add(trial)
        if len(self.results._trials[task.cell]) == self._plan.trials:
            self._advance(self._opened.pop(task.cell))
        self.on_change(trials)

    def stop(self, error: BaseException | None = None) -> None:
        """End the job early, from any thread. The trials that it has stay."""
        if not self.done:
            self.error, self.stopped = error, True
            self.on_change([])


class Dispatcher:
    """Call `pump` from one thread. `add` may be called from any."""

    def __init__(self, workers: Workers, cache: ByteCache | None = None) -> None:
        self.workers, self._cache = workers, cache
        self._lock = threading.Lock()
        self._jobs: deque[Job] = deque()
        self._flying: dict[Future[list[Outcome]], tuple[Job, Task, Executor]] = {}
        self._landed: queue.SimpleQueue[Future[list[Outcome]] | None] = queue.SimpleQueue()

    def add(self, job: Job) -> None:
        with self._lock:
            self._jobs.appendleft(job)
        self._landed.put(None)

    def pump(self, timeout: float) -> None:
        """Fill the window, then take in one finished batch, waiting up to `timeout` for it."""
        while len(self._flying) < self.workers.window and (chosen := self._next()):
            self._launch(*chosen)
        try:
            future = self._landed.get(timeout=timeout)
        except queue.Empty:
            return
        if future is not None:
            self._land(future)

    def _next(self) -> tuple[Job, Task] | None:
        """A task of the owner who was served longest ago. More jobs do not buy an owner more turns."""
        with self._lock:
            self._jobs = deque(job for job in self._jobs if not job.done)
            for job in self._jobs:
                if task := job.take():
                    self._jobs = deque(sorted(self._jobs, key=lambda other: (other.owner is job.owner, other is job)))
                    return job, task
        return None

    def _launch(self, job: Job, task: Task) -> None:
        executor, future = self.workers.executor, Future[list[Outcome]]()
        if self._cache and (known := self._cache.get(task.batch)):
            future.set_result(known)
        else:
            try:
                future = executor.submit(run_batch, task.batch)
            except RuntimeError as error:
                future.set_exception(error)
        self._flying[future] = (job, task, executor)
        future.add_done_callback(self._landed.put)

    def _land(self, future: Future[list[Outcome]]) -> None:
        job, task, executor = self._flying.pop(future)
        try:
            outcomes = future.result()
            if self._cache:
                self._cache.put(task.batch, outcomes, 1000 + 250 * len(outcomes))
            if not job.stopped:
                job.record(task, outcomes)
        except BrokenExecutor as error:
            if self.workers.replace(executor) and task.attempt < _ATTEMPTS:
                job.retry(task)
            else:
                job.stop(OSError(f"worker processes keep dying, perhaps for lack of memory: try a smaller n ({error})"))
        except Exception as error:
            job.stop(error)

    def cancel(self) -> None:
        for future in list(self._flying):
            future.cancel()
