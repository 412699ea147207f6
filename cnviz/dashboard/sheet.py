"""A Sheet shows a list of controls and texts as one Bokeh model.

A page with a model for each control misses its budget: Material widgets alone take several times a bare page's load
time, and every changed text pane makes Bokeh lay all figures out again. A Sheet is described by plain data, and the
browser patches only the items that changed. Users' text goes in `text` fields, which are never parsed as HTML.
"""

import base64
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from ..files import Upload
from .session import Session

STATIC = Path(__file__).parent / "static"
CSS = (STATIC / "sheet.css").read_text(encoding="utf-8")
Item = dict[str, Any]


class Sheet(JSComponent):
    spec = param.String("{}")

    _bundle = STATIC / "sheet.js"
    _stylesheets: ClassVar[list[str]] = [CSS]

    def __init__(self, session: Session, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width"} | params)
        self._session, self._ack = session, 0
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self._incoming = bytearray()
        self.on_screen = False
        """Whether a browser has drawn the page. It says so only if the sheet was shown with `greet`."""

    def show(self, items: Iterable[Item | None], **page: Any) -> None:
        """An item's "on" is called with what its control sends. Only what is shown and enabled can be triggered."""
        self._handlers = {}
        spec = {"items": self._strip(items), "ack": self._ack, **page}
        self.spec = json.dumps(spec, ensure_ascii=False, separators=(",", ":"))

    def _strip(self, items: Iterable[Item | None]) -> list[Item]:
        plain = []
        for item in filter(None, items):
            if "on" in item and not item.get("disabled"):
                self._handlers[item["key"]] = item["on"]
            plain.append({k: self._strip(v) if k == "items" else v for k, v in item.items() if k != "on"})
        return plain

    def download(self, name: str, data: bytes) -> None:
        self._send_msg({"name": name, "data": base64.b64encode(data).decode()})

    def _handle_msg(self, data: Any) -> None:
        self._session.in_turn(lambda: self._handle(data))

    def _handle(self, data: Any) -> None:
        session = self._session
        try:
            if data["key"] == "hello":
                self.on_screen = True
                return session.changed()
            if data["key"] == "leave":
                return session.stop_work()
            self._ack = int(data["seq"])
            handler, value = self._handlers.get(data["key"]), data.get("value")
            if handler and "chunk" in data:
                value = self._receive(data)
                if value is None:
                    return
            if handler:
                session.message = None
                handler(value)
        except Exception as error:
            session.say(error)
        session.changed()

    def _receive(self, data: dict[str, Any]) -> Upload | None:
        """Gather the chunks of an upload. The limit is checked against what arrives, not against what is announced."""
        if data["offset"] == 0:
            self._incoming = bytearray()
        if data["offset"] != len(self._incoming):
            return None
        self._incoming += base64.b64decode(data["chunk"])
        limits, name = self._session.limits, str(data["name"])[:200]
        if max(len(self._incoming), data["size"]) > limits.upload_bytes:
            self._incoming = bytearray()
            raise ValueError(
                f"{name} is larger than this server's limit of {limits.max_upload_mb:g} MB. "
                "Use `cnviz solve` on your own machine, or ask the host to raise it (--max-upload-mb)"
            )
        if len(self._incoming) < data["size"]:
            return None
        upload, self._incoming = Upload(name, bytes(self._incoming)), bytearray()
        return upload


def text(content: str, tone: str = "", **more: Any) -> Item:
    return {"type": "text", "text": content, "tone": tone, **more}


def markup(html: str, tone: str = "") -> Item:
    """HTML that this program wrote. Never pass it anything from a user."""
    return {"type": "html", "html": html, "tone": tone}


def row(*items: Item | None, tone: str = "") -> Item:
    return {"type": "group", "tone": f"row {tone}", "items": items}


def stack(*items: Item | None, tone: str = "") -> Item:
    return {"type": "group", "tone": f"stack {tone}", "items": items}


def fold(title: str, *items: Item | None) -> Item:
    return {"type": "fold", "text": title, "items": items}


def button(key: str, label: str, on: Callable[[], Any], tone: str = "", **more: Any) -> Item:
    return {"type": "button", "key": key, "text": label, "on": lambda _: on(), "tone": tone, **more}


def chips(key: str, label: str, options: Sequence[Item], chosen: Sequence[str], on: Callable[[Any], None]) -> Item:
    """A row of toggles. `on` gets the value of the one that was clicked."""
    return {"type": "chips", "key": key, "label": label, "options": options, "chosen": chosen, "on": on}


def upload(key: str, label: str, on: Callable[[Upload], None], limit: int, **more: Any) -> Item:
    def received(value: Any) -> None:
        if isinstance(value, Upload):
            on(value)

    return {"type": "file", "key": key, "text": label, "on": received, "limit": limit, **more}
