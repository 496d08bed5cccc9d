"""Fitting the slope of a probability against the SNR, and judging it."""

import math
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array

AGREES, DISAGREES, TOO_LITTLE = "agrees", "disagrees", "too little data"
NOT_YET, NOT_APPLICABLE = "not yet asymptotic", "not applicable"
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
    points: tuple[float, ...] = ()


def slope_weights(snr_db: Array) -> Array:
    """Times the logarithms of values at these SNRs, they give the least-squares slope."""
    x = snr_db * math.log(10) / 10
    return (x.mean() - x) / np.square(x - x.mean()).sum()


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
    points = snr_db[usable]
    slope = float(slope_weights(points) @ np.log(value[usable]))
    half = NORMAL_95 * float(np.linalg.norm(slope_weights(points) * error[usable] / value[usable]))
    outage_slope = math.nan
    if exact[usable].all():
        outage_slope = float(slope_weights(points) @ np.log(exact[usable]))
    return Fit(slope, slope - half, slope + half, outage_slope, points[0], points[-1], (*points,))


def judge(fit: Fit, least: float, most: float, tolerance: float) -> str:
    """Against a range of slopes. It disagrees only if its whole interval lies outside that."""
    if fit.low > most + tolerance or fit.high < least - tolerance:
        return DISAGREES
    inside = least - tolerance <= fit.slope <= most + tolerance
    # Where any steeper slope would do, only the lower limit has to be close.
    precise = fit.high - fit.slope <= 1.5 * tolerance or (fit.low >= least and fit.high <= most)
    return AGREES if inside and precise else TOO_LITTLE


def slope_text(slope: float, high: float) -> str:
    return "-" if math.isnan(slope) else f"{slope + 0:.2f} +- {high - slope:.2f}"
