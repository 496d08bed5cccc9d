"""How the simulator's cost grows with decoders, threads, frames and dimension."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import simulate
from benchmarks.peer import paper_point, slowness
from benchmarks.timing import Line, command, in_turns, seconds
from simulate.engine.batch import Batch, run_batch
from simulate.lattice.family import DEFAULT_DECODERS
from simulate.lattice.sampler import proposal
from simulate.lattice.searches._reduction import triangular_factors
from simulate.link import Link
from simulate.study.decoders import parse_decoder


def _sweep(frames: int, decoders: Any = "sphere", workers: int = 1) -> Callable[[], float]:
    options = {"snr_db": 20, "sampler": "plain", "min_frames": frames, "max_frames": frames}
    return lambda: seconds(lambda: simulate.sweep(decoders=decoders, workers=workers, **options))


def decoders() -> Iterator[Line]:
    alone = [_sweep(10_000, spec) for spec in DEFAULT_DECODERS]
    together, *each = in_turns(_sweep(10_000, DEFAULT_DECODERS), *alone, turns=3)
    ratio = together / max(each)
    yield Line("all decoders over the dearest alone", f"{ratio:.2f}x", "at most 2x", ratio <= 2)


def threads() -> Iterator[Line]:
    one, two = in_turns(_sweep(60_000), _sweep(60_000, workers=2), turns=5)
    yield Line("two threads over one", f"{one / two:.2f}x", "1.8x", one / two >= 1.8)


def frames() -> Iterator[Line]:
    few, many = in_turns(_sweep(20_000, workers=2), _sweep(200_000, workers=2), turns=3)
    yield Line("ten times the frames: time", f"{many / few:.1f}x", "about 10x", many / few <= 11)
    with tempfile.TemporaryDirectory() as folder:
        run = ["-m", "simulate.run", "--overwrite"]
        fixed = [*run, "--snr", "20", "--decoder", "sphere", "--sampler", "plain", "--min-frames"]
        small, large = (command([*fixed, count], folder)[1] for count in ("5e4", "5e5"))
        measured = f"{large / small:.2f}x ({large:.0f} MB)"
        yield Line("ten times the frames: memory", measured, "about 1x", large / small < 1.05)
        elapsed, peak = command([*run, "--plot", "results.png"], folder)
    yield Line("the default run: time", f"{elapsed:.0f} s", "45 s", elapsed < 45 * slowness())
    yield Line("the default run: memory", f"{peak:.0f} MB", "300 MB", peak < 300)


def _frame_cost(link: Link, spec: str) -> str:
    size, rules = link.family.batch_size, parse_decoder(spec).rules(link, 24.0)
    batch = Batch(paper_point(link, 24.0), 0, {spec: rules}, {spec: 0}, size)
    (elapsed,) = in_turns(lambda: seconds(lambda: run_batch(batch, "")), turns=3)
    overflows = run_batch(batch, "")[spec].count("overflow") / size
    return f"{spec} {elapsed / size * 1e6:.0f} us" + f" ({overflows:.0%} cut)" * bool(overflows)


def dimension() -> Iterator[Line]:
    for T in (1, 2, 3, 4, 5, 6, 8):
        costs = (_frame_cost(Link(T=T), spec) for spec in ("timeout", "sphere"))
        yield Line(f"a frame at m = {8 * T}, 24 dB", ", ".join(costs))


def rare_errors() -> Iterator[Line]:
    found = []

    def sample() -> None:
        proposal._build.cache_clear()
        found.append(simulate.sweep(snr_db=40, decoders="coherent", workers=2, seed=len(found)))

    sampled, plain = in_turns(lambda: seconds(sample), _sweep(20_000, "coherent", 2), turns=5)
    fer = sum(result.fer.item() for result in found) / len(found)
    years = 100 / fer * plain / 20_000 / (365.25 * 86400)
    measured = f"{sampled:.1f} s for {fer:.1e}; plain sampling: {years:.0f} years"
    yield Line("coherent at 40 dB to 10%", measured, "3 s", sampled < 3 * slowness())


def undetected() -> Iterator[Line]:
    for guard, target in ((20, 20), (30, 90)):
        runs = []
        for seed in range(3):
            options = {"rate": 16, "snr_db": 48, "decoders": f"guarded:guard={guard}"}
            started = time.perf_counter()
            point = simulate.sweep(workers=2, seed=seed, **options).squeeze()
            runs.append((time.perf_counter() - started, point))
        elapsed, point = max(runs, key=lambda run: run[0])
        error = float(point.undetected_standard_error / point.undetected)
        measured = f"{elapsed:.1f} s for {float(point.undetected):.1e} to {error:.0%}, slowest of 3"
        met = elapsed < target * slowness() and error <= 0.1
        yield Line(f"undetected errors of guard {guard}", measured, f"{target} s", met)


def factorisations() -> Iterator[Line]:
    """What justifies two layouts of Householder QR."""
    for size in (8, 24, 64):
        matrices = np.random.default_rng(0).normal(size=(200_000 // size**2, size, size))

        def timer(by_columns: bool, matrices: np.ndarray = matrices) -> float:
            return seconds(partial(triangular_factors, matrices.copy(), by_columns))

        rows, columns = in_turns(partial(timer, False), partial(timer, True), turns=25)
        what = f"QR by rows over QR by columns, m = {size}"
        yield Line(what, f"{rows / columns:.2f}", "> 1", rows > columns)
