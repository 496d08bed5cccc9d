"""Single findings read from the results, each true, false, or None for too little data."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from simulate.verdicts.slopes import NORMAL_95, Fit, fit_slope, slope_text

# A slope at finite SNR lags its asymptote; it counts as reaching it within this share.
SLOPE_TOLERANCE = 0.15
# Error rates within this factor count as close; node counts beyond it, as far apart.
CLOSE_FACTOR = 3
DEPENDS, _TOO_LITTLE = "depends on conventions", "too little data"


class Finding(NamedTuple):
    text: str
    supports: bool | None
    reading: str = ""  # of the paper, under which it was found; empty if it stands under all


def verdict_of(findings: Iterable[Finding]) -> str:
    answers = {finding.supports for finding in findings}
    if {True, False} <= answers:
        return "holds in part"
    if None in answers:
        return _TOO_LITTLE
    return "holds" if True in answers else "does not hold"


class Claim(NamedTuple):
    claim: str
    findings: list[Finding]

    @property
    def readings(self) -> dict[str, list[Finding]]:
        """The findings that stand under each reading."""
        names = [finding.reading for finding in self.findings if finding.reading] or [""]
        return {name: [x for x in self.findings if x.reading in ("", name)] for name in names}

    @property
    def verdict(self) -> str:
        """That of the readings with data enough, if they have the same."""
        verdicts = set(map(verdict_of, self.readings.values())) - {_TOO_LITTLE}
        return DEPENDS if len(verdicts) > 1 else min(verdicts, default=_TOO_LITTLE)


def _between(low: float, high: float, least: float, most: float) -> bool | None:
    """Whether an interval lies inside a range (True), outside it (False), or across its edge."""
    if least <= low and high <= most:
        return True
    return False if high < least or low > most else None


def slope_of(results: xr.Dataset, spec: str, name: str = "fer") -> Fit:
    curve = results.sel(decoder=spec, round=1)
    values = curve[name].where(curve[f"{name}_trusted"] == 1)
    errors = curve[f"{name}_standard_error"].values
    return fit_slope(
        curve.snr_db.values, values.values, errors, curve.outage.values, (-np.inf, None)
    )


def slope_finding(case: str, fit: Fit, exponent: float, relation: str = "at least") -> Finding:
    if np.isnan(fit.slope):
        return Finding(f"{case}: no slope", None)
    least = -np.inf if relation == "at most" else exponent * (1 - SLOPE_TOLERANCE)
    most = np.inf if relation == "at least" else exponent * (1 + SLOPE_TOLERANCE)
    text = f"{case}: slope {slope_text(fit.slope, fit.high)} against {exponent:g}"
    return Finding(text, _between(fit.low, fit.high, least, most))


def ratio_finding(
    text: str,
    top: xr.Dataset,
    bottom: xr.Dataset,
    name: str,
    least: float = 0,
    most: float = np.inf,
) -> Finding:
    """Whether the ratio of two points' figures lies in a range. `text` may use a, b and ratio."""
    a, b = float(top[name]), float(bottom[name])
    if not (a > 0 and b > 0):
        return Finding(text.format(a=a, b=b, ratio=np.nan), None)
    if name == "fer" and not (top.fer_trusted and bottom.fer_trusted):
        return Finding(text.format(a=a, b=b, ratio=a / b) + " (flagged)", None)
    relative = math.hypot(*(float(p[f"{name}_standard_error"] / p[name]) for p in (top, bottom)))
    low, high = a / b * np.exp(NORMAL_95 * relative * np.array([-1, 1]))
    return Finding(text.format(a=a, b=b, ratio=a / b), _between(low, high, least, most))
