"""The outage of a user's protocol beside a derived curve, with a verdict."""

import math
from typing import Any

import xarray as xr

from dmtkit._support import checks
from simulate.results.dataset import labelled
from simulate.verdicts.slopes import (
    AGREES,
    DISAGREES,
    NOT_APPLICABLE,
    NOT_YET,
    TOO_LITTLE,
    Fit,
    fit_slope,
    judge,
)

# A factor of ln(snr)^k takes k / ln(snr) from a slope. Ties between ways to fail bring those.
_LOGARITHMS = 2
_SETTLED_DB = 30  # below which two points alone cannot contradict an exponent


def exponent_at(given: Any, r: float) -> float:
    """Of a number, or of a `Curve` at the run's multiplexing gain."""
    return checks.number("exponent", given(float(r)) if callable(given) else given, 0, 1e6)


def last_round(result: xr.Dataset) -> xr.Dataset:
    result = result if "snr_db" in result.dims else result.expand_dims("snr_db")
    return result.isel(round=-1, missing_dims="ignore").sortby("snr_db")


def _verdict(fit: Fit, earlier: Fit, exponent: float, tolerance: float) -> str:
    if math.isnan(fit.slope):
        return TOO_LITTLE
    if (verdict := judge(fit, exponent, exponent, tolerance)) != DISAGREES:
        return verdict
    lag = _LOGARITHMS / max((fit.snr_min + fit.snr_max) / 20 * math.log(10), 1)
    if math.isnan(earlier.slope):
        lag += exponent * (fit.snr_min < _SETTLED_DB)
    else:  # a slope that is still rising may go on for some times as much
        lag += 3 * max(fit.slope - earlier.slope, 0)
    return (
        NOT_YET
        if judge(fit, exponent - lag, exponent, tolerance) in (AGREES, TOO_LITTLE)
        else DISAGREES
    )


def compare_outage(
    result: xr.Dataset, window: tuple[float | None, float | None], exponent: Any, tolerance: float
) -> xr.Dataset:
    last = last_round(result)
    values = last.outage.where(last.trusted == 1).values
    points = (last.snr_db.values, values, last.outage_standard_error.values, 0 * values + 1)
    fit = fit_slope(*points, window)
    earlier = fit_slope(*points, (None, fit.points[-2])) if fit.points else Fit()
    claim = math.nan if exponent is None else exponent_at(exponent, result.attrs["r"])
    verdict = NOT_APPLICABLE if exponent is None else _verdict(fit, earlier, claim, tolerance)
    rows = {
        "slope": (fit.slope, "fitted slope of outage after the last round"),
        "slope_low": (fit.low, "lower 95% limit of the slope"),
        "slope_high": (fit.high, "upper 95% limit of the slope"),
        "snr_min": (fit.snr_min, "least SNR in the fit, in dB"),
        "snr_max": (fit.snr_max, "greatest SNR in the fit, in dB"),
        "exponent": (claim, "the slope that was claimed"),
        "verdict": (verdict, "whether the slope agrees with the exponent, allowing for finite SNR"),
    }
    variables = {name: labelled((), value, text) for name, (value, text) in rows.items()}
    return xr.Dataset(variables, attrs={"link": title_of(result), "tolerance": tolerance})


def title_of(result: xr.Dataset) -> str:
    r, rate = result.attrs["r"], float(result.rate.max())
    return f"{result.attrs['protocol']}, " + (
        f"r = {r:g}" if r else f"{rate:g} bits per channel use"
    )
