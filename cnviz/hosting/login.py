"""One password for all visitors.

Panel's own check reads a password as the name of a file if there is one, and trims what the visitor typed.
"""

import hashlib
import hmac
import re
import secrets
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlencode

from bokeh.server.auth_provider import AuthProvider
from jinja2 import Template
from tornado.web import RequestHandler

_COOKIE, _DAYS = "cnviz_login", 1
_PAGE = Template(Path(__file__).with_name("login.html").read_text(encoding="utf-8")).render()


def _comparable(password: str) -> bytes:
    """Keyboards differ in whether é is one character or two."""
    return unicodedata.normalize("NFC", password).encode(errors="surrogateescape")


class Login(AuthProvider):
    def __init__(self, password: str, secret: str | None, prefix: str) -> None:
        self._password, self.home = _comparable(password), f"{prefix}/"
        key = _comparable(secret) if secret else secrets.token_bytes(32)
        self.cookie_secret = hmac.new(key, self._password, hashlib.sha256).hexdigest()
        """It depends on the password, so that a new password ends every login."""
        super().__init__()

    @property
    def get_user(self) -> Callable[[RequestHandler], Any]:
        return lambda handler: "visitor" if handler.get_signed_cookie(_COOKIE, max_age_days=_DAYS) else None

    @property
    def login_url(self) -> str:
        return "/login"

    @property
    def routes(self) -> list[Any]:
        return [(self.login_url, _LogIn, {"login": self}), ("/logout", _LogOut, {"login": self})]

    def accepts(self, typed: bytes) -> bool:
        return hmac.compare_digest(_comparable(typed.decode(errors="surrogateescape")), self._password)

    def destination(self, wanted: str) -> str:
        """Where to go after logging in: never away from this server."""
        plain = re.fullmatch(r"/(?![/\\])[!-~]*", wanted)
        return wanted if plain and wanted.startswith(self.home) else self.home


class _Handler(RequestHandler):
    def initialize(self, login: Login) -> None:
        self.login = login


class _LogIn(_Handler):
    """The page sends the visitor's link back in its form. A client that runs no script has it in a cookie."""

    def get(self) -> None:
        if wanted := self.get_argument("next", ""):
            self.set_cookie("next_url", quote(wanted), path=self.login.home, httponly=True, samesite="Lax")
        self.set_header("Cache-Control", "no-store")
        self.write(_PAGE)

    def post(self) -> None:
        wanted = self.login.destination(self.get_argument("next", "") or unquote(self.get_cookie("next_url") or ""))
        if self.login.accepts(self.request.body_arguments.get("password", [b""])[-1]):
            self.set_signed_cookie(_COOKIE, "yes", _DAYS, path=self.login.home, httponly=True, samesite="Lax")
            self.clear_cookie("next_url", path=self.login.home)
            self.redirect(wanted)
        else:
            self.redirect(f"{self.login.home}login?{urlencode({'error': 'password', 'next': wanted})}")


class _LogOut(_Handler):
    def get(self) -> None:
        self.clear_cookie(_COOKIE, path=self.login.home)
        self.redirect(self.login.home)
