"""Workers on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from .workers import Workers


class DaskWorkers(Workers):
    """A Dask cluster, whose workers need cnviz installed. The scheduler itself reruns what a lost worker held."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError('scheduler needs Dask: in the checkout, run pip install ".[dask]"') from None
        try:
            self._client = Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ValueError(f"scheduler {address} did not answer: check the address, and that it runs") from error
        threads = sum(self._client.nthreads().values())
        if not threads:
            self._client.close()
            raise ValueError(f"scheduler {address} has no workers: start some with `dask worker {address}`")
        self._executor, self.window = self._client.get_executor(pure=False), 4 * threads

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        self._client.close()
