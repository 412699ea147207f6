"""The `cnviz` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from .spelling import spell_out_what_cannot_be_written

COMMANDS = {
    "serve": "open the dashboard",
    "solve": "recover x from your own A and y",
    "fit": "find the few columns of a table that best predict another",
    "sweep": "measure success against k for several values of one setting",
    "phase": "map success over (m/n, k/m)",
    "reproduce": "run the experiments behind the paper's five figures",
}


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_what_cannot_be_written()
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError) as error:
        print(f"cnviz: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _run(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="cnviz", description="Sparse recovery by compressed Newton thresholding.")
    parser.add_argument("--version", action="version", version=f"cnviz {version('cnviz')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        # Abbreviated flags are off: a flag added later would make one ambiguous.
        subparser = commands.add_parser(name, help=purpose, description=f"cnviz {name}: {purpose}.", allow_abbrev=False)
        if argv[:1] == [name]:
            command = importlib.import_module(f".{name}", __name__)
            command.configure(subparser)
    args = parser.parse_args(argv, argparse.Namespace(argv=argv))
    status: int = command.run(args)
    return status
