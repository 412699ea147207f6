"""A call and its outcome as bytes, on their way to and from a worker."""

import pickle
import traceback
from collections.abc import Callable
from typing import Any

import cloudpickle


def question(function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """A call, as it travels to a worker."""
    request: bytes = cloudpickle.dumps((function, arguments))
    return request


def outcome(reply: bytes) -> Any:
    """The value in a worker's answer. Its error is raised."""
    value, error = pickle.loads(reply)
    if error is not None:
        raise error
    return value


def answer(request: bytes) -> bytes:
    """In a worker: make the call."""
    try:
        function, arguments = pickle.loads(request)
        return cloudpickle.dumps((function(*arguments), None))
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        try:
            reply: bytes = cloudpickle.dumps((None, error))
            pickle.loads(reply)
        except Exception:
            return pickle.dumps((None, RuntimeError(f"{type(error).__name__}: {error}")))
        return reply
