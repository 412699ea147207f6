"""Experiments from Python: build a plan, run it to the end, return its Results."""

import dataclasses
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..experiments.engine import Dispatcher, Job
from ..experiments.plans import AXES, SYMBOLS, PhaseMap, Plan, Sweep, Variant, centres
from ..experiments.results import Results
from ..experiments.store import open_store
from ..experiments.trials import Trial
from ..experiments.workers import DaskWorkers, Inline, LocalWorkers, Workers, cores

Methods = str | Iterable[str] | Mapping[str, Mapping[str, float]]
_SHARED = ("matrix", "signal", "correlation", "noise", "seed", "max_iter", "tol")
_spare: list[LocalWorkers] = []
_spare_lock = threading.Lock()


@contextmanager
def hire(workers: int | Executor | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Workers for one or more plans. The last local pool is kept, so that the next experiment starts at once."""
    if scheduler is not None:
        if workers is not None:
            raise ValueError("give workers or scheduler, not both")
        with closing(DaskWorkers(scheduler)) as cluster:
            yield cluster
    elif isinstance(workers, Executor):
        yield Workers(workers, 4 * cores())
    elif (count := cores() if workers is None else checks.whole("workers", workers, 0, 512)) == 0:
        yield Workers(Inline(), 1)
    else:
        with _spare_lock:
            pool = _spare.pop() if _spare and _spare[0].count == count else LocalWorkers(count, 3 * count)
        try:
            yield pool
        except BaseException:
            pool.close()
            raise
        with _spare_lock:
            while _spare:
                _spare.pop().close()
            _spare.append(pool)


def run_plan(plan: Plan, workers: Workers, out: Path | None = None, progress: str | None = None) -> Results:
    """Run a plan, resuming from and writing to `out`. `progress` is the title of a progress bar, if one is wanted."""
    from tqdm import tqdm

    with ExitStack() as stack:
        store = stack.enter_context(open_store(out, plan)) if out else None

        def on_change(trials: list[Trial]) -> None:
            if store and trials:
                store.append(trials)
            bar.total = job.expected
            bar.update(len(trials))

        job = Job(store.results if store else Results(plan), on_change)
        bar = stack.enter_context(tqdm(
            desc=progress, total=job.expected, initial=len(job.results), unit=" trials", smoothing=0.02,
            mininterval=0.5, disable=progress is None,
        ))  # fmt: skip
        dispatcher = Dispatcher(workers)
        dispatcher.add(job)
        try:
            while not job.done:
                dispatcher.pump(0.2)
        finally:
            dispatcher.cancel()
    if job.error:
        raise job.error
    return job.results


def _common(methods: Methods, settings: dict[str, Any]) -> dict[str, Any]:
    shared = {name: value for name in _SHARED if (value := settings.pop(name, None)) is not None}
    if isinstance(methods, str):
        methods = methods.split(",")
    own = methods if isinstance(methods, Mapping) else {name: {} for name in methods}
    variants = tuple(Variant.of(name, **settings | dict(values)) for name, values in own.items())
    for name, value in settings.items():
        if value is not None and variants and not any(name in variant.parameters for variant in variants):
            raise ValueError(f"no chosen method has {name} ({SYMBOLS[name]}): leave it out")
    return shared | {"variants": variants}


def default_ks(m: int, count: int = 10) -> list[int]:
    """Sparsities that cross the transition of the usual methods."""
    return sorted({max(1, round(share * m)) for share in np.linspace(0.1, 0.64, count)})


def plan_sweep(
    over: str, values: Any, methods: Methods, n: int, m: int | None, k: Any, trials: int, settings: dict[str, Any]
) -> Sweep:
    over = checks.choice("over", "q_ratio" if over == "q/k" else over, [*AXES, "k"])
    if over == "k" and values is not None and k is not None:
        raise ValueError("when k is swept, give its values once: as values or as k")
    if over != "k" and values is None:
        raise ValueError(f"values must list what {over} takes, for example [1, 2, 4]")
    if settings.get(over) is not None:
        raise ValueError(f"{over} is swept, so it cannot also be fixed: leave one out")
    axes, k = ({}, k if values is None else values) if over == "k" else ({over: values}, k)
    common: dict[str, Any] = _common(methods, settings) | {"n": n, "trials": trials, "axes": axes}
    draft = Sweep(m=checks.whole("n", n, 2) // 2 if m is None else m, ks=[1], **common)
    ks = default_ks(int(max(draft.axes.get("m", [draft.m])))) if k is None else k
    return dataclasses.replace(draft, ks=ks)


def plan_phase(
    methods: Methods, n: int, grid: int, deltas: Any, rhos: Any, trials: int, skip: bool, settings: dict[str, Any]
) -> PhaseMap:
    deltas, rhos = (centres(grid) if given is None else given for given in (deltas, rhos))
    return PhaseMap(n=n, trials=trials, deltas=deltas, rhos=rhos, skip=skip, **_common(methods, settings))


def _run(plan: Plan, out: Any, workers: int | Executor | None, scheduler: str | None, progress: bool) -> Results:
    with hire(workers, scheduler) as hired:
        return run_plan(plan, hired, None if out is None else Path(out), plan.kind if progress else None)


def sweep(
    over: str = "k",
    values: Sequence[float] | None = None,
    methods: Methods = ("cnhtp", "cnotp"),
    *,
    n: int = 256,
    m: int | None = None,
    k: int | Sequence[int] | None = None,
    trials: int = 20,
    out: str | os.PathLike[str] | None = None,
    workers: int | Executor | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> Results:
    """Measure success against k, for each of the `values` of one setting.

    Args:
        over: "lam", "gamma", "alpha", "q_ratio" (q/k), "eps", "omega", "theta", "m", "noise" or "k".
        methods: names, or a mapping from each name to parameters of its own.
        k: the sparsities to try. By default ten, from 0.1m to 0.64m.
        out: a folder to write each trial to. The same call resumes from it.
        workers: a number of local processes (by default one a core; 0 runs in this one), or an Executor.
        scheduler: the address of a Dask scheduler, in place of local processes.
        settings: matrix, signal, correlation, noise, seed, max_iter, tol, and fixed parameters of the methods.
    """
    return _run(plan_sweep(over, values, methods, n, m, k, trials, settings), out, workers, scheduler, progress)


def phase_map(
    methods: Methods = "cnhtp",
    *,
    n: int = 128,
    grid: int = 12,
    deltas: Sequence[float] | None = None,
    rhos: Sequence[float] | None = None,
    trials: int = 5,
    skip: bool = True,
    out: str | os.PathLike[str] | None = None,
    workers: int | Executor | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> Results:
    """Map success over δ = m/n and ρ = k/m, on a `grid`×`grid` square or at the given `deltas` and `rhos`.

    With `skip`, each column ends once two cells in a row have had no success. The other arguments are as for `sweep`.
    """
    return _run(plan_phase(methods, n, grid, deltas, rhos, trials, skip, settings), out, workers, scheduler, progress)
