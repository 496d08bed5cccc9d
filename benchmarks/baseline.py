"""Timers in another checkout, which take turns with ours.

`DMTKIT_BASELINE` names a folder with commit 180926f, built by `make kernels`.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SERVER = """
import sys, time
for _ in sys.stdin:
    started = time.perf_counter()
    units = work()
    print((time.perf_counter() - started) / units, flush=True)
"""
FOLDER = os.environ.get("DMTKIT_BASELINE")


@contextmanager
def timer_in(folder: str, script: str) -> Iterator[Callable[[], float]]:
    """Gives the seconds for a unit of the script's `work`, which returns how many it did."""
    words, pipe = [sys.executable, "-c", script + _SERVER], subprocess.PIPE
    with subprocess.Popen(words, cwd=folder, stdin=pipe, stdout=pipe, text=True) as server:

        def timer() -> float:
            assert server.stdin
            assert server.stdout
            print(file=server.stdin, flush=True)
            return float(server.stdout.readline())

        yield timer
