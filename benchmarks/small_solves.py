"""What the paper's four methods cost for one change of a slider, beside an earlier revision of cnviz.

The settings are those that the visitors of benchmarks.load wander through. Each revision runs in a process of its own,
and they take turns. Some larger solves follow, and the runs of the two revisions are compared iterate by iterate.
"""

import argparse
import io
import os
import pickle
import random
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .load import CHOICES
from .measure import announce, ms, table

ROOT = Path(__file__).parent.parent
RELEASE = "b36ef7d"
METHODS = ("cnht", "cnhtp", "cnot", "cnotp")
LARGER = [(256, 512, 70), (512, 1024, 150), (1024, 4096, 200), (1000, 20000, 100)]

# It uses the public interface alone, so that any revision can run it.
WORKER = """
import pickle, sys, time
import cnviz

while True:
    try:
        problem, options, methods = pickle.load(sys.stdin.buffer)
    except EOFError:
        break
    p, runs = cnviz.make_problem(**problem), {}
    for method in methods:
        began = time.process_time()
        result = cnviz.solve(p.A, p.y, p.k, method, x_true=p.x, normalize=False, **options)
        runs[method] = (time.process_time() - began, str(result.status), result.errors)
    pickle.dump(runs, sys.stdout.buffer)
    sys.stdout.flush()
"""

Case = tuple[dict[str, Any], dict[str, Any]]
Runs = dict[str, tuple[float, str, np.ndarray]]


def start(folder: Path) -> subprocess.Popen[bytes]:
    """A process that imports the cnviz in `folder`, with one BLAS thread as in a server's worker."""
    env = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", WORKER]
    return subprocess.Popen(command, cwd=folder, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def ask(worker: subprocess.Popen[bytes], case: Case, methods: tuple[str, ...]) -> Runs:
    assert worker.stdin and worker.stdout
    pickle.dump((*case, methods), worker.stdin)
    worker.stdin.flush()
    return pickle.load(worker.stdout)


def changes(visitors: int, each: int) -> list[Case]:
    """Each visitor starts from the dashboard's defaults, and changes one setting at a time."""
    cases = []
    for visitor in range(visitors):
        rng, settings = random.Random(visitor), {"n": 256, "m": 128, "k": 16, "noise": 0.0}
        for _ in range(each):
            key = rng.choice(list(CHOICES))
            settings[key] = rng.choice([value for value in CHOICES[key] if value != settings.get(key)])
            options = {name: value for name, value in settings.items() if name in ("lam", "gamma")}
            problem = {name: value for name, value in settings.items() if name not in options}
            cases.append((problem | {"seed": 1000 + visitor}, options))
    return cases


def agree(old: Runs, new: Runs, method: str) -> bool:
    """Whether two runs end alike, with the same error at every iterate."""
    (_, status, errors), (_, new_status, new_errors) = old[method], new[method]
    return (status, errors.size) == (new_status, new_errors.size) and np.allclose(errors, new_errors, 1e-4, 1e-6)


def row(name: str, pairs: list[tuple[Runs, Runs]], methods: tuple[str, ...]) -> list[str]:
    before, after = (sum(pair[side][method][0] for pair in pairs for method in methods) for side in (0, 1))
    same = sum(agree(*pair, method) for pair in pairs for method in methods)
    times = [ms(before / len(pairs)), ms(after / len(pairs)), f"{after / before:.2f}"]
    return [name, *times, f"{same} of {len(pairs) * len(methods)}"]


def report(old: subprocess.Popen[bytes], new: subprocess.Popen[bytes], visitors: int, repeats: int) -> None:
    def both(case: Case, methods: tuple[str, ...]) -> tuple[Runs, Runs]:
        return ask(old, case, methods), ask(new, case, methods)

    cases = changes(visitors, each=20)
    both(cases[0], METHODS)  # loads the code
    pairs = [both(case, METHODS) for case in cases]
    header = ["Before", "Now", "Ratio", "Same runs"]
    rows = [*(row(method.upper(), pairs, (method,)) for method in METHODS), row("All four", pairs, METHODS)]
    table(f"Processor time of a change, over {len(cases)} changes", ["Method", *header], rows)

    def larger(m: int, n: int, k: int, method: str) -> list[str]:
        runs = [both(({"m": m, "n": n, "k": k, "seed": seed}, {}), (method,)) for seed in range(repeats)]
        return row(f"{method.upper()}, {m}×{n}, k = {k}", runs, (method,))

    if repeats:
        table("Larger solves", ["Solve", *header], (larger(*size, method) for size in LARGER for method in METHODS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=RELEASE, help="the git revision to compare with (%(default)s)")
    parser.add_argument("--visitors", type=int, default=30, help="each makes 20 changes")
    parser.add_argument("--repeats", type=int, default=3, help="seeds for each larger solve")
    args = parser.parse_args()
    announce()
    archive = subprocess.check_output(["git", "archive", args.against, "cnviz"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        with start(Path(folder)) as old, start(ROOT) as new:
            report(old, new, args.visitors, args.repeats)


if __name__ == "__main__":
    main()
