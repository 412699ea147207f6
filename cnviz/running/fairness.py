"""Who goes next, for a thread or for a worker."""

import time
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from .jobs import Job, Priority

_MOST_HANDICAP = 0.5
"""The longest, in seconds, that work which has had its share stands back for newer work."""
_TRICKLE = 1.0
"""Seconds between turns of background work while it is shed."""


def _due(since: float, jobs: Iterable[Job]) -> float:
    return since + min(sum(job.spent for job in jobs), _MOST_HANDICAP)


@dataclass
class _Place:
    """One owner's jobs of one priority, and since when each has waited."""

    since: float
    jobs: dict[Job, float] = field(default_factory=dict)


class FairQueue:
    """Owners take turns, and so do one owner's jobs. It is not thread-safe.

    Whoever has waited longest goes first, after a handicap of the time that they have had. So a new job overtakes a
    long one, and since the handicap is bounded, no stream of new jobs can starve an old one.
    """

    def __init__(self) -> None:
        self._places: dict[tuple[Hashable, Priority], _Place] = {}
        self._last_background = 0.0

    def add(self, job: Job) -> None:
        now = time.monotonic()
        self._places.setdefault((job.owner, job.priority), _Place(now)).jobs.setdefault(job, now)

    def discard(self, job: Job) -> None:
        if place := self._places.get((job.owner, job.priority)):
            place.jobs.pop(job, None)
            if not place.jobs:
                del self._places[job.owner, job.priority]

    def longest_wait(self) -> float:
        now = time.monotonic()
        return now - min((place.since for place in self._places.values()), default=now)

    def take(self, crowded: bool, may_go: Callable[[Hashable], bool] = lambda owner: True) -> Job | None:
        """Remove the next job of an owner who `may_go`. While `crowded`, background work gets only a trickle."""
        now = time.monotonic()
        urgent: list[_Place] = []
        background: list[_Place] = []
        for (owner, priority), place in self._places.items():
            if may_go(owner):
                (background if priority is Priority.BACKGROUND else urgent).append(place)
        if background and (now - self._last_background > _TRICKLE or not (urgent or crowded)):
            self._last_background = now
            return self._serve(background, now)
        return self._serve(urgent, now) if urgent else None

    def _serve(self, places: list[_Place], now: float) -> Job:
        place = min(places, key=lambda place: _due(place.since, place.jobs))
        job = min(place.jobs, key=lambda job: _due(place.jobs[job], [job]))
        place.since = now
        self.discard(job)
        return job
