"""The slopes of one decoder's measured rates, each beside its prediction."""

import math
from typing import Any

import xarray as xr

from simulate.verdicts.predictions import Prediction, Theory, first_snr
from simulate.verdicts.slopes import NOT_APPLICABLE, Fit, fit_slope

TOLERANCE = 0.2
Window = tuple[float | None, float | None]  # the least and the greatest SNR of a fit


def fit_rate(curve: xr.Dataset, name: str, rounds: int, window: Window) -> Fit:
    """Of the values that are not flagged, beside exact outage after `rounds`."""
    at = curve.sel(round=rounds)
    values = at[name].where(at.get(f"{name}_trusted", at.trusted) == 1).values
    error = at[f"{name}_standard_error"].values
    return fit_slope(at.snr_db.values, values, error, at.outage.values, window)


def slope_verdict(
    prefix: str, fit: Fit, prediction: Prediction | None, tolerance: float
) -> dict[str, Any]:
    """`settles_db` takes many forecasts. So it is a function, which `with_goals` calls."""
    verdict, settled = prediction.judge(fit, tolerance) if prediction else (NOT_APPLICABLE, None)
    row = {
        "slope": fit.slope,
        "slope_low": fit.low,
        "slope_high": fit.high,
        "outage_slope": fit.outage_slope,
        "exponent": float(prediction.exponent) if prediction else math.nan,
        "verdict": verdict,
        "settles_db": lambda: float(first_snr(settled, fit.snr_max)) if settled else math.nan,
    }
    return {prefix + name: value for name, value in row.items()}


def with_goals(row: dict[str, Any]) -> dict[str, Any]:
    """With the SNRs to go to worked out."""
    return {name: value() if callable(value) else value for name, value in row.items()}


def error_slope(
    curve: xr.Dataset,
    theory: Theory,
    window: Window = (None, None),
    claim: float | None = None,
    tolerance: float = TOLERANCE,
) -> dict[str, Any]:
    """The slope of the error rate, and its verdict."""
    prediction = theory.errors
    if claim is not None:
        # Without a theory the claim stands alone, with no allowance for finite SNR.
        alone = Prediction(math.inf, 0, 0, theory.link.L, math.nan, None)
        prediction = (prediction or alone).claiming(claim)
    rounds = prediction.rounds if prediction else theory.link.L
    fit = fit_rate(curve, "fer", rounds, window)
    where = {"snr_min": fit.snr_min, "snr_max": fit.snr_max, "deciding_round": rounds}
    return slope_verdict("", fit, prediction, tolerance) | where


def against_tradeoff(
    curve: xr.Dataset, theory: Theory, window: Window = (None, None), tolerance: float = TOLERANCE
) -> dict[str, Any]:
    """The optimal tradeoff, and the verdict on that same slope beside it."""
    row = slope_verdict(
        "", fit_rate(curve, "fer", theory.link.L, window), theory.optimal, tolerance
    )
    verdicts = {f"tradeoff_{name}": row[name] for name in ("verdict", "settles_db")}
    return {"tradeoff": theory.tradeoff} | verdicts
