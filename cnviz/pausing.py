"""Long work is written as a generator: it yields wherever it may be paused or dropped, and returns its answer.

A yielded value other than None is a function that gives the answer so far.
"""

from collections.abc import Generator
from typing import Any, TypeVar

T = TypeVar("T")
Work = Generator[Any, None, T]


def finish(work: Work[T]) -> T:
    """Run work to its end without pausing."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
