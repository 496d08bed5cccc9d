"""The sampler `levels`: its times, its agreement with plain frames, and its calibration."""

import math
import os
import time
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

import simulate
from benchmarks import hard_cases
from benchmarks.hard_cases import Case
from benchmarks.peer import slowness
from benchmarks.timing import Line

_RANDOM_CASES = 20
_SEEDS = int(os.environ.get("DMTKIT_SEEDS", "20"))
# At these, each of the diverse links errs about once in 100,000 frames.
_MILDER_DB = (1.9, 11.7, 3.0, 3.9)


def _measured(case: Case, **options: Any) -> tuple[float, ...]:
    """The value, its standard error, its limits, 1 if it is trusted, and its frames or else 1."""
    with warnings.catch_warnings(action="ignore"):
        found = case.run(**options)
    name = "fer" if "fer" in found else "outage"
    frames = found.frames.item() if name == "fer" else 1
    ends = ("", "_standard_error", "_low", "_high")
    return *(found[name + end].item() for end in ends), found.trusted.item(), frames


def _in_time(case: Case, precision: float, allowed: float) -> Line:
    started = time.perf_counter()
    value, error, _, _, trusted, _ = _measured(case, precision=precision, seed=0)
    taken = (time.perf_counter() - started) / slowness()
    measured = f"{value:.2e} +- {error / value:.0%} in {taken:.1f} s" + ", flagged" * (not trusted)
    measured += f"; exact {case.exact:.2e}" * (not math.isnan(case.exact))
    is_met = bool(trusted and error <= precision * value and taken <= allowed)
    return Line(case.name, measured, f"{precision:.0%}, {allowed:g} s", is_met)


def hard_errors() -> Iterator[Line]:
    """Times are scaled to a machine on which fpylll's frame takes 400 us."""
    for case in hard_cases.outages():
        yield _in_time(case, 0.1, 10)
    for case, allowed in zip(hard_cases.links(), (20, 20, 20, 120), strict=False):
        yield _in_time(case, 0.15, allowed)


def levels_against_plain() -> Iterator[Line]:
    for (name, link), snr_db in zip(hard_cases.diverse_links().items(), _MILDER_DB, strict=True):
        options = link | {"code": "vblast", "fec": "nr", "decoders": "mmse", "snr_db": snr_db}
        ours, plain = (
            simulate.sweep(sampler=sampler, errors=100, max_frames=10**7, **options)
            for sampler in ("levels", "plain")
        )
        gap = abs(ours.fer - plain.fer) / np.hypot(
            ours.fer_standard_error, plain.fer_standard_error
        )
        measured = ", plain ".join(
            f"{x.fer.item():.2e} +- {(x.fer_standard_error / x.fer).item():.0%}"
            for x in (ours, plain)
        )
        yield Line(f"{name}, {snr_db} dB", measured, "agree", gap.item() < 3)


def calibrated(cases: Iterable[Case], seeds: int = _SEEDS) -> Iterator[Line]:
    """Without an exact value, the reference pools the frames of all other seeds.

    A mean of their values would share any bias of the stopping rule.
    """
    covers, flags = [], []
    for case in cases:
        started, runs = time.perf_counter(), []
        for seed in range(1, seeds + 1):
            runs.append(_measured(case, precision=0.15, seed=seed))
        values, errors, lows, highs, trusted, frames = np.transpose(runs)
        others = (values @ frames - values * frames) / (frames.sum() - frames)
        truth = others if math.isnan(case.exact) else np.full(seeds, case.exact)
        covers.append(np.mean((lows <= truth) & (truth <= highs)))
        flags.append(1 - trusted.mean())
        spread = values.std(ddof=1) / np.sqrt(np.square(errors).mean())
        measured = (
            f"{values.mean():.2e}, {values.mean() / truth.mean():.2f}x, spread {spread:.1f}; "
        )
        measured += f"{covers[-1]:.0%} cover, {flags[-1]:.0%} flagged; "
        measured += f"{(time.perf_counter() - started) / seeds:.1f} s"
        yield Line(case.name + "  ", measured, "80%", covers[-1] >= 0.8)
    yield Line("intervals that cover", f"{np.mean(covers):.1%}", "90%", np.mean(covers) >= 0.9)
    yield Line("points that are flagged", f"{np.mean(flags):.1%}", "10%", np.mean(flags) <= 0.1)


def hard_calibration() -> Iterator[Line]:
    """It takes three hours on two cores, most of it for the two links that stay flagged."""
    with warnings.catch_warnings(action="ignore"):
        random = [hard_cases.random_case(index) for index in range(_RANDOM_CASES)]
    yield from calibrated(chain(hard_cases.outages(), hard_cases.links(), random))
