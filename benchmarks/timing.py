"""Timing that a noisy machine cannot tilt: the rivals take turns, and each keeps its median."""

import operator
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Line(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(*timers: Callable[[], float], turns: int = 7) -> list[float]:
    """The median of each timer's readings, after one turn to warm up.

    A shared machine has slow spells, so each turn is first scaled to the usual pace.
    """
    readings = [[timer() for timer in timers] for _ in range(turns + 1)][1:]
    paces = [statistics.geometric_mean(turn) for turn in readings]
    return [
        statistics.median(paces) * statistics.median(map(operator.truediv, column, paces))
        for column in zip(*readings, strict=True)
    ]


def command(arguments: Sequence[str], folder: str | None = None) -> tuple[float, float]:
    """The seconds and peak megabytes of `python arguments`, measured from a fresh parent."""
    script = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "code = subprocess.run(sys.argv[1:], capture_output=True).returncode;"
        "usage = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(code, time.perf_counter() - started, usage.ru_maxrss)"
    )
    words = [sys.executable, "-c", script, sys.executable, *arguments]
    code, elapsed, peak = subprocess.check_output(words, cwd=folder, text=True).split()
    if code not in ("0", "2"):
        raise RuntimeError(f"{' '.join(arguments)} failed with exit code {code}")
    return float(elapsed), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)
