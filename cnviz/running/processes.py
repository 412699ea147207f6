"""Worker processes on this machine.

Each has a pipe and a thread of its own. In an executor's pool one death fails every call in flight, and no call can be
stopped. Here a death touches only the call that the process held, and an unwanted call ends with its process.
"""

import atexit
import queue
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from ..pausing import Call
from .child import Child, Died
from .workers import Errand, ThreadWorkers, Workers, WorkersLost

_ATTEMPTS = 4


class _Keeper:
    """Makes calls in one process, and replaces the process when it dies."""

    def __init__(self, niceness: int, warm_up: Call[Any]) -> None:
        self.ready = False
        self._niceness, self._warm_up = niceness, warm_up
        self._lock = threading.Lock()
        self._child: Child | None = None
        self._current: Future[Any] | None = None
        self._abandoned = self._closed = False

    def prepare(self) -> Child:
        """The process, which is started and warmed up if need be."""
        with self._lock:
            if self._closed or self._abandoned:
                raise CancelledError
            child = self._child = self._child or Child(self._niceness)
        if not self.ready:
            child.call(self._warm_up.function, self._warm_up.arguments)
            self.ready = True
        return child

    def run(self, errand: Errand, patience: float | None) -> Any:
        self._current = errand.future
        try:
            for attempt in range(_ATTEMPTS):
                try:
                    # Only the first attempt is hurried: a call that is slow a second time was not stuck.
                    return self.prepare().call(errand.function, errand.arguments, None if attempt else patience)
                except Died:
                    self.bury()
            raise WorkersLost("worker processes keep dying, perhaps for lack of memory: try a smaller n")
        finally:
            with self._lock:
                abandoned, self._abandoned, self._current = self._abandoned, False, None
            if abandoned:
                self.bury()

    def abandon(self, future: Future[Any]) -> None:
        with self._lock:
            if self._current is future and self._child and self.ready:
                self._abandoned = True
                self._child.kill()

    def bury(self) -> None:
        with self._lock:
            child, self._child, self.ready = self._child, None, False
        if child:
            child.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._child:
                self._child.kill()


class LocalWorkers(Workers):
    """`count` processes, which start with the first call or with `start`."""

    def __init__(self, count: int, niceness: int = 0, patience: float | None = None) -> None:
        """A process that takes more than `patience` seconds over a call is replaced, and the call made again."""
        self.window = self.count = count
        self._niceness, self._patience = niceness, patience
        self._errands: queue.SimpleQueue[Errand | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._keepers: dict[_Keeper, threading.Thread] = {}
        self._closed = False

    @property
    def ready(self) -> bool:
        """Whether any process has started and warmed up."""
        return any(keeper.ready for keeper in list(self._keepers))

    def start(self, warm_up: Call[Any] | None = None) -> None:
        """Start the processes, without waiting for them. Each makes the call `warm_up` before any other."""
        with self._lock:
            if self._keepers or self._closed:
                return
            atexit.register(self.close)
            for _ in range(self.count):
                keeper = _Keeper(self._niceness, warm_up or Call(int, ()))
                thread = threading.Thread(target=self._serve, args=[keeper], name="cnviz-process", daemon=True)
                thread.start()
                self._keepers[keeper] = thread

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self.start()
        errand = Errand(Future(), function, arguments)
        with self._lock:
            if self._closed:
                raise WorkersLost("the worker processes have been shut down")
            self._errands.put(errand)
        return errand.future

    def abandon(self, future: Future[Any]) -> None:
        if not future.cancel():
            for keeper in list(self._keepers):
                keeper.abandon(future)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for keeper in self._keepers:
            keeper.close()
            self._errands.put(None)
        for thread in self._keepers.values():
            thread.join()
        atexit.unregister(self.close)

    def _serve(self, keeper: _Keeper) -> None:
        while True:
            try:
                keeper.prepare()
            except Exception:  # the next call tries again, and has someone to tell
                keeper.bury()
            if not self._serve_one(keeper):
                keeper.bury()
                return

    def _serve_one(self, keeper: _Keeper) -> bool:
        errand = self._errands.get()
        if errand and errand.future.set_running_or_notify_cancel():
            try:
                value = keeper.run(errand, self._patience)
            except Exception as error:
                errand.future.set_exception(error)
            else:
                errand.future.set_result(value)
        return errand is not None


class PromptWorkers(LocalWorkers):
    """Processes for calls that cannot wait for one to start: until then, threads stand in.

    One user keeps one thread busy at most, so unless `start` is called the processes start only once calls overlap.
    """

    def __init__(self, count: int, niceness: int = 0, patience: float | None = None) -> None:
        super().__init__(count, niceness, patience)
        self._stand_ins = ThreadWorkers(count)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self.ready:
            return super().submit(function, *arguments)
        if self._stand_ins.busy:
            self.start()
        return self._stand_ins.submit(function, *arguments)

    def close(self) -> None:
        self._stand_ins.close()
        super().close()
