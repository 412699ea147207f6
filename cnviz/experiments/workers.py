"""Where batches run: local processes, a Dask cluster, or an executor that the caller owns."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Workers:
    """An executor that someone else looks after, and how many batches to keep in flight on it."""

    def __init__(self, executor: Executor, window: int) -> None:
        self.executor, self.window = executor, window

    def replace(self, broken: Executor) -> bool:
        """Stand a new executor in for one that has lost a process. False if that cannot be done."""
        return False

    def close(self) -> None:
        """Release what this object started."""


class Inline(Executor):
    """Runs each call at once, in the caller's thread."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def _start_worker(parent: int, niceness: int) -> None:
    import psutil

    def leave_with_parent() -> None:
        try:
            owner = psutil.Process(parent)
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def cores() -> int:
    import loky

    return int(loky.cpu_count())


class LocalWorkers(Workers):
    """Processes from loky. They start afresh, as by spawn, but need no importable main module, so notebooks work."""

    def __init__(self, count: int, window: int, niceness: int = 0) -> None:
        self.count, self._niceness = count, niceness
        super().__init__(self._start(), window)

    def _start(self) -> Executor:
        import loky

        executor = loky.ProcessPoolExecutor(
            self.count, initializer=_start_worker, initargs=(os.getpid(), self._niceness), env=_ONE_THREAD
        )
        executor.submit(int)  # the first call starts every process
        return executor

    def replace(self, broken: Executor) -> bool:
        if broken is self.executor:
            self.close()
            self.executor = self._start()
        return True

    def close(self) -> None:
        self.executor.shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]


class DaskWorkers(Workers):
    """A Dask cluster, whose workers need cnviz installed. The scheduler itself reruns what a lost worker held."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError('scheduler needs Dask: in the checkout, run pip install ".[dask]"') from None
        try:
            self._client = Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ValueError(f"scheduler {address} did not answer: check the address, and that it runs") from error
        threads = sum(self._client.nthreads().values())
        if not threads:
            self._client.close()
            raise ValueError(f"scheduler {address} has no workers: start some with `dask worker {address}`")
        super().__init__(self._client.get_executor(pure=False), 4 * threads)

    def close(self) -> None:
        self._client.close()
