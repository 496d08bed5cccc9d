"""Progress on standard error: a live bar on a terminal, and a line a point anywhere."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

# Takes a description of the step under way, and whether that step is now finished.
Report = Callable[[str, bool], None]
_QUIET_SECONDS = 30


@contextmanager
def progress_report(steps: int, shown: bool) -> Iterator[Report]:
    if not shown:
        yield lambda text, finished: None
        return
    console = Console(stderr=True, highlight=False, markup=False, emoji=False)
    columns = (
        BarColumn(20),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, last_line = bar.add_task("", total=steps), time.monotonic()

        def report(text: str, finished: bool) -> None:
            nonlocal last_line
            bar.update(task, description=text, advance=finished)
            if finished or (
                not console.is_terminal and time.monotonic() > last_line + _QUIET_SECONDS
            ):
                console.print(text, soft_wrap=True)
                last_line = time.monotonic()

        yield report
