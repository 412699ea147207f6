"""`cnviz solve`: recover x from files."""

import argparse
import io
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..files import answer_csv, load_problem
from ..files.source import MAX_BYTES, MAX_ENTRIES
from ..problems.problem import Problem
from ..solvers.loop import solve
from ..solvers.methods import METHODS, PARAMETERS
from ..solvers.result import Result

FORMAT_VERSION = 1
_OUTPUTS = (".csv", ".npy", ".npz")
_READING = ("target", "sheet", "variable", "header", "index", "decimal", "encoding", "max_bytes", "max_entries")
_SOLVING = ("method", "max_iter", "tol", "backend", *PARAMETERS)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("files").add_argument
    add("source", nargs="?", metavar="FILE", help="one file with A and y: .mat, .npz, .xlsx or a table")
    add("--matrix", metavar="FILE", help="a file with A, one row for each measurement")
    add("--measurements", metavar="FILE", help="a file with y")
    add("--truth", metavar="FILE", help="a file with the true x")
    add("--out", metavar="FILE", help="write the answer as .csv, .npy or .npz")

    add = parser.add_argument_group("reading", "Each is worked out from the file unless you give it.").add_argument
    switch = argparse.BooleanOptionalAction
    add("--target", metavar="NAME", help="the column, variable or sheet that holds y")
    add("--sheet", metavar="NAME", help="the sheet that holds A")
    add("--variable", metavar="NAME", help="the variable that holds A")
    add("--header", action=switch, help="whether the first row of A's table names its columns")
    add("--index", action=switch, help="whether the first column of A's table labels its rows")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the encoding of text, such as cp1250")

    add = parser.add_argument_group("limits").add_argument
    add("--max-bytes", type=float, metavar="N", help=f"the largest file (default {MAX_BYTES:,})")
    add("--max-entries", type=float, metavar="N", help=f"the most entries in one array (default {MAX_ENTRIES:,})")

    add = parser.add_argument_group("solving").add_argument
    add("-k", "--k", type=int, help="the sparsity (default: the file's, the true x's, or a quarter of min(m, n))")
    add("--method", help=f"one of {', '.join(METHODS)} (default cnhtp)")
    for name, parameter in PARAMETERS.items():
        add(f"--{name}", type=int if parameter.integer else float, help=parameter.help)
    add("--max-iter", type=int, metavar="N", help="the iteration budget (default 30)")
    add("--tol", type=float, help="stop at this relative error if x is known (1e-3), or else residual (1e-6)")
    add("--backend", help="what solves the weights problem: native (default), cvxpy or cvxpy:SOLVER")


def run(args: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names and Greek letters, on a console that lacks them
    if [bool(args.matrix), bool(args.measurements)] != [not args.source] * 2:
        raise ValueError("give either one FILE with everything, or both --matrix and --measurements")
    out = None if args.out is None else _output(args.out, [args.source, args.matrix, args.measurements, args.truth])
    problem = load_problem(args.source, A=args.matrix, y=args.measurements, x=args.truth, **_given(args, _READING))
    for note in problem.notes:
        print(f"Note: {note}")
    k = problem.k if args.k is None else args.k
    result = solve(problem.A, problem.y, k, x_true=problem.x, **_given(args, _SOLVING))
    if out:
        _write(out, problem, result)

    for note in result.notes:
        print(f"Note: {note}")
    print(f"A is {problem.A.shape[0]}×{problem.A.shape[1]} and k = {result.k}. {result.summary}")
    _print_coefficients(problem, result)
    if out:
        print(f"Wrote {out}")
    return 0


def _given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _output(name: str, inputs: list[str | None]) -> Path:
    out = Path(os.path.expanduser(name))
    if out.suffix.lower() not in _OUTPUTS:
        raise ValueError(f"--out must end in {' or '.join(_OUTPUTS)}, not {name!r}")
    if out.is_dir() or not out.parent.is_dir():
        raise ValueError(f"--out must be a file in a folder that exists, not {name!r}")
    paths = (os.path.expanduser(path) for path in inputs if path)
    if out.exists() and any(os.path.exists(path) and out.samefile(path) for path in paths):
        raise ValueError(f"--out {name!r} would overwrite an input file: choose another name")
    if not os.access(out if out.exists() else out.parent, os.W_OK):
        raise ValueError(f"--out {name!r} cannot be written: choose another place")
    return out


def _write(out: Path, problem: Problem, result: Result) -> None:
    with out.open("wb") as stream:
        match out.suffix.lower():
            case ".csv":
                text = answer_csv({"x": result.x}, problem.names)
                stream.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))  # Excel needs the mark
            case ".npy":
                np.save(stream, result.x)
            case ".npz":
                optional = {"errors": result.errors, "names": problem.names}
                fields: dict[str, Any] = {
                    "format_version": FORMAT_VERSION,
                    "x": result.x,
                    "support": result.support,
                    "k": result.k,
                    "method": result.method,
                    "status": result.status.value,
                    "residuals": result.residuals,
                    **result.parameters,
                    **{key: value for key, value in optional.items() if value is not None},
                }
                np.savez(stream, **fields)


def _print_coefficients(problem: Problem, result: Result) -> None:
    print(f"{'index':>7}  {'coefficient':>17}" + ("  name" if problem.names else ""))
    for j in result.support:
        print(f"{j:7d}  {result.x[j]:17.10g}" + (f"  {problem.names[j]}" if problem.names else ""))
