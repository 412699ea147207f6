"""What all the pages of one process share: a cache, and the threads and processes for live runs and experiments."""

import atexit
import logging
import os
import threading
from functools import cache

from tornado.websocket import WebSocketClosedError

from .. import checks
from ..cache import ByteCache
from ..dashboard.express import Express
from ..dashboard.runner import Runner
from ..experiments.engine import Dispatcher, Job
from ..experiments.workers import LocalWorkers, cores
from ..models import RunModel
from .limits import Limits

_NICENESS = 19
"""Experiments run at a low priority, so the operating system gives live runs and the server the cores first."""


def _not_a_closed_page(record: logging.LogRecord) -> bool:
    """Panel logs a traceback whenever a page closes while an update is on its way to it, which is routine here."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


class Host:
    def __init__(self) -> None:
        self.limits = Limits.from_environment()
        self.cache = ByteCache(int(self.limits.cache_mb * 1e6))
        self.live = Runner(2, "cnviz-live")
        self.slow = Runner(2, "cnviz-slow")
        """For work that cannot pause: basis pursuit, reading files, writing downloads."""
        workers = os.environ.get("CNVIZ_WORKERS")
        self._count = checks.whole("CNVIZ_WORKERS", float(workers), 1, 512) if workers else min(cores(), 8)
        self._dispatcher: Dispatcher | None = None
        self._express: Express | None = None
        self._lock, self._closed = threading.Lock(), False
        logging.getLogger("asyncio").addFilter(_not_a_closed_page)
        atexit.register(self.close)

    def dispatcher(self) -> Dispatcher:
        """The dispatcher of experiments. The first call starts the worker processes."""
        with self._lock:
            if self._dispatcher is None:
                self._dispatcher = Dispatcher(LocalWorkers(self._count, 2 * self._count, _NICENESS), self.cache)
                threading.Thread(target=self._pump, args=[self._dispatcher], name="cnviz-jobs", daemon=True).start()
            return self._dispatcher

    def express(self) -> Express:
        """The first call starts its processes, one for each thread of `live`."""
        with self._lock:
            self._express = self._express or Express(2, RunModel().spec())
            return self._express

    def start(self, job: Job) -> None:
        self.dispatcher().add(job)

    def _pump(self, dispatcher: Dispatcher) -> None:
        while not self._closed:
            dispatcher.pump(0.5)

    def close(self) -> None:
        self._closed = True
        if self._dispatcher:
            self._dispatcher.workers.close()
        if self._express:
            self._express.close()


@cache
def host() -> Host:
    return Host()
