"""Runs pausable work for all visitors on a few threads.

The task that has had the least time goes next, so a slider's quick run overtakes anything long, and a task that is no
longer wanted is dropped at its next pause.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .. import blas
from ..pausing import Work

_TURN = 0.02
_FIRST_GLIMPSE, _GLIMPSES = 0.1, 0.2
"""Seconds until unfinished work is first shown, and between later showings."""


class Progress(NamedTuple):
    value: Any = None
    done: bool = False
    error: Exception | None = None


@dataclass(eq=False)
class Task:
    work: Work[Any]
    owner: object
    report: Callable[[Progress], None]
    seconds: float
    """How long it may take, from now."""
    on_timeout: Callable[[], Exception]
    cancelled: bool = False
    spent: float = 0.0
    began: float = field(default_factory=time.monotonic)
    _next_glimpse: float = _FIRST_GLIMPSE
    _glimpse: Callable[[], Any] = lambda: None

    def advance(self, turn: float) -> bool:
        """Work for about one turn. False once the task has ended."""
        start = time.monotonic()
        try:
            while not self.cancelled and time.monotonic() - start < turn:
                self._glimpse = next(self.work) or self._glimpse
            self.spent += time.monotonic() - start
            age = time.monotonic() - self.began
            if self.cancelled:
                return False
            if age > self.seconds:
                self.report(Progress(self._glimpse(), True, self.on_timeout()))
                return False
            if age > self._next_glimpse and (value := self._glimpse()) is not None:
                self._next_glimpse = age + _GLIMPSES
                self.report(Progress(value))
            return True
        except StopIteration as end:
            self.report(Progress(end.value, True))
        except Exception as error:
            self.report(Progress(None, True, error))
        return False


class Runner:
    """Each owner has at most one task in progress at a time, so nobody can occupy every thread."""

    def __init__(self, threads: int, name: str) -> None:
        self._waiting: list[Task] = []
        self._busy: set[object] = set()
        self._wake = threading.Condition()
        for _ in range(threads):
            threading.Thread(target=self._serve, name=name, daemon=True).start()

    def submit(self, task: Task) -> None:
        with self._wake:
            self._waiting.append(task)
            self._wake.notify()

    def _take(self) -> Task:
        with self._wake:
            while True:
                self._waiting = [task for task in self._waiting if not task.cancelled]
                if any(task.owner not in self._busy for task in self._waiting):
                    break
                self._wake.wait()
            task = min((task for task in self._waiting if task.owner not in self._busy), key=lambda task: task.spent)
            self._waiting.remove(task)
            self._busy.add(task.owner)
            return task

    def _serve(self) -> None:
        while True:
            self._serve_one()  # in a call of its own, so that an idle thread holds on to no page

    def _serve_one(self) -> None:
        task = self._take()
        with blas.calm():
            alive = task.advance(_TURN)
        with self._wake:
            self._busy.discard(task.owner)
            if alive:
                self._waiting.append(task)
            self._wake.notify()
