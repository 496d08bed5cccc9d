"""The last lines of a run: what was found, where the files are, and what to try next."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from dmtkit._support.command import print_wrapped
from simulate.results.curves import NamedCurve, curves_of, main_rate, run_axis
from simulate.results.storage import whole_grid
from simulate.verdicts.slopes import AGREES, DISAGREES, NOT_YET

_RATES = {"fer": "frame error rate", "ber": "bit error rate"}
_COARSE = 0.15
_SLOPES = {AGREES: "as the theory says", NOT_YET: "still bending", DISAGREES: "against the theory"}


def _finding(curves: Sequence[NamedCurve], name: str, axis: str) -> str:
    """The best and the worst curve, at the highest SNR where most of them can be trusted."""
    found: dict[float, list[tuple[float, str]]] = {}
    for curve in curves:
        points = curve.points
        is_usable = (points[name] > 0) & (points[f"{name}_trusted"] == 1)
        usable = points.isel(snr_db=is_usable.values)
        for x, rate in zip(usable[axis].values, usable[name].values, strict=True):
            found.setdefault(round(x, 6), []).append((rate, curve.name))
    if not found:
        return f"No {_RATES[name]} above 0 can be trusted yet: see the upper limits in the table."
    x = max(found, key=lambda x: (len(found[x]), x))
    (least, best), (most, worst) = min(found[x]), max(found[x])
    start = f"At {'an Eb/N0 of ' * (axis == 'ebn0_db')}{x:g} dB the {_RATES[name]}"
    if len(found[x]) == 1:
        return f"{start} of {best} is {least:.1e}."
    return f"{start} runs from {least:.1e} ({best}) to {most:.1e} ({worst})."


def _standing(flagged: int, verdicts: Sequence[str]) -> str:
    text = f"Flagged points (?): {flagged}." if flagged else "No point is flagged."
    counts = [f"{verdicts.count(x)} {words}" for x, words in _SLOPES.items() if x in verdicts]
    if others := sum(verdict not in _SLOPES for verdict in verdicts):
        counts.append(f"{others} not judged")
    return f"{text} Slopes: {', '.join(counts)}." if counts else text


def _coarse_curves(results: xr.Dataset) -> str:
    """What the sampled outage curves have reached, if that is less than usual."""
    has_run = results.nack.notnull().any("decoder")
    missing = int((results.outage.isnull() & has_run).sum())
    names = ("outage", "constellation_outage")
    worst = max(
        float((results[f"{x}_standard_error"] / results[x]).where(results[x] > 0).fillna(0).max())
        for x in names
    )
    if not missing and worst < _COARSE:
        return ""
    parts = [f"is good to {worst:.0%}"] if worst > 0 else []
    if missing:
        parts.append(f"is left out at {missing} points")
    return f"Sampled outage {', and '.join(parts)}; --outage-curves full takes longer for more."


def _short(path: Path) -> str:
    relative = os.path.relpath(path)
    return str(path) if relative.startswith("..") else relative


def print_closing(
    results: xr.Dataset, verdicts: Sequence[str], out: Path | None, plot: Path | None
) -> None:
    results = whole_grid(results)
    curves = curves_of(results)
    flagged = sum(int((curve.points.trusted == 0).sum()) for curve in curves)
    print()
    print_wrapped(_finding(curves, main_rate(results), run_axis(results)))
    print_wrapped(_standing(flagged, verdicts))
    if coarse := _coarse_curves(results):
        print_wrapped(coarse)
    if out is None:
        return
    figure = f", and the figure in {_short(plot)}" if plot else ""
    print(f"The results are in {_short(out)}{figure}.")
    file = shlex.quote(_short(out))
    if flagged:
        step = "run it again with a larger --max-frames"
    elif DISAGREES in verdicts:
        step = f"`dmtkit compare {file}` gives the details"
    elif NOT_YET in verdicts:
        step = "run it again with higher SNRs to settle the slopes"
    else:
        step = "`dmtkit list` shows what else can be run"
    print(f"Next: {step}; `dmtkit plot {file}` draws it.")
