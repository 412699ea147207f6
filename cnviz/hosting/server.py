"""The server behind `cnviz serve`, and the set-up that `panel serve` shares with it."""

import errno
import gc
import secrets
import signal
import threading
from functools import cache
from pathlib import Path
from typing import Any

from bokeh.settings import settings
from panel.io.server import get_server

from ..dashboard.dashboard import Dashboard
from ..dashboard.page import TABS
from .host import host

_LOOPBACK = ("127.0.0.1", "::1", "localhost")


def _page() -> Any:
    return Dashboard().__panel__()


@cache
def tune() -> None:
    """Set up, once, a process that serves the dashboard."""
    settings.perform_document_validation.set_value(False)  # every page is the same
    host().start()
    gc.collect()
    gc.freeze()  # the libraries' objects never die, so the collection after each closed page need not visit them


def warm_up() -> None:
    """Do before the first visitor what they would otherwise wait for."""
    dashboard = Dashboard(synchronous=True)
    for name in list(TABS)[:3]:
        dashboard.tab(name)
    tune()


def serve(
    address: str, port: int, origins: list[str], prefix: str, password: str | None, liveness: str, show: bool
) -> None:
    """Serve until interrupted."""
    warm_up()
    prefix = "/" + prefix.strip("/") if prefix.strip("/") else ""
    options: dict[str, Any] = {}
    if password:
        # A secret of its own for each start: a restart asks for the password again, and then returns to the link.
        options = {"basic_auth": password, "cookie_secret": secrets.token_hex(32)}
        options["login_template"] = str(Path(__file__).with_name("login.html"))
    named = "localhost" if address in ("0.0.0.0", "::") else f"[{address}]" if ":" in address else address
    try:
        server = get_server(
            {"/": _page}, address=address, port=port, prefix=prefix, title="cnviz", location=False, start=False,
            liveness=liveness.strip("/"), check_unused_sessions_milliseconds=3000, keep_alive_milliseconds=20_000,
            websocket_origin=origins or None, **options,
        )  # fmt: skip
    except OSError as error:
        advice = "choose another with --port" if error.errno == errno.EADDRINUSE else "check --address"
        raise OSError(f"cannot listen on {address}, port {port} ({error.strerror}): {advice}") from None
    server._tornado.websocket_origins.update(f"{name}:{server.port}" for name in {named, "localhost", "127.0.0.1"})
    url = f"http://{named}:{server.port}{prefix}/"
    print(f"cnviz is at {url}  (Ctrl-C stops it)", flush=True)
    if address not in _LOOPBACK and not origins:
        print("Visitors who use another name for this machine need --allow-origin NAME:PORT.", flush=True)
    if show:
        import webbrowser

        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        server.start()
        server.io_loop.start()
    except KeyboardInterrupt:
        pass
    finally:
        host().close()
