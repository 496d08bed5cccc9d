"""Where batches run: on this machine's threads, or on a Dask cluster."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from dmtkit.checks import InputError, shown
from simulate.engine.batch import halt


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


class _Cluster:
    def __init__(self, client: Any) -> None:
        self._client, self._width, self._next_count = client, 2, 0.0

    def width(self) -> int:
        # Workers come and go, as a batch queue grants and ends their jobs.
        if time.monotonic() > self._next_count:
            self._width = max(3 * sum(self._client.nthreads().values()), 2)
            self._next_count = time.monotonic() + 2
        return self._width

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False)

    def halt(self, token: str) -> None:
        def tell_workers() -> None:
            with suppress(Exception):  # a worker that cannot be reached has nothing to stop
                self._client.run(halt, token, on_error="ignore")

        messenger = threading.Thread(target=tell_workers, daemon=True)
        messenger.start()
        messenger.join(0.3)


def _connect(address: Any) -> Any:
    if not isinstance(address, str):
        raise InputError(f"scheduler must be an address or a Dask client, not {shown(address)}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install dmtkit's extra `cluster`") from None
    try:
        return Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


@contextmanager
def open_pool(workers: int, scheduler: Any = None) -> Iterator[Pool]:
    """A client that the caller passed in is left open."""
    if scheduler is None:
        with ThreadPoolExecutor(workers) as executor:
            yield _Threads(executor, workers)
        return
    client = scheduler if hasattr(scheduler, "nthreads") else _connect(scheduler)
    try:
        yield _Cluster(client)
    except CancelledError as error:
        raise RuntimeError("the Dask scheduler was lost; run again to resume") from error
    finally:
        if client is not scheduler:
            client.close()
