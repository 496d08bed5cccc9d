"""Progress on standard error: a live bar on a terminal, and a line a point anywhere."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, cast

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from dmtkit.command import Diagnostics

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
def progress_report(steps: int, shown: bool) -> Iterator[Report]:
    if not shown:
        yield lambda text, needed: None
        return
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
