"""The measured figures of the guard and the tuner. These take minutes, so they run only by name."""

import warnings
from collections.abc import Iterator
from typing import Any

import simulate
from benchmarks.timing import Line
from dmtkit._support.figures import Drawing, save_figure

_LINKS: dict[str, dict[str, Any]] = {
    "the paper's": {"snr_db": "10:5:50"},
    "r = 1": {"r": 1, "snr_db": "10:10:50"},
    "2x1, rate 4": {"M": 2, "N": 1, "rate": 4, "snr_db": "10:10:50"},
    "1x2, L = 3, short-term": {
        "M": 1,
        "L": 3,
        "T": 2,
        "rate": 6,
        "channel": "short-term",
        "snr_db": "10:10:40",
    },
}


def auto_guard() -> Iterator[Line]:
    for name, link in _LINKS.items():
        with warnings.catch_warnings(action="ignore"):
            results = simulate.sweep(
                decoders=["guarded:guard=auto", "coherent"],
                min_frames=30_000,
                max_frames=30_000,
                **link,
            )
        auto = results.isel(decoder=0)
        ratio = auto.fer / results.fer[1]
        flagged = int((results.fer_trusted == 0).any("decoder").sum())
        worst = float(ratio.idxmax())
        measured = f"at most {float(ratio.max()):.2f}x, at {worst:g} dB; {flagged} SNRs flagged"
        yield Line(f"auto over coherent: {name}", measured, "2x", bool(ratio.max() <= 2))
        at = auto.sel(snr_db=[20, 30])
        depths, rates = at.guard_depth.sel(round=1).values, at.throughput.values.round(2)
        yield Line("  at 20 and 30 dB", f"depth {depths}, throughput {rates}")


def guard_slopes() -> Iterator[Line]:
    """The theorem is for a turned lattice. The last lines show what the default one loses."""
    specs = ["guarded:growth=0.5,limit=3000", "guarded:growth=0.9,limit=3000", "list:gamma=0.05"]
    for snr_db in ([30, 40, 50], [60, 80, 100]):
        span = f"from {snr_db[0]} to {snr_db[-1]} dB"
        for rotate in (True, False):
            decoders = [*specs * rotate, "coherent"]
            results = simulate.sweep(
                r=1, rotate=rotate, snr_db=snr_db, decoders=decoders, max_frames=30_000
            )
            comparison = simulate.compare_results(results)
            for k, spec in enumerate(decoders):
                rate = "" if spec == "coherent" else "undetected_"
                slope, high, bound = (
                    float(comparison[rate + x][k]) for x in ("slope", "slope_high", "exponent")
                )
                flagged = int((results.trusted[k] == 0).sum())
                measured = f"{slope:.2f} +- {high - slope:.2f} {span}; {flagged} flagged"
                yield Line(spec + ", unturned" * (not rotate), measured, f"bound {bound:.2f}")


def tuner_misses() -> Iterator[Line]:
    options = {"snr_db": 20, "b": 0.4, "family": "guarded", "fer": 1e-3, "frames": 1000}
    with warnings.catch_warnings(action="ignore"):
        chosen = [simulate.tune_decoder(seed=2 * k, **options).chosen for k in range(50)]
    specs = sorted(set(chosen) - {""})
    truth = simulate.sweep(snr_db=20, decoders=specs, seed=1000, precision=0.05).fer.isel(snr_db=0)
    misses = sum(float(truth.sel(decoder=spec)) > 1e-3 for spec in chosen if spec)
    measured = f"{misses} of 50 seeds; {chosen.count('')} chose nothing"
    yield Line("tuner's choice misses, 1000 frames", measured, "5%", misses <= 2)


def guard_under_fading() -> Iterator[Line]:
    """It also draws guard-fading.png, the figure of docs/paper/guard.md."""
    laws = {
        "rayleigh": "Rayleigh",
        "rayleigh:tx=0.7,rx=0.7": "correlation 0.7 at both ends",
        "rician:k=5": "line of sight, K = 5",
    }
    names = {"timeout": "time-out alone", "paper": "paper's receiver", "guarded": "guard"}
    names |= {"coherent": "always both rounds"}
    with warnings.catch_warnings(action="ignore"):
        results = simulate.sweep(
            vary={"fading": list(laws)},
            decoders=["paper", "guarded:guard=auto", "timeout", "coherent"],
            snr_db="15:2.5:40",
            precision=0.15,
            max_frames=30_000,
        )
    drawing = Drawing(3)
    for axis, (law, title) in zip(drawing.axes, laws.items(), strict=True):
        faded = results.sel(fading=law)
        simulate.plot_results(faded, "fer", ax=axis, labels=names | {"asymptotic slope": None})
        axis.set(title=title, ylim=(1e-11, 1.5))
        axis.get_legend().remove()
        for fer in (1e-3, 1e-5):
            needed = simulate.required_snr(faded, fer=fer, goodput=7, reference="guarded")
            gaps, flagged = needed.gap_db.values.round(1), int((faded.trusted[:3] == 0).sum())
            measured = f"{gaps[0]} dB on paper, {gaps[2]} on timeout; {flagged} points flagged"
            yield Line(f"gain: {law}, {fer:g}", measured)
    save_figure(drawing.finish("The paper's link under three fading laws"), "guard-fading.png")
