"""An experiment as a page runs it: a first answer, and then more trials for as long as a budget lasts."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from ..pausing import Await, Work
from .kinds import KINDS
from .plans import Plan
from .record import Record
from .requests import Request


def _filled(plan: Plan, earlier: Sequence[Record[Any]]) -> Work[Record[Any]]:
    return KINDS[plan.kind].fill(Record(plan).adopt(*earlier))


def _unseen(work: Work[Record[Any]]) -> Work[Record[Any]]:
    """The work without its answers so far."""
    while True:
        try:
            request = next(work)
        except StopIteration as end:
            record: Record[Any] = end.value
            return record
        yield request if isinstance(request, Await) else None


def first_answer(request: Request, earlier: Sequence[Record[Any]]) -> Work[Record[Any]]:
    """The request's trials, but for those that an `earlier` record holds."""
    plan = yield from request.planned()
    return (yield from _filled(plan, earlier))


def refined(record: Record[Any], most_trials: int, seconds: float, earlier: Sequence[Record[Any]]) -> Work[Record[Any]]:
    """Double a finished record's trials up to `most_trials`, while all of them would take at most `seconds`.

    The answer so far is the last doubling that ended, so it is always a finished experiment.
    """
    while record.plan.trials < most_trials and 2 * sum(trial.seconds for trial in record) <= seconds:
        plan = dataclasses.replace(record.plan, trials=min(2 * record.plan.trials, most_trials))
        record = yield from _unseen(_filled(plan, [*earlier, record]))
        yield record.copy
    return record
