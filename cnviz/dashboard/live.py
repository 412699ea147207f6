"""The runs that the current settings ask for."""

import dataclasses
from collections.abc import Callable
from typing import Any

from ..experiments.runs import Outcome, compare
from ..experiments.specs import RunSpec
from ..pausing import Work
from .runner import Progress
from .session import Session


def fetch(session: Session, channel: str, spec: RunSpec, work: Callable[..., Work[Any]] = compare) -> Progress:
    """Fetch `work(spec, cache)`, within the server's limits."""
    methods = [entry.method for entry in spec.entries]

    def start() -> Work[Any]:
        session.limits.check_size(*spec.shape, methods, spec.generated)
        chosen = session.host.express().compare if session.served and work is compare else work
        return chosen(spec, session.host.cache)

    return session.fetch(channel, spec, start, shared=spec.generated, slow="bp" in methods)


def outcome(session: Session, channel: str, spec: RunSpec) -> Progress:
    """An Outcome for all the methods of `spec`. Basis pursuit cannot pause, so it runs apart and delays no other."""
    methods = [entry.method for entry in spec.entries]
    if "bp" not in methods or len(methods) == 1:
        session.drop(f"{channel} bp")
        return fetch(session, channel, spec)
    quick = fetch(session, channel, spec.only(*(name for name in methods if name != "bp")))
    slow = fetch(session, f"{channel} bp", spec.only("bp"))
    merged: Outcome | None = quick.value
    if merged and slow.value:
        results = merged.results | slow.value.results
        merged = dataclasses.replace(merged, results=results, running=merged.running | slow.value.running)
    return Progress(merged, quick.done and slow.done, quick.error or slow.error)


def about_matrix(session: Session, channel: str, work: Callable[..., Work[Any]]) -> Progress:
    """Fetch `work(source, k, q, cache)`, which depends on A but not on x or the noise."""
    problem, q = session.run.problem, session.run.algorithm.q
    source, k, (m, n), generated = problem.source(), problem.k, problem.shape, problem.data is None

    def start() -> Work[Any]:
        session.limits.check_size(m, n, generated=generated)
        return work(source, k, q, session.host.cache)

    return session.fetch(channel, (getattr(source, "of_matrix", source), k, q), start, shared=generated)


def current(session: Session) -> Progress:
    return outcome(session, "solve", session.run.spec())
