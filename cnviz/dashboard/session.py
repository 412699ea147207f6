"""One visitor's state, and the loop that turns changes into redraws.

Views never wait. When anything changes they are drawn again, and they `fetch` what they need by its frozen settings.
An answer is only ever handed out for the settings that asked for it, so a slow old run cannot overwrite a newer one.
"""

import asyncio
import logging
import pickle
import weakref
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol

import panel as pn
from panel.io.state import set_curdoc

from ..experiments.engine import Dispatcher, Job
from ..experiments.workers import Inline, Workers
from ..hosting.host import host
from ..hosting.limits import Limits
from ..lessons.reader import Lesson
from ..models import AlgorithmModel, ProblemModel, RunModel, links
from ..models.view import MAX_PINS, ViewModel
from ..pausing import Work
from .locking import server_loop, when_locked
from .runner import Progress, Task

log = logging.getLogger("cnviz")


class View(Protocol):
    def redraw(self) -> None: ...


@dataclass
class _Channel:
    key: Hashable
    progress: Progress
    task: Task | None = None


def sentence(error: BaseException | str) -> str:
    """An error as the visitor reads it."""
    if not isinstance(error, str | ValueError | TypeError | OSError):
        log.error("Unexpected error", exc_info=error)
        error = "there is not enough memory for this size" if isinstance(error, MemoryError) else f"failed: {error!r}"
    return str(error).rstrip(".") + "."


