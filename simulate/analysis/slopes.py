"""Fitting the slope of a probability against the SNR, and judging it."""

import math
from typing import NamedTuple

import numpy as np

from dmtkit.wishart import Array

AGREES, DISAGREES, TOO_LITTLE = "agrees", "disagrees", "too little data"
NORMAL_95 = 1.96
# Past this relative error a point's logarithm is too far from normal to fit.
_WORST_POINT = 0.35


class Fit(NamedTuple):
    slope: float = math.nan
    low: float = math.nan
    high: float = math.nan
    outage_slope: float = math.nan  # of the exact curve, fitted in the same way
    snr_min: float = math.nan
    snr_max: float = math.nan


def fit_slope(
    snr_db: Array,
    value: Array,
    error: Array,
    exact: Array,
    window: tuple[float | None, float | None],
) -> Fit:
    """Least squares on the logarithms of the usable points in the window.

    The points count equally, so that their errors do not decide which SNRs the slope describes.
    Without a lower end, the window is the upper half of the usable SNRs, or their last three.
    """
    low, high = window
    usable = (value > 0) & (error <= _WORST_POINT * value)
    if high is not None:
        usable &= snr_db <= high
    if low is None and usable.any():
        points = snr_db[usable]
        low = min((points[0] + points[-1]) / 2, points[-3:][0])
    if low is not None:
        usable &= snr_db >= low
    if usable.sum() < 2:
        return Fit()
    x = snr_db[usable] * math.log(10) / 10
    weights = (x.mean() - x) / np.square(x - x.mean()).sum()
    slope = float(weights @ np.log(value[usable]))
    half = NORMAL_95 * float(np.linalg.norm(weights * error[usable] / value[usable]))
    outage_slope = float(weights @ np.log(exact[usable])) if exact[usable].all() else math.nan
    return Fit(slope, slope - half, slope + half, outage_slope, *snr_db[usable][[0, -1]])


def judge(fit: Fit, reference: float, tolerance: float) -> str:
    """It disagrees only if its whole interval lies outside the tolerance."""
    if fit.low > reference + tolerance or fit.high < reference - tolerance:
        return DISAGREES
    if abs(fit.slope - reference) <= tolerance and fit.high - fit.slope <= 1.5 * tolerance:
        return AGREES
    return TOO_LITTLE


def slope_text(slope: float, high: float) -> str:
    return "-" if math.isnan(slope) else f"{slope + 0:.2f} +- {high - slope:.2f}"
