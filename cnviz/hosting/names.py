"""The names under which a server may be reached.

Any web page can point a name of its own at 127.0.0.1 and then talk to a local server as if it were its own. Its
requests still carry that name in their Host header, so a server that knows its names can refuse them.
"""

import ipaddress
import re
from collections.abc import Iterable
from dataclasses import dataclass

_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
_AUTHORITY = re.compile(r"(?P<name>\[[^\]]*\]|[^:]*)(?::(?P<port>[0-9]{1,5}|\*))?")
_LABEL = re.compile(r"[a-z0-9_-]+|\*")


def is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True


def name_in(host: str) -> str:
    """The name in a Host header, without its port."""
    match = _AUTHORITY.fullmatch(host.lower())
    return match["name"].removesuffix(".") if match else ""


def _as_browsers_send(name: str) -> str:
    """In lower case, in ASCII, and an IPv6 address in its shortest form. ValueError if it is no name."""
    if name.startswith("["):
        return f"[{ipaddress.IPv6Address(name[1:-1])}]"
    name = name.removesuffix(".").encode("idna").decode().lower()
    if not all(_LABEL.fullmatch(label) for label in name.split(".")):
        raise ValueError(name)
    return name


@dataclass(frozen=True)
class Origin:
    name: str
    port: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Origin":
        """From HOST[:PORT], or from a whole address as it is copied from a browser."""
        authority = re.split(r"[/?#]", re.sub(r"(?i)^((https?|wss?):)?//", "", text.strip()))[0]
        if ":" in authority and is_address(authority):
            authority = f"[{authority.strip('[]')}]"
        match = _AUTHORITY.fullmatch(authority)
        try:
            if not match or (re.search(r"/[0-9]+$", text) and is_address(authority)):
                raise ValueError(text)
            port = match["port"]
            if port not in (None, "*") and not 0 < int(port) < 65536:
                raise ValueError(text)
            return cls(_as_browsers_send(match["name"]), port and port.lstrip("0"))
        except ValueError:
            raise ValueError(
                f"--allow-origin {text!r} can never match a visitor: write HOST or HOST:PORT, such as "
                "lab.example.edu:5006. A * may stand for a whole part, as in *.example.edu"
            ) from None

    def covers(self, name: str) -> bool:
        mine, theirs = self.name.split("."), name.split(".")
        if self.name == "*":
            return True
        return len(mine) == len(theirs) and all(part in ("*", other) for part, other in zip(mine, theirs, strict=True))

    def patterns(self, own_port: int) -> list[str]:
        """For Bokeh, which takes an origin without a port to have port 80, under HTTPS too."""
        if self == Origin("*"):
            return ["*"]
        ports = {None: ["80", str(own_port)], "443": ["80", "443"]}.get(self.port, [str(self.port)])
        return [f"{self.name}:{port}" for port in ports]


class Names:
    """This machine's own names, the address that the server listens on, and the origins that its host allowed."""

    def __init__(self, address: str, port: int, allowed: Iterable[Origin]) -> None:
        own = [Origin.parse(name).name for name in (*_LOOPBACK, address) if name]
        self._origins = [*allowed, *(Origin(name, str(port)) for name in own)]
        self.websocket_origins = [pattern for origin in self._origins for pattern in origin.patterns(port)]

    def __contains__(self, name: str) -> bool:
        """Ports do not count: a proxy or a tunnel changes them, and a stranger's page cannot borrow the name."""
        return any(origin.covers(name) for origin in self._origins)
