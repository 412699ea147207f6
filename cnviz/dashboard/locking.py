"""Drawing a served page from any thread, so that every update arrives, in order and in one message."""

import asyncio
from collections.abc import Callable
from typing import Any

_pending: set[asyncio.Future[None]] = set()


def server_loop(doc: Any) -> asyncio.AbstractEventLoop:
    """From Bokeh 3.10 on, a page is built away from the server's loop, so the running one will not do."""
    loop = doc.session_context.server_context.application_context.io_loop
    return getattr(loop, "asyncio_loop", loop) or asyncio.get_running_loop()


async def _socket_is_free(context: Any) -> None:
    """Panel 1.9 queues an update that finds the socket in use, and strands one that joins the queue as it drains."""
    for connection in list(getattr(context.session, "_subscribed_connections", ())):
        lock = getattr(getattr(connection, "_socket", None), "write_lock", None)
        while lock is not None and getattr(getattr(lock, "_block", None), "_value", 1) == 0:
            async with lock:
                pass


def when_locked(doc: Any, draw: Callable[[], None]) -> None:
    """Call `draw` under the document's lock. Call this on the server's loop.

    `add_next_tick_callback` works through a document event, which is lost if another thread sends it as a hold ends.
    """

    async def locked(_: Any) -> None:
        await _socket_is_free(context)
        draw()

    if context := doc.session_context:
        _pending.add(task := asyncio.ensure_future(context.with_locked_document(locked)))
        task.add_done_callback(_pending.discard)
