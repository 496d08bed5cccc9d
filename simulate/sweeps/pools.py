"""Where batches run: on this machine's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from simulate.engine.batch import halt
from simulate.sweeps.cluster import Functions, open_cluster


class Pool(Protocol):
    def width(self) -> int:
        """How many batches to keep under way."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any: ...

    def halt(self, token: str) -> None:
        """Make the batches that run under `token` return at once."""


class _Threads:
    def __init__(self, executor: ThreadPoolExecutor, workers: int) -> None:
        self._executor, self._workers = executor, workers

    def width(self) -> int:
        return 2 * self._workers

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._executor.submit(function, *arguments)

    def halt(self, token: str) -> None:
        halt(token)


@contextmanager
def open_pool(
    workers: int, scheduler: Any = None, functions: Functions | None = None
) -> Iterator[Pool]:
    if scheduler is None:
        with ThreadPoolExecutor(workers) as executor:
            yield _Threads(executor, workers)
    else:
        with open_cluster(scheduler, functions) as cluster:
            yield cluster
