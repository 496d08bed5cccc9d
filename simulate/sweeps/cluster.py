"""Batches on a Dask cluster, however far away its scheduler is.

Only a thread of the pool ever waits for the scheduler. It fetches all finished batches in one
request, and enough batches are kept under way to cover the delay.
"""

import queue
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

import dmtkit
from dmtkit._support.checks import InputError, shown
from simulate.engine.batch import halt
from simulate.sweeps.shipping import pickled, unpickled

Functions = Mapping[str, Callable[..., Any]]  # the user's, by the names of their decoders
_CENSUS_SECONDS = 2
# A batch spends about four round trips on its way. The rest is to spare.
_ROUND_TRIPS = 6
_LEAST_A_THREAD, _MOST_A_THREAD = 3, 300


def _version_reader() -> Callable[[], str]:
    # A nested function travels whole, so it also runs where dmtkit is missing.
    def installed_version() -> str:
        import importlib

        try:
            importlib.import_module("simulate.engine.batch")
            return str(importlib.import_module("dmtkit").__version__)
        except ImportError:
            return ""

    return installed_version


def _check_versions(versions: Mapping[str, Any], wanted: str) -> None:
    for place, version in versions.items():
        if version != wanted:
            has = f"has dmtkit {version}" if version else "cannot import dmtkit"
            raise InputError(f"{place} {has}, and this run needs {wanted}; install that there")


def _on_worker(wanted: str, call: bytes, *functions: bytes) -> tuple[Any, float]:
    """A worker that has just joined may get a batch before it is asked for its version."""
    _check_versions({"a Dask worker": dmtkit.__version__}, wanted)
    function, arguments = unpickled(call, functions)
    started = time.monotonic()
    return function(*arguments), time.monotonic() - started


class Cluster:
    def __init__(self, client: Any, functions: Functions) -> None:
        self._client, self._version = client, dmtkit.__version__
        self._threads: dict[str, int] = {}
        self._round_trip, self._batch_seconds = 0.0, 1.0
        self._waiting: dict[Any, Future[Any]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._failure: BaseException | None = None
        self._closed = False
        version = client.run_on_scheduler(_version_reader())
        _check_versions({"the Dask scheduler": version}, self._version)
        self._census()
        self._functions = list(functions.values())
        # Tasks, unlike scattered data, are run again when the workers that held them are gone.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shipped = [
                client.submit(bytes, pickled(function, f"the decoder {name}"), pure=False)
                for name, function in functions.items()
            ]
        threading.Thread(target=self._collect, daemon=True).start()

    def _census(self) -> None:
        """Workers come and go, as a batch queue grants and ends their jobs."""
        started = time.monotonic()
        threads = self._client.nthreads()
        self._round_trip = time.monotonic() - started
        if new := [address for address in threads if address not in self._threads]:
            versions = self._client.run(_version_reader(), workers=new, on_error="ignore")
            _check_versions({f"the Dask worker {a}": v for a, v in versions.items()}, self._version)
        self._threads = threads

    def _collect(self) -> None:
        due = time.monotonic() + _CENSUS_SECONDS
        try:
            while not self._closed:
                with suppress(queue.Empty):
                    first = self._finished.get(timeout=0.2)
                    rest = [self._finished.get() for _ in range(self._finished.qsize())]
                    self._fetch([first, *rest])
                if time.monotonic() > due:
                    self._census()
                    due = time.monotonic() + _CENSUS_SECONDS + 10 * self._round_trip
        except BaseException as error:
            self._failure = self._cause(error)

    def _cause(self, error: BaseException) -> BaseException:
        """A worker without dmtkit fails a batch in many ways, so ask the workers first."""
        try:
            self._census()
        except InputError as cause:
            return cause
        except Exception:
            return CancelledError()
        return error

    def _fetch(self, finished: list[Any]) -> None:
        results = self._client.gather(finished)
        self._batch_seconds = sum(seconds for _, seconds in results) / len(results)
        for remote, (result, _) in zip(finished, results, strict=True):
            self._waiting.pop(remote).set_result(result)

    def width(self) -> int:
        if self._failure:
            raise self._failure
        in_transit = _ROUND_TRIPS * self._round_trip / max(self._batch_seconds, 1e-6)
        each = min(_LEAST_A_THREAD + int(in_transit), _MOST_A_THREAD)
        return max(each * sum(self._threads.values()), 2)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        call = pickled((function, arguments), "a part of the link", self._functions)
        remote = self._client.submit(_on_worker, self._version, call, *self._shipped, pure=False)
        local = self._waiting[remote] = Future()
        remote.add_done_callback(self._finished.put)
        return local

    def halt(self, token: str) -> None:
        def tell_workers() -> None:
            with suppress(Exception):  # a worker that cannot be reached has nothing to stop
                self._client.run(halt, token, on_error="ignore")

        messenger = threading.Thread(target=tell_workers, daemon=True)
        messenger.start()
        messenger.join(0.3 + 2 * self._round_trip)

    def close(self) -> None:
        self._closed = True
        for remote in (*self._waiting, *self._shipped):
            remote.release()


def _connect(address: Any) -> Any:
    if not isinstance(address, str):
        raise InputError(f"scheduler must be an address or a Dask client, not {shown(address)}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install dmtkit's extra `cluster`") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


@contextmanager
def open_cluster(scheduler: Any, functions: Functions | None = None) -> Iterator[Cluster]:
    """A client that the caller passed in is left open."""
    client = scheduler if hasattr(scheduler, "nthreads") else _connect(scheduler)
    try:
        cluster = Cluster(client, functions or {})
        try:
            yield cluster
        finally:
            cluster.close()
    except CancelledError as error:
        raise RuntimeError("the Dask scheduler was lost; run again to resume") from error
    finally:
        if client is not scheduler:
            client.close()
