"""`cnviz sweep`."""

import argparse

from ..experiments.plans import AXES
from ..experiments.requests import sweep_request
from . import experiments


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--over", default="k", help=f"the setting to sweep: {', '.join(AXES)} or k (k)")
    add("--values", nargs="+", metavar="LIST", help="its values, such as 1,2,4 or FIRST:LAST:STEP")
    add("--k", "-k", nargs="+", metavar="LIST", help="the sparsities (ten, from 0.1m to 0.64m)")
    add("--m", "-m", type=int, help="rows of A (n/2)")
    experiments.add_settings(parser, "cnhtp,cnotp", n=256, trials=20)
    experiments.add_running(parser, "sweep")


def run(args: argparse.Namespace) -> int:
    values, ks = experiments.numbers("--values", args.values), experiments.numbers("--k", args.k)
    over, methods = args.over.replace("-", "_"), experiments.methods(args)
    plan = sweep_request(
        over, values, methods, n=args.n, m=args.m, k=ks, trials=args.trials, **experiments.settings(args)
    )
    return experiments.execute("Sensitivity", {"": plan}, args)
