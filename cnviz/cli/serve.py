"""`cnviz serve`."""

import argparse
import dataclasses
import os

from .. import checks
from ..hosting.limits import Limits


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, default=5006, help="default 5006; 0 picks a free one")
    add("--address", default="127.0.0.1", help="default 127.0.0.1, this machine only; 0.0.0.0 is every interface")
    add("--no-show", action="store_true", help="do not open a browser")
    add("--allow-origin", "--allow-websocket-origin", action="append", default=[], metavar="HOST[:PORT]",
        help="a name under which visitors reach the server; may be repeated")  # fmt: skip
    add("--prefix", default="", help="serve under this path, such as /cnviz")
    add("--password", help="ask visitors for it; CNVIZ_PASSWORD keeps it out of the process list")
    add("--liveness", default="liveness", metavar="ROUTE", help="the route that answers health checks (%(default)s)")
    add("--lessons", metavar="DIR", help="a folder of your own lessons")
    add("--workers", type=int, help="processes for sweeps and maps (default: one a core, up to 8)")
    limits = parser.add_argument_group("limits", "Each is also an environment variable, such as CNVIZ_MAX_N.")
    for field in dataclasses.fields(Limits):
        flag, purpose = field.name.replace("_", "-"), field.metadata["help"]
        limits.add_argument(f"--{flag}", type=float, metavar="N", help=f"{purpose} (default {field.default:,})")


def run(args: argparse.Namespace) -> int:
    # `panel serve` has only the environment, so the flags take the same road.
    for name in ["lessons", "workers", *(field.name for field in dataclasses.fields(Limits))]:
        if (value := getattr(args, name)) is not None:
            os.environ[f"CNVIZ_{name.upper()}"] = str(value)
    port = checks.whole("--port", args.port, 0, 65535)
    Limits.from_environment()
    from ..hosting.server import serve

    origins = [origin.split("://")[-1].rstrip("/") for origin in args.allow_origin]
    password = args.password or os.environ.get("CNVIZ_PASSWORD")
    serve(args.address, port, origins, args.prefix, password, args.liveness, show=not args.no_show)
    return 0
