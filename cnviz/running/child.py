"""One worker process, from both ends of its pipe."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any

import psutil

from .wire import answer, outcome, question

_ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_starting = threading.Lock()


class Died(Exception):
    """The process ended before it answered."""


class Child:
    """A process from loky. It starts afresh, as by spawn, but needs no importable main module, so notebooks work."""

    def __init__(self, niceness: int) -> None:
        from loky.backend import get_context

        context = get_context("loky")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, os.getpid()), env=_ONE_THREAD, daemon=True)
        with _starting, far_end, _ctrl_c_blocked():
            self._process.start()
        self._handle = psutil.Process(self._process.pid)
        if niceness and hasattr(os, "nice"):
            with contextlib.suppress(psutil.Error):
                self._handle.nice(min(os.nice(0) + niceness, 19))

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...], patience: float | None = None) -> Any:
        """Make the call there. A process that has not answered after `patience` seconds counts as dead."""
        request = question(function, arguments)
        try:
            self._pipe.send_bytes(request)
            if patience is not None and not self._pipe.poll(patience):
                raise Died
            reply = self._pipe.recv_bytes()
        except (EOFError, OSError):
            raise Died from None
        return outcome(reply)

    def kill(self) -> None:
        """From any thread."""
        with contextlib.suppress(psutil.Error):
            self._handle.kill()

    def close(self) -> None:
        self.kill()
        self._process.join()
        self._pipe.close()


@contextlib.contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal. A child inherits the block, so it is deaf from its first moment."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from loky.backend import resource_tracker as loky_tracker

    # A child needs these two helper processes, and starting either lifts the block.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with, args=[parent], daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(answer(pipe.recv_bytes()))


def _leave_with(parent: int) -> None:
    try:
        owner = psutil.Process(parent)
        while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    finally:
        os._exit(0)
