"""Runs a kernel over the chunks of a user's array."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

from dmtkit._support.arrays import Array


def run_in_threads(
    run: Callable[[int], None],
    starts: Iterable[int],
    threads: int,
    stop: Array,
    *,
    is_brief: bool = False,
) -> None:
    """Even one thread is not this one, so that Ctrl-C can end a long search by setting `stop`.

    Chunks that are sure to be brief need no such thread, whose start costs more than they do.
    """
    if is_brief and threads == 1:
        for start in starts:
            run(start)
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(run, starts))
        finally:
            stop[0] = 1
