"""How long the commands and the exact theory keep a user waiting."""

import contextlib
import io
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dmtkit
import simulate
from benchmarks.timing import Line, command, seconds
from simulate.results.tables import print_results

_COMMANDS = (
    ("simulate.run --help", 0.5),
    ("simulate.run --M 0", 0.5),
    ("dmtkit.curves", 2),
    ("dmtkit.curves --M 16 --N 16 --L 8", 10),
)


def start_up() -> Iterator[Line]:
    for words, target in _COMMANDS:
        elapsed = statistics.median(command(["-m", *words.split()])[0] for _ in range(5))
        yield Line(words, f"{elapsed:.2f} s", f"{target} s", elapsed < target)


def interrupt() -> Iterator[Line]:
    """In 64 dimensions without reduction, the signal comes in the middle of a long search."""
    flags = "--T 8 --snr 10 --reduction none --decoder sphere --max-nodes 2e7 --out stopped.nc"
    waits = []
    for ending in (signal.SIGINT, signal.SIGTERM):
        with tempfile.TemporaryDirectory() as folder:
            words = [sys.executable, "-m", "simulate.run", *flags.split()]
            run = subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL)
            while run.poll() is None and not Path(folder, "stopped.nc").exists():
                time.sleep(0.1)
            time.sleep(2)
            run.send_signal(ending)
            waits.append(seconds(run.wait))
        if run.returncode != 130:
            raise RuntimeError(f"the run ended with exit code {run.returncode}")
    yield Line("Ctrl-C or SIGTERM to exit", f"{max(waits):.2f} s", "2 s", max(waits) < 2)


def outage() -> Iterator[Line]:
    for size, target in ((2, 50), (8, 1000)):
        point = partial(dmtkit.outage_probability, size, size, rate=4 * size)
        point(1)
        elapsed = 1e3 * statistics.mean(seconds(partial(point, x + 0.5)) for x in range(5, 65, 5))
        yield Line(
            f"exact outage, {size}x{size}",
            f"{elapsed:.0f} ms a point",
            f"{target} ms",
            elapsed < target,
        )


def printing() -> Iterator[Line]:
    specs = [f"timeout:limit={limit}" for limit in range(10, 50)]
    link = {"M": 1, "N": 1, "T": 1, "rate": 4, "sampler": "plain", "max_frames": 10}
    results = simulate.sweep(snr_db="1:1:110", decoders=specs, **link)
    with contextlib.redirect_stdout(io.StringIO()):
        elapsed = seconds(partial(print_results, results))
    yield Line("a table of 40 decoders by 110 SNRs", f"{elapsed:.2f} s", "1 s", elapsed < 1)
