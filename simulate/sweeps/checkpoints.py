"""Keeping a long job's file current, and ending the job cleanly on a signal."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from dmtkit._support.netcdf import write_netcdf
from simulate.link.limits import DetectorError

CHECKPOINT_SECONDS = 3.0


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a sweep or a tuning.

    Args:
        dataset: What had been counted. It is kept as the attribute `dataset`.
        out: The file that holds the same, if there is one.

    Example:
        >>> import simulate
        >>> try:
        ...     results = simulate.sweep(T=1, snr_db=10, decoders="dfe")
        ... except simulate.Interrupted as stop:
        ...     results = stop.dataset
    """

    def __init__(self, dataset: xr.Dataset, out: Path | None) -> None:
        kept = f"{out} holds the results so far, and the same run resumes from it"
        super().__init__(f"interrupted; {kept if out else 'the results so far are in .dataset'}")
        self.dataset = dataset


class Checkpoints:
    """`snapshot` gives the job's state as a Dataset with this status."""

    def __init__(self, snapshot: Callable[[str], xr.Dataset], out: Path | None) -> None:
        self.snapshot, self._out, self._due = snapshot, out, 0.0

    def write(self, status: str) -> xr.Dataset:
        started = time.monotonic()
        dataset = self.snapshot(status)
        if self._out:
            write_netcdf(dataset, self._out)
        # The workers wait for a write, so writes get a fiftieth of the time. The first one also
        # imports, and does not count.
        cost = time.monotonic() - started if self._due else 0
        self._due = time.monotonic() + max(CHECKPOINT_SECONDS, 50 * cost)
        return dataset

    def write_if_due(self) -> None:
        if self._out and time.monotonic() > self._due:
            with _interrupts_held():
                self.write("running")

    @contextmanager
    def kept_on_failure(self) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            raise Interrupted(self.write("interrupted"), self._out) from None
        except DetectorError as error:
            error.dataset = self.write("interrupted")
            raise
        except Exception:
            self.write("interrupted")
            raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """The first write imports libraries, and one that is cut short there stays unusable."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    held = [n for n in numbers if signal.getsignal(n) is signal.default_int_handler]
    arrived = []
    for number in held:
        signal.signal(number, lambda number, _: arrived.append(number))
    try:
        yield
    finally:
        for number in held:
            signal.signal(number, signal.default_int_handler)
    if arrived:
        raise KeyboardInterrupt


@contextmanager
def sigterm_interrupts() -> Iterator[None]:
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
