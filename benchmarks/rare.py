"""Rare errors that only an aim at rivals sees, and the user's own detector."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import simulate
from benchmarks.timing import Line, in_turns, seconds
from dmtkit._support.arrays import Array
from simulate.engine.batch import Batch, run_batch
from simulate.link import Link
from simulate.qam.point import QamPoint


def _timed(**options: Any) -> tuple[xr.Dataset, float]:
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        point = simulate.sweep(**options).isel(decoder=0, snr_db=0)
    return point, time.perf_counter() - started


def reaches(what: str, name: str, precision: float, limit: float, **options: Any) -> Line:
    point, taken = _timed(precision=precision, max_time=limit, **options)
    value, trusted = point[name].item(), bool(point[f"{name}_trusted"])
    error = point[f"{name}_standard_error"].item() / value
    measured = f"{value:.2e} +- {error:.0%} in {taken:.1f} s{'' if trusted else ', flagged'}"
    met = trusted and error <= precision and taken <= limit
    return Line(what, measured, f"{precision:.0%}, {limit:g} s", met)


def short_codes() -> Iterator[Line]:
    link = {"T": 2, "L": 1, "rate": 4, "decoders": "sphere"}
    for snr_db in (30, 50, 70):
        yield reaches(f"8 dimensions at {snr_db} dB", "fer", 0.1, 5, snr_db=snr_db, **link)


def large_rare_errors() -> Iterator[Line]:
    coherent = {"M": 4, "N": 4, "snr_db": 20, "decoders": "coherent"}
    yield reaches("coherent, 4x4 at 20 dB", "fer", 0.2, 120, **coherent)
    guarded = {"L": 3, "snr_db": 24, "decoders": "guarded:guard=auto"}
    yield reaches("undetected, guard=auto, L = 3 at 24 dB", "undetected", 0.2, 120, **guarded)


def short_and_long_runs() -> Iterator[Line]:
    """`timeout` on the paper's link at 60 dB, where most errors are on strong channels."""

    def run(frames: int, seed: int) -> tuple[float, float]:
        counts = {"min_frames": frames, "max_frames": frames}
        point = _timed(snr_db=60, decoders="timeout", seed=seed, **counts)[0]
        return point.fer.item(), point.fer_standard_error.item()

    values, errors = np.transpose([run(10_000, seed) for seed in range(10)])
    value, error = run(250_000, 10)
    scores = (values - value) / np.hypot(errors, error)
    yield Line("250,000 frames", f"{value:.2e} +- {error / value:.1%}")
    measured = f"mean {values.mean():.2e}; from {scores.min():.1f} to {scores.max():.1f} errors off"
    yield Line("10,000 frames, ten seeds", measured, "3", bool(np.abs(scores).max() < 3))


def _mmse(y: Array, H: Array, noise_variance: float) -> Array:
    adjoint = H.conj().swapaxes(1, 2)
    gram = adjoint @ H + noise_variance * np.eye(H.shape[2])
    return np.linalg.solve(gram, adjoint @ y[..., None])[..., 0]


def own_detector() -> Iterator[Line]:
    link = {"code": "vblast", "M": 2, "N": 4, "snr_db": 44, "decoders": _mmse}
    yield reaches("mmse in numpy, 2x4 at 44 dB", "ber", 0.1, 10, **link)
    square, nothing = Link(code="vblast", M=4, N=4), np.zeros(0)
    point = QamPoint(
        link=square, snr_db=20.0, sampler="plain", seed=0, shaping=nothing, generator=nothing
    )
    rules = {"idle": simulate.own_detector(lambda y, H, variance: y).rules(square, 20)}
    size = square.family.batch_size
    batch = Batch(point, 0, rules, {"idle": 0}, size)
    (each,) = in_turns(partial(seconds, partial(run_batch, batch, "")))
    micro = 1e6 * each / size
    yield Line("a plain 4x4 frame around an idle detector", f"{micro:.1f} us", "5 us", micro < 5)
