"""Links of over 32 dimensions: first looks, long codes, the sampler's cost, and pruning."""

import math
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import simulate
from benchmarks.peer import paper_point, slowness
from benchmarks.timing import Line, command, in_turns, seconds
from simulate.engine.point import Frames, Point, rule_table
from simulate.lattice.codes.shaping import transmitter_of
from simulate.link import Link
from simulate.study.decoders import parse_decoder

_RUN = ["-m", "simulate.run", "--overwrite"]


def first_looks() -> Iterator[Line]:
    for flags in ("--M 4 --N 4", "--L 3", "--T 6"):
        with tempfile.TemporaryDirectory() as folder:
            elapsed, peak = command([*_RUN, *flags.split(), "--plot", "a.png"], folder)
            trusted = simulate.load(Path(folder) / "results.nc").trusted
        flagged = f"{int((trusted == 0).sum())} of {trusted.size} points flagged"
        measured = f"{elapsed:.0f} s, {peak:.0f} MB, {flagged}"
        yield Line(
            f"a first look at {flags}",
            measured,
            "120 s, 1 GB",
            elapsed < 120 * slowness() and peak < 1e3,
        )


def first_lines() -> Iterator[Line]:
    for flags in ("--M 4 --N 4", "--T 16 --transmitter exact", "--T 8 --decoder sphere"):
        with tempfile.TemporaryDirectory() as folder:
            started, words = time.perf_counter(), [sys.executable, *_RUN, *flags.split()]
            with subprocess.Popen(words, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
                lines = (
                    line for line in process.stderr or () if " dB: " in line or "setting" in line
                )
                line, first = next(lines), time.perf_counter() - started
                while " left" not in line:
                    line = next(lines)
                estimate = time.perf_counter() - started
                process.kill()
        measured = f"progress at {first:.1f} s, an estimate at {estimate:.1f} s"
        yield Line(flags, measured, "3 s, 10 s", max(first / 3, estimate / 10) < slowness())


def _long_code(size: int, errors: int = 100, judged: bool = False, **link: Any) -> Line:
    options = {"snr_db": 18, "decoders": "coherent", "sampler": "plain", "workers": 2, **link}
    simulate.sweep(T=size // 8, max_frames=1, **options)
    started = time.perf_counter()
    point = simulate.sweep(T=size // 8, min_frames=0, errors=errors, **options).squeeze()
    each = 2e3 * (time.perf_counter() - started) / int(point.frames)
    rate, share = float(point.fer), float(point.overflows / point.errors)
    line = Line(
        ", ".join([f"coherent at m = {size}", *link.values()]),
        f"{rate:.2e} +- {errors**-0.5:.0%}, {share:.0%} overflows, {each:.1f} ms a frame",
    )
    if not judged:
        return line
    met = rate <= 1e-3 and share < 0.1 and each < 5 * slowness()
    return line._replace(target="1e-3, 5 ms", met=met)


def long_codes() -> Iterator[Line]:
    set_up = seconds(lambda: simulate.sweep(T=16, snr_db=18, decoders="coherent", max_frames=1))
    yield Line("setting up m = 128", f"{set_up:.1f} s", "10 s", set_up < 10 * slowness())
    yield _long_code(64, errors=600, judged=True)
    for size in (96, 128):
        yield _long_code(size)


def long_code_choices() -> Iterator[Line]:
    yield _long_code(32)
    for link in ({"reduction": "bkz"}, {"lattice": "coupled"}):
        for size in (64, 96, 128):
            yield _long_code(size, **link)


def _frame_time(drawn: Point, point: Point, batches: list[Frames]) -> float:
    """To draw batches as `drawn` does, and decode these."""
    rules = rule_table([parse_decoder("coherent").rules(point.link, point.snr_db)])
    taken = seconds(lambda: [(drawn.frames(0), point.loop(each).decode(rules)) for each in batches])
    return taken / sum(len(each.weight) for each in batches)


def sampled_frames() -> Iterator[Line]:
    """The plain frame gets the sampled frame's channel, but keeps its own noise.

    One long search can double a batch's time, so there are many batches.
    """
    for M, T, L in ((2, 3, 2), (2, 3, 3), (4, 2, 2), (4, 3, 2), (8, 1, 2)):
        plain = paper_point(Link(M=M, N=M, T=T, L=L, rate=4 * M), 20.0)
        sampled = replace(plain, sampler="importance")
        batches = [sampled.frames(k) for k in range(4000 // plain.link.family.batch_size)]
        quiet = [replace(each, noise=plain.frames(k).noise) for k, each in enumerate(batches)]
        ours, same, usual = in_turns(
            partial(_frame_time, sampled, plain, batches),
            partial(_frame_time, plain, plain, batches),
            partial(_frame_time, plain, plain, quiet),
            turns=1,
        )
        measured = f"{ours / usual:.2f}x ({ours * 1e6:,.0f} us); the draws alone {ours / same:.2f}x"
        yield Line(f"a sampled frame, {M}x{M}, T = {T}, L = {L}", measured, "2x", ours <= 2 * usual)


def pruned_transmitter() -> Iterator[Line]:
    for size, count in ((32, 2000), (36, 1000), (40, 300), (44, 100)):
        basis = simulate.named_lattice(f"loeliger:block={size}", size)
        shaping = simulate.shaping_lattice(basis, pruned=True)
        targets = np.random.default_rng(1).random((count, size)) @ shaping
        powers, times = [], []
        for pruned in (True, False):
            started = time.perf_counter()
            points = transmitter_of(shaping, pruned).closest(targets, 10**10)[0]
            times.append((time.perf_counter() - started) / count * 1e6)
            powers.append(np.square(points - targets).sum(axis=1))
        excess = (powers[0] - powers[1]) / powers[1].mean() * 10 / math.log(10)
        loss = f"{excess.mean():.3f} +- {excess.std() / math.sqrt(count):.3f} dB"
        measured = f"{loss}; {times[0]:.0f} us, exact {times[1]:,.0f} us"
        yield Line(f"the pruned transmitter, a block of {size}", measured)


def pruned_sphere() -> Iterator[Line]:
    """All decoders share the frames, so the counts compare closely."""
    specs = ["sphere", "sphere:prune=0.01", "sphere:prune=0.1", "sphere:prune=0.3"]
    with warnings.catch_warnings(action="ignore"):
        results = simulate.sweep(
            T=4, snr_db=20, decoders=specs, sampler="plain", min_frames=20_000, max_frames=20_000
        ).squeeze()
    for spec in specs:
        point = results.sel(decoder=spec)
        measured = f"{int(point.errors)} errors, {float(point.mean_nodes):,.0f} nodes a frame"
        yield Line(f"{spec} at m = 32, 20 dB", measured)
