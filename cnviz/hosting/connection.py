"""A visitor's websocket connection, which sends all the updates of one redraw as one message."""

from collections.abc import Awaitable, Iterator
from typing import Any

from bokeh.model import Model
from bokeh.server.connection import ServerConnection


def _batches(events: list[Any]) -> Iterator[list[Any]]:
    """An event that brings models ends its batch. The browser builds their views only between messages."""
    batch = []
    for event in events:
        batch.append(event)
        new = getattr(event, "new", None)
        if any(isinstance(value, Model) for value in (new if isinstance(new, list) else [new])):
            yield batch
            batch = []
    if batch:
        yield batch


class BatchingConnection(ServerConnection):
    """Bokeh's own sends three frames for each changed property, and a redraw changes about twenty.

    A session announces the events of a callback one by one, and awaits their sending once the callback has ended.
    From 3.10 on Bokeh makes the messages itself, and this class changes nothing.
    """

    def __init__(self, protocol: Any, socket: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(protocol, socket, *args, **kwargs)
        self._send = socket.send_message
        self._unsent: list[Any] = []

    def send_patch_document(self, event: Any) -> Awaitable[None]:
        self._unsent.append(event)
        return self._send_all()

    async def _send_all(self) -> None:
        events, self._unsent = self._unsent, []
        for batch in _batches(events):
            await self._send(self.protocol.create("PATCH-DOC", batch))
