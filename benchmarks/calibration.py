"""Whether the intervals of weighted rates hold, on random links. It takes a quarter of an hour."""

import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import simulate
from benchmarks.timing import Line
from simulate.engine.estimates import like_a_count

_LINKS, _SEEDS = 30, 20
_SHORT = {"precision": 0.15, "min_frames": 4000, "max_frames": 40_000}
# A run that takes longer than this gets a reference of 10 times its frames, and not 100.
_DEAR_SECONDS = 0.25
_LAWS = ("rayleigh", "rayleigh", "rayleigh", "rician:k=2", "rayleigh:tx=0.5,rx=0.7")
_LATTICE_DECODERS = ("timeout", "guarded", "list", "sphere", "dfe", "coherent")
_DETECTORS = ("ml", "ml", "zf", "mmse", "sic", "kbest", "sic:reduction=lll")


class Found(NamedTuple):
    options: dict[str, Any]
    reference: xr.Dataset
    runs: xr.Dataset  # along `seed`

    def covers(self, low: Any, high: Any) -> float:
        """The share of the runs that are not flagged whose limits hold the reference."""
        inside = (low <= self.reference.fer.item()) & (self.reference.fer.item() <= high)
        return float(np.mean(np.asarray(inside)[self.runs.fer_trusted.values == 1]))

    @property
    def coverage(self) -> float:
        return self.covers(self.runs.fer_low, self.runs.fer_high)

    @property
    def bare_coverage(self) -> float:
        """Without the allowance for a heavy frame."""
        pairs = zip(self.runs.fer.values, self.runs.fer_standard_error.values, strict=True)
        return self.covers(*np.transpose([like_a_count(*pair) for pair in pairs]))


def _random_link(rng: np.random.Generator, *, lattice: bool) -> dict[str, Any]:
    def pick(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    link = {"N": pick(1, 2, 2, 3), "L": pick(1, 2, 2), "fading": pick(*_LAWS)}
    link["channel"] = pick("long-term", "long-term", "short-term")
    if lattice:
        link |= {"M": pick(1, 2, 2), "T": pick(1, 2, 2), "rate": pick(2, 4, 6, 8)}
        return link | {"combining": pick("ir", "ir", "chase"), "decoders": pick(*_LATTICE_DECODERS)}
    link |= {"code": pick("vblast", "vblast", "vblast", "alamouti", "golden")}
    link["M"] = pick(1, 2, 3) if link["code"] == "vblast" else 2
    return link | {"modulation": pick("bpsk", "qpsk", "16qam"), "decoders": pick(*_DETECTORS)}


def _run(**options: Any) -> xr.Dataset:
    return simulate.sweep(sampler="importance", **options).isel(decoder=0, snr_db=0)


def _snr_for(link: dict[str, Any], rate: float) -> float | None:
    """The first multiple of 6 dB at which a pilot has under this rate, or 1e-4 at the last."""
    for snr_db in range(12, 115, 6):
        found = _run(snr_db=snr_db, max_frames=2000, seed=10**6, **link).fer.item()
        if found < rate:
            break
    return snr_db if 1e-15 < found < 1e-4 else None


def _measure(options: dict[str, Any]) -> Found:
    runs, seconds = [], []
    for seed in range(_SEEDS):
        started = time.perf_counter()
        runs.append(_run(seed=seed, **_SHORT, **options))
        seconds.append(time.perf_counter() - started)
    frames = int(np.median([run.frames for run in runs]))
    frames *= 10 if np.median(seconds) > _DEAR_SECONDS else 100
    reference = _run(seed=1000, min_frames=frames, max_frames=frames, **options)
    names = ["fer", "fer_low", "fer_high", "fer_standard_error", "fer_trusted"]
    return Found(options, reference, xr.concat([run[names] for run in runs], "seed"))


def _describe(found: Found) -> Line:
    runs, fer = found.runs, found.reference.fer.item()
    measured = (
        f"{fer:.1e} +- {found.reference.fer_standard_error.item() / fer:.0%}: "
        f"{found.coverage:.0%} cover, {int((runs.fer_trusted == 0).sum())} flagged, "
        f"mean {float(runs.fer.mean()) / fer:.2f}x"
    )
    return Line(" ".join(f"{key}={value}" for key, value in found.options.items()) + "  ", measured)


def calibration() -> Iterator[Line]:
    rng, results = np.random.default_rng(0), list[Found]()
    while len(results) < _LINKS:
        link = _random_link(rng, lattice=len(results) % 2 == 0)
        with warnings.catch_warnings(action="ignore"):
            try:
                snr_db = _snr_for(link, 10 ** rng.uniform(-14, -4))
            except simulate.InputError:  # such as zf with too few antennas
                continue
            if snr_db is None:
                continue
            results.append(_measure(link | {"snr_db": snr_db}))
            line = _describe(results[-1])
        yield line
    runs = xr.concat([found.runs for found in results], "link", coords="minimal", compat="override")
    counts = runs.fer_trusted.sum("seed").values
    judged = [found for found, count in zip(results, counts, strict=True) if count]
    coverage, bare = (
        np.average([getattr(found, name) for found in judged], weights=counts[counts > 0])
        for name in ("coverage", "bare_coverage")
    )
    flagged, upper = (
        float((runs.fer_trusted == 0).mean()),
        float((runs.fer_high / runs.fer).median()),
    )
    yield Line("intervals that cover", f"{coverage:.1%}", "90%", coverage >= 0.9)
    yield Line("  with no allowance for a heavy frame", f"{bare:.1%}")
    yield Line("points that are flagged", f"{flagged:.1%}", "5%", flagged <= 0.05)
    yield Line("median upper limit over the value", f"{upper:.2f}", "1.5", upper < 1.5)
    worst = min(judged, key=lambda found: found.coverage)
    yield Line("the worst link:", "")
    yield _describe(worst)