class Session:
    def __init__(self, run: RunModel, lessons: Mapping[str, Lesson], synchronous: bool) -> None:
        self.run, self.view, self.lessons, self.host = run, ViewModel(), lessons, host()
        self.pins: list[tuple[str, Any]] = []
        """For each pinned run, its link and its frozen settings."""
        self.message: tuple[str, str] | None = None
        self.loader = ""
        """Python that loads the user's uploaded data."""
        self._doc = pn.state.curdoc if getattr(pn.state.curdoc, "session_context", None) else None
        self.served = self._doc is not None
        self.limits = self.host.limits if self.served else Limits.personal()
        self._loop: asyncio.AbstractEventLoop | None = None
        with suppress(RuntimeError):
            self._loop = server_loop(self._doc) if self.served else asyncio.get_running_loop()
        self._synchronous = synchronous or (not self.served and self._loop is None)
        self._blocking = self._synchronous
        self._views: list[View] = []
        self._channels: dict[str, _Channel] = {}
        self._jobs: weakref.WeakSet[Job] = weakref.WeakSet()
        self._ready, self._due, self._drawing, self._closed = not self.served, False, False, False
        self._watchers = [
            (run, run.param.watch(self.changed, "changed")),
            (self.view, self.view.param.watch(self.changed, list(self.view.param))),
        ]
        if self.served:
            # Panel drops updates that are made before the browser has the page.
            pn.state.onload(self._connected)
            pn.state.on_session_destroyed(lambda context: self.close())

    # State

    @property
    def link(self) -> str:
        return links.encode(self.run, self.view, [link for link, _ in self.pins if link])

    @property
    def focus(self) -> str:
        """The method to show where there is room for only one."""
        methods = self.run.algorithm.methods
        return next((name for name in (self.view.focus, "cnotp") if name in methods), methods[0])

    def say(self, text: str | BaseException | None, tone: str = "bad") -> None:
        self.message = None if text is None else (sentence(text), tone)
        self.changed()

    def set(self, **raw: Any) -> None:
        """Apply what a control sent. Raises if a value is invalid or past a limit."""
        values = {key: links.parse(key, value) for key, value in raw.items()}
        for key, value in values.items():
            self.limits.check_value(key, value)
        if adjusted := links.apply(values, self.run, self.view):
            self.say("; ".join(adjusted), "warn")

    def open(self, link: links.Link, reset: bool = False) -> None:
        """Apply a link. `reset` first returns the problem and the algorithm to their defaults."""
        complaints, values = list(link.complaints), dict(link.values)
        if (name := values.get("lesson")) and name not in self.lessons:
            complaints.append(f"there is no lesson called {values.pop('lesson')!r:.40}")
        elif name and not link.complete:
            taught = links.decode(self.lessons[name].link, self.limits.check_value)
            complaints, values = complaints + taught.complaints, taught.values | values
        if reset:
            self.run.update(data=None, own={}, **links.defaults(ProblemModel, AlgorithmModel))
        if values:
            complaints += links.apply(values, self.run, self.view)
        for pin in link.pins:
            pinned, run = links.decode(pin, self.limits.check_value), RunModel()
            complaints += [f"in a pinned run, {text}" for text in pinned.complaints + links.apply(pinned.values, run)]
            if pinned.values:
                self.pins = [*self.pins, (links.encode(run), run.spec())][-MAX_PINS:]
        if complaints:
            more = f"; and {len(complaints) - 6} more" if len(complaints) > 6 else ""
            listed = "; ".join(text.rstrip(".") for text in complaints[:6])
            self.say(f"Part of the link was not used: {listed}{more}", "warn")

    # Drawing

    def attach(self, view: View) -> None:
        """Draw a view now, and again after every change. In a notebook its first drawing is already solved."""
        self._views.append(view)
        if not self._drawing:
            self._blocking = not self.served or self._synchronous
            with self._guarded():
                view.redraw()
            self._blocking = self._synchronous
            if self._due and self._synchronous:
                self._flush()

    def changed(self, *events: Any) -> None:
        """Ask for a redraw, from any thread. Requests that come before it happens are served together."""
        if self._due or self._closed:
            return
        self._due = True
        if self._synchronous:
            if not self._drawing:
                self._flush()
        elif self._ready and self._loop is not None and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._flush_in_turn)

    def _flush_in_turn(self) -> None:
        if self.served:
            when_locked(self._doc, self._flush)
        else:
            self._flush()

    def in_turn(self, action: Callable[[], None]) -> None:
        """Act on the thread that draws. JupyterLab delivers a control's message on another."""
        if self.served or self._synchronous or self._loop is None:
            action()
        else:
            self._loop.call_soon_threadsafe(action)

    def _connected(self) -> None:
        self._ready = True
        if self._due:
            self._due = False
            self.changed()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        self._drawing = True
        try:
            yield
        except Exception as error:
            self.message = (sentence(error), "bad")
        finally:
            self._drawing = False

    def _flush(self) -> None:
        self._due = False
        if self._closed:
            return
        with set_curdoc(self._doc), pn.io.hold(self._doc):
            before = self.message
            for view in self._views:
                with self._guarded():
                    view.redraw()
        if (self._due and self._synchronous) or self.message != before:
            self._due = False
            self.changed()

    # Work

    def fetch(
        self, channel: str, key: Hashable, start: Callable[[], Work[Any]], *, shared: bool = False, slow: bool = False,
        wait: bool = True,
    ) -> Progress:  # fmt: skip
        """What is known so far of the work called `key`. A channel has one key at a time: a new one cancels the old.

        `shared` work comes from settings alone, never from an upload, so its answer is cached for all visitors.
        """
        if (known := self._channels.get(channel)) and known.key == key:
            return known.progress
        self.drop(channel)
        current = self._channels[channel] = _Channel(key, Progress())
        if shared and (value := self.host.cache.get((channel.split()[0], key))) is not None:
            current.progress = Progress(value, True)
            return current.progress
        inline = self._synchronous or (self._blocking and wait)

        def report(progress: Progress) -> None:
            if shared and progress.done and not progress.error:
                self.host.cache.put((channel.split()[0], key), progress.value, _size(progress.value))
            current.progress = progress
            if progress.done:
                current.task = None
            if not inline:
                self.changed()

        current.task = task = Task(_started(start), self, report, self.limits.max_seconds, self.limits.timed_out)
        if inline:
            task.advance(float("inf"))
        else:
            (self.host.slow if slow else self.host.live).submit(task)
        return current.progress

    def drop(self, channel: str) -> None:
        """Cancel a channel's work and forget its answer."""
        if (known := self._channels.pop(channel, None)) and (task := known.task):
            task.cancelled = True

    def pause(self, prefix: str) -> None:
        """Cancel the unfinished work of the channels whose names begin with `prefix`."""
        for name, known in list(self._channels.items()):
            if name.startswith(prefix) and not known.progress.done:
                self.drop(name)

    def start_job(self, job: Job) -> None:
        self._jobs.add(job)
        if not self._synchronous:
            self.host.start(job)
            return
        dispatcher = Dispatcher(Workers(Inline(), 1), self.host.cache)
        dispatcher.add(job)
        while not job.done:
            dispatcher.pump(0)

    def stop_work(self) -> None:
        for job in list(self._jobs):
            job.stop()
        self.pause("")

    def close(self) -> None:
        self._closed = True
        self.stop_work()
        while self._watchers:
            owner, watcher = self._watchers.pop()
            owner.param.unwatch(watcher)
        self._views, self._channels, self.pins = [], {}, []


def _size(value: Any) -> int:
    """Large answers state their size. The others are small tables."""
    return 2000 + (value.nbytes if hasattr(value, "nbytes") else 5 * len(pickle.dumps(value)))


def _started(start: Callable[[], Work[Any]]) -> Work[Any]:
    return (yield from start())


def at_once(function: Callable[[], Any]) -> Callable[[], Work[Any]]:
    """Work that cannot pause."""

    def work() -> Work[Any]:
        yield
        return function()

    return work
