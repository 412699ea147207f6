"""A visitor without a browser: it fetches the page, opens its websocket, and sends what the page's controls send."""

import asyncio
import itertools
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect


def _models(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and "attributes" in value:
        yield value
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        if isinstance(part, dict | list):
            yield from _models(part)


def _map(**entries: Any) -> dict[str, Any]:
    return {"type": "map", "entries": list(entries.items())}


class Visitor:
    def __init__(self) -> None:
        self.errors: list[str] = []
        self.curves: list[list[float]] = []
        """The error curves of the run tab."""
        self._sheets: dict[str, str] = {}
        self._components: dict[str, str] = {}
        """A sheet's text lives in a model of its own, and events go to the component that holds it."""
        self._lines, self._count, self._news, self._closing = "", itertools.count(1), asyncio.Event(), False

    async def open(self, url: str) -> "Visitor":
        page = (await AsyncHTTPClient().fetch(url, request_timeout=60)).body.decode()
        token = re.findall(r'"token":\s*"([^"]+)"', page)[0]
        address = "ws" + url.removeprefix("http").partition("?")[0].rstrip("/") + "/ws"
        self._socket = await websocket_connect(address, subprotocols=["bokeh", token])
        self._reader = asyncio.create_task(self._read())
        await self.until(lambda: self._sheets)
        await self._event("document_ready", _map())
        return self

    async def close(self) -> None:
        await self.send("", "leave")
        self._closing = True
        self._socket.close()
        await self._reader

    def sheet(self, containing: str) -> dict[str, Any]:
        return next((json.loads(spec) for spec in self._sheets.values() if containing in spec), {})

    async def send(self, containing: str, key: str, value: Any = None) -> int:
        """Use a control of the sheet that has the given text. The sheet's `ack` reaches the number returned."""
        model, seq = next(model for model, spec in self._sheets.items() if containing in spec), next(self._count)
        data = _map(key=key, value=value, seq=seq)
        await self._event("data_event", _map(model={"id": self._components[model]}, data=data))
        return seq

    async def until(self, condition: Callable[[], Any], seconds: float = 60) -> None:
        async with asyncio.timeout(seconds):
            while not condition():
                self._news.clear()
                await self._news.wait()

    async def _event(self, name: str, values: dict[str, Any]) -> None:
        event = {"type": "event", "name": name, "values": values}
        await self._write(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def _write(self, kind: str, content: dict[str, Any]) -> None:
        parts = ({"msgid": str(next(self._count)), "msgtype": kind}, {}, content)
        await asyncio.gather(*(self._socket.write_message(json.dumps(part)) for part in parts))

    async def _read(self) -> None:
        while (first := await self._socket.read_message()) is not None:
            header = json.loads(first)
            rest = [await self._socket.read_message() for _ in range(2 + 2 * header.get("num_buffers", 0))]
            if header["msgtype"] == "ACK":
                await self._write("PULL-DOC-REQ", {})
            elif header["msgtype"] == "ERROR":
                self.errors.append(str(rest[1]))
            elif rest[1]:
                self._apply(json.loads(rest[1]))
            self._news.set()
        if not self._closing:
            self.errors.append("the server closed the connection")

    def _apply(self, content: dict[str, Any]) -> None:
        for model in _models(content.get("doc")):
            if "spec" in model["attributes"]:
                self._sheets[model["id"]] = model["attributes"]["spec"]
            elif "esm" in model["attributes"]:
                self._components[model["attributes"]["data"]["id"]] = model["id"]
            elif model["attributes"].get("name") == "lines":
                self._lines = model["id"]
        for event in content.get("events", []):
            if event.get("attr") == "spec":
                self._sheets[event["model"]["id"]] = event["new"]
                self.errors += re.findall(r'"tone":"[^"]*\bbad\b.{0,200}', event["new"])
            elif event["kind"] == "ColumnDataChanged" and event["model"]["id"] == self._lines:
                self.curves = dict(event["data"]["entries"])["error"]
