"""Progress: a bar on a terminal, a line a point in a log, one line in a notebook."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import IO, cast

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from dmtkit._support.command import Diagnostics
from dmtkit._support.notebook import in_notebook

# Takes a description of the step under way, and how many seconds it still needs: 0 once it is
# finished, and None while that is unknown.
Report = Callable[[str, float | None], None]
_FIRST_SECONDS, _QUIET_SECONDS = 4, 30


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.2, 47, 200, 2e4, 1e6)]
    ['1 s', '47 s', '3 min', '6 h', '12 days']
    """
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class _Clock:
    """The time left, if the steps to come take as long as the longer of this and the last."""

    def __init__(self, steps: int) -> None:
        self._steps, self._started, self._last = steps, time.monotonic(), 0.0

    def note(self, needed: float | None) -> str:
        if needed is None:
            return ""
        length = time.monotonic() - self._started + needed
        left = needed + (self._steps - 1) * max(length, self._last)
        if not needed:
            self._steps, self._started, self._last = self._steps - 1, time.monotonic(), length
        return f"; about {duration(left)} left" if left >= 1 else ""


@contextmanager
def _one_line(steps: int) -> Iterator[Report]:
    """A notebook rewrites a line after a carriage return."""
    clock, stream, done, due = _Clock(steps), Diagnostics(), 0, 0.0

    def report(text: str, needed: float | None) -> None:
        nonlocal done, due
        done += needed == 0
        text += clock.note(needed)
        if needed == 0 or time.monotonic() > due:
            stream.write(f"\r{done} of {steps} done. {text:70}")
            due = time.monotonic() + 0.5

    try:
        yield report
    finally:
        stream.write("\n")


def progress_report(steps: int, shown: bool | None) -> AbstractContextManager[Report]:
    """None shows it only in a notebook."""
    if in_notebook() and shown is not False:
        return _one_line(steps)
    return _bar(steps) if shown else nullcontext(lambda text, needed: None)


@contextmanager
def _bar(steps: int) -> Iterator[Report]:
    console = Console(file=cast(IO[str], Diagnostics()), highlight=False, markup=False, emoji=False)
    columns = (
        BarColumn(10),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stderr=False,
        disable=not console.is_terminal,
    ) as bar:
        task, clock = bar.add_task("", total=steps), _Clock(steps)
        due = time.monotonic() + _FIRST_SECONDS

        def report(text: str, needed: float | None) -> None:
            nonlocal due
            text += clock.note(needed)
            bar.update(task, description=text, advance=needed == 0)
            if needed == 0:
                console.print(text, soft_wrap=True)
                due = time.monotonic() + 2 * _FIRST_SECONDS
            elif needed and not console.is_terminal and time.monotonic() > due:
                console.print(text, soft_wrap=True)
                due = time.monotonic() + _QUIET_SECONDS

        yield report
