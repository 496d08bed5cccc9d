"""Progress: a bar on a terminal, a line a point in a log, one line in a notebook."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import IO, cast

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from dmtkit._support.command import Diagnostics
from dmtkit._support.notebook import in_notebook

# Takes a description of the step under way, and how many seconds it still needs: 0 once it is
# finished, and None while that is unknown.
Report = Callable[[str, float | None], None]
# A log gets its first line, its first estimate and its later lines after so many seconds.
_START_SECONDS, _FIRST_SECONDS, _QUIET_SECONDS = 1.8, 3, 30
_STEADY_STEPS = 3
_LEAST_SHOWN = 1.0  # seconds left
# A smaller part of the set-up says little about the rest.
_TELLING_SHARE = 0.05
SETTING_UP = "setting up"


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.2, 47, 200, 2e4, 1e6)]
    ['1 s', '47 s', '3 min', '6 h', '12 days']
    """
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def set_up_report(report: Report) -> Callable[[float], None]:
    """Takes the share of the set-up that is done."""
    started = time.monotonic()

    def done(share: float) -> None:
        if share == 1:
            report("", None)
        elif share >= _TELLING_SHARE:
            left = (time.monotonic() - started) * (1 - share) / share
            report(f"{SETTING_UP}; about {duration(left)} left of that", None)

    report(SETTING_UP, None)
    return done


class _Clock:
    """The time left: of the whole run where that can be told, and otherwise of this step.

    The steps to come can be told only if they are `alike`, and the last few have taken as long.
    """

    def __init__(self, steps: int, alike: bool) -> None:
        self._steps, self._alike, self._started = steps, alike, time.monotonic()
        self._lengths: deque[float] = deque(maxlen=_STEADY_STEPS)

    def note(self, text: str, needed: float | None) -> str:
        if not text or text.startswith(SETTING_UP):
            self._started = time.monotonic()
        if needed is None:
            return ""
        if not needed:
            self._lengths.append(time.monotonic() - self._started)
            self._steps, self._started = self._steps - 1, time.monotonic()
        later = self._steps - 1 if needed else self._steps
        lengths = self._lengths
        is_steady = len(lengths) == _STEADY_STEPS and max(lengths) <= 2 * min(lengths)
        if later and not (self._alike and is_steady):
            return f"; about {duration(needed)} left at this SNR" if needed >= _LEAST_SHOWN else ""
        left = needed + later * (sum(lengths) / len(lengths) if later else 0)
        return f"; about {duration(left)} left" if left >= _LEAST_SHOWN else ""


@contextmanager
def _one_line(steps: int, clock: _Clock) -> Iterator[Report]:
    """A notebook rewrites a line after a carriage return."""
    stream, done, due = Diagnostics(), 0, 0.0

    def report(text: str, needed: float | None) -> None:
        nonlocal done, due
        done += needed == 0
        text += clock.note(text, needed)
        if needed == 0 or time.monotonic() > due:
            stream.write(f"\r{done} of {steps} done. {text:70}")
            due = time.monotonic() + 0.5

    try:
        yield report
    finally:
        stream.write("\n")


def progress_report(
    steps: int, shown: bool | None, *, alike: bool = False
) -> AbstractContextManager[Report]:
    """None shows it only in a notebook. Steps are `alike` if their frames cannot differ by much."""
    clock = _Clock(steps, alike)
    if in_notebook() and shown is not False:
        return _one_line(steps, clock)
    return _bar(steps, clock) if shown else nullcontext(lambda text, needed: None)


class _Log:
    """Prints from a thread of its own, so that no long step is silent."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self.text, self._write = "", write
        self._printed, self._last, self._lock = "", time.monotonic(), threading.Lock()

    def finish(self, text: str) -> None:
        with self._lock:
            self._write(text)
            self.text, self._printed, self._last = "", text, time.monotonic()

    def _pause(self) -> float:
        """A first line and a first estimate, of the set-up and of the run, come sooner."""
        if not self._printed:
            return _START_SECONDS
        is_news = self._printed.startswith(SETTING_UP) and not self.text.startswith(SETTING_UP)
        if " left" in self.text and (is_news or " left" not in self._printed):
            return _FIRST_SECONDS
        return _QUIET_SECONDS

    def _beat(self, ended: threading.Event) -> None:
        while not ended.wait(0.1):
            with self._lock:
                if self.text and time.monotonic() > self._last + self._pause():
                    self._printed, self._last = self.text, time.monotonic()
                    self._write(self._printed)

    @contextmanager
    def beating(self) -> Iterator[None]:
        ended = threading.Event()
        thread = threading.Thread(target=self._beat, args=(ended,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()


@contextmanager
def _bar(steps: int, clock: _Clock) -> Iterator[Report]:
    console = Console(file=cast(IO[str], Diagnostics()), highlight=False, markup=False, emoji=False)
    columns = (
        BarColumn(10),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    bar = Progress(*columns, console=console, transient=True, redirect_stderr=False)
    task = bar.add_task("", total=steps)
    log = _Log(partial(console.print, soft_wrap=True))

    def report(text: str, needed: float | None) -> None:
        text += clock.note(text, needed)
        bar.update(task, description=text, advance=needed == 0)
        if needed == 0:
            log.finish(text)
        else:
            log.text = text

    with bar if console.is_terminal else log.beating():
        yield report
