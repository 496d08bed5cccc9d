"""How long the commands and the exact theory keep a user waiting."""

import statistics
from collections.abc import Iterator
from functools import partial

import dmtkit
from benchmarks.timing import Line, command, seconds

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
