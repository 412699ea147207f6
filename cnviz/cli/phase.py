"""`cnviz phase`."""

import argparse

from ..experiments.requests import map_request
from ..problems.matrices import MATRICES
from . import experiments


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--grid", type=int, default=12, help="cells a side (12)")
    add("--deltas", nargs="+", metavar="LIST", help="values of m/n in place of the grid's, such as 0.1:0.6:0.05")
    add("--rhos", nargs="+", metavar="LIST", help="values of k/m in place of the grid's")
    add("--no-skip", action="store_true", help="run the hopeless cells too")
    add("--matrix", choices=MATRICES)
    experiments.add_settings(parser, "cnhtp", n=128, trials=5)
    experiments.add_running(parser, "phase")


def run(args: argparse.Namespace) -> int:
    deltas, rhos = experiments.numbers("--deltas", args.deltas), experiments.numbers("--rhos", args.rhos)
    request = map_request(
        experiments.methods(args),
        n=args.n,
        grid=args.grid,
        deltas=deltas,
        rhos=rhos,
        trials=args.trials,
        skip=not args.no_skip,
        **experiments.settings(args),
    )
    return experiments.execute("Phase transition", {"": request}, args)
