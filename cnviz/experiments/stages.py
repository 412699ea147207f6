"""An experiment as a page runs it: a first answer, and then more trials for as long as a budget lasts."""

import dataclasses
import math
import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from ..pausing import Work
from .kinds import KINDS
from .plans import Plan
from .record import Record
from .requests import Request


def _filled(plan: Plan, earlier: Sequence[Record[Any]]) -> Work[Record[Any]]:
    return KINDS[plan.kind].fill(Record(plan).adopt(*earlier))


def _sparing(work: Work[Record[Any]], gap: float) -> Work[Record[Any]]:
    """The work, with at least `gap` seconds before each answer so far."""
    last = time.monotonic()
    with closing(work):
        while True:
            try:
                request = next(work)
            except StopIteration as end:
                record: Record[Any] = end.value
                return record
            if not callable(request):
                yield request
            elif time.monotonic() - last >= gap:
                last = time.monotonic()
                yield request().copy  # as it is now, however much later it is looked at


def first_answer(request: Request, earlier: Sequence[Record[Any]], gap: float = 0.0) -> Work[Record[Any]]:
    """The request's trials, but for those that an `earlier` record holds. Answers so far come `gap` seconds apart."""
    plan = yield from request.planned()
    return (yield from _sparing(_filled(plan, earlier), gap) if gap else _filled(plan, earlier))


def refined(record: Record[Any], most_trials: int, seconds: float, earlier: Sequence[Record[Any]]) -> Work[Record[Any]]:
    """Double a finished record's trials up to `most_trials`, while all of them would take at most `seconds`.

    The answer so far is the last doubling that ended, so it is always a finished experiment.
    """
    while record.plan.trials < most_trials and 2 * sum(trial.seconds for trial in record) <= seconds:
        plan = dataclasses.replace(record.plan, trials=min(2 * record.plan.trials, most_trials))
        record = yield from _sparing(_filled(plan, [*earlier, record]), math.inf)
        yield record.copy
    return record
