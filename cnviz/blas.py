"""Keep the BLAS thread pools of NumPy and SciPy from fighting.

Their wheels each bring an OpenBLAS whose idle threads spin. Code that alternates between the two runs many times
slower than on one thread. The thread counts belong to the whole process, so they are lowered by the first caller to
arrive and put back by the last to leave.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the search below finds it)
from threadpoolctl import ThreadpoolController

WIDE_FROM = 3_000_000
"""Entries of A from which its products are worth spreading over the cores."""

_lock = threading.Lock()


@dataclass
class _Pool:
    library: Any
    is_numpys: bool
    holders: int = 0
    saved: int = 1


@cache
def _pools() -> list[_Pool]:
    found = ThreadpoolController().select(user_api="blas", threading_layer="pthreads").lib_controllers
    found = [lib for lib in found if getattr(lib, "threading_layer", None) == "pthreads"]
    return [_Pool(lib, len(found) == 1 or "numpy" in lib.filepath.replace("\\", "/").split("/")[-2]) for lib in found]


@contextmanager
def calm(entries: int = 0) -> Iterator[None]:
    """Run BLAS on one thread. For a matrix of many `entries`, NumPy alone keeps the caller's thread count."""
    with _lock:
        held = [pool for pool in _pools() if not (pool.is_numpys and entries >= WIDE_FROM)]
        for pool in held:
            if not pool.holders:
                pool.saved = pool.library.get_num_threads()
                pool.library.set_num_threads(1)
            pool.holders += 1
    try:
        yield
    finally:
        with _lock:
            for pool in held:
                pool.holders -= 1
                if not pool.holders:
                    pool.library.set_num_threads(pool.saved)
