"""Theory beside simulation. docs/comparing.md says how to read the result."""

import math
from typing import Any

import numpy as np
import xarray as xr

import dmtkit
from dmtkit import checks
from dmtkit.files import PathLike
from simulate.analysis.slopes import AGREES, DISAGREES, NORMAL_95, TOO_LITTLE, fit_slope, judge
from simulate.results.dataset import labelled, study_of
from simulate.results.storage import as_results
from simulate.study.decoders import Decoder
from simulate.study.link import Link

THROUGHPUT_TOLERANCE = 0.05
COMPLEXITY_FACTOR = 2

_NAMES = {
    "slope": "fitted slope of the error rate",
    "slope_low": "lower 95% limit of the slope",
    "slope_high": "upper 95% limit of the slope",
    "snr_min": "least SNR in the fit",
    "snr_max": "greatest SNR in the fit",
    "deciding_round": "the round whose outage the decoder's errors should follow",
    "outage_slope": "slope of exact outage after that round, over the same SNRs",
    "exponent": "asymptotic exponent",
    "verdict": "whether the slope agrees with the exponent, allowing for finite SNR",
    "tradeoff": "the optimal ARQ tradeoff",
    "tradeoff_verdict": "whether the slope agrees with the optimal tradeoff",
    "top_snr_db": "the highest SNR that was run, where throughput and nodes are compared",
    "throughput": "throughput at the highest SNR",
    "rate": "first-round rate there",
    "throughput_verdict": "whether the throughput has reached the first-round rate",
    "mean_nodes": "mean nodes at the highest SNR",
    "mean_timeout": "asymptotic mean time-out there, without constants",
    "nodes_verdict": "whether the mean nodes are within a factor 2 of it",
    "node_ratio": "mean nodes of the dearest sphere or list decoder over this one's",
    "sphere_ratio": "asymptotic sphere ratio there, without constants",
    "ratio_verdict": "whether the ratio is within a factor 2 of it",
    "nack_slope": "fitted slope of p(l)",
    "nack_slope_low": "lower 95% limit of that slope",
    "nack_slope_high": "upper 95% limit of that slope",
    "nack_outage_slope": "slope of exact outage after round l, over the same SNRs",
    "nack_exponent": "d_l",
    "nack_verdict": "whether the slope of p(l) agrees with d_l, allowing for finite SNR",
}
_UNITS = dict.fromkeys(("snr_min", "snr_max", "top_snr_db"), "dB")
_UNITS |= dict.fromkeys(("throughput", "rate"), "bit/channel use")
_Window = tuple[float | None, float | None]


def outage_exponent(link: Link, rounds: int) -> float:
    return float(dmtkit.outage_exponent(link.M, link.N, rounds, link.channel)(link.gain))


def deciding_round(decoder: Decoder, link: Link) -> int:
    """Where the first rounds are always in outage, even `timeout` decides later."""
    if decoder.optimal:
        return link.L
    return min(int(link.gain // min(link.M, link.N)) + 1, link.L)


def _error_slope(
    own: xr.Dataset,
    decoder: Decoder,
    link: Link,
    window: _Window,
    claim: float | None,
    tolerance: float,
) -> dict[str, Any]:
    def against(rounds: int, exponent: float) -> tuple[Any, str]:
        values = own.fer.where(own.trusted == 1).values
        exact = own.outage.sel(round=rounds).values
        fit = fit_slope(own.snr_db.values, values, own.fer_standard_error.values, exact, window)
        # The exact curve shows how far any slope lags its asymptote at these SNRs.
        lag = outage_exponent(link, rounds) - fit.outage_slope
        return fit, judge(fit, exponent - lag, tolerance)

    rounds = deciding_round(decoder, link)
    exponent = outage_exponent(link, rounds) if claim is None else claim
    fit, verdict = against(rounds, exponent)
    tradeoff = float(dmtkit.arq_tradeoff(link.M, link.N, link.L, link.channel)(link.gain))
    return {
        "slope": fit.slope,
        "slope_low": fit.low,
        "slope_high": fit.high,
        "snr_min": fit.snr_min,
        "snr_max": fit.snr_max,
        "deciding_round": rounds,
        "outage_slope": fit.outage_slope,
        "exponent": exponent,
        "verdict": verdict,
        "tradeoff": tradeoff,
        "tradeoff_verdict": against(link.L, tradeoff)[1],
    }


def _nack_slopes(own: xr.Dataset, link: Link, window: _Window, tolerance: float) -> dict[str, Any]:
    rows = []
    for l in range(1, link.L):
        at = own.sel(round=l)
        columns = (at[name].values for name in ("snr_db", "nack", "nack_standard_error", "outage"))
        snr_db, value, error, exact = columns
        fit = fit_slope(snr_db, value, error, exact, window)
        d_l = float(
            dmtkit.retransmission_exponent(link.M, link.N, link.T, l, link.channel)(link.gain)
        )
        reference = d_l - (outage_exponent(link, l) - fit.outage_slope)
        rows.append((*fit[:4], d_l, judge(fit, reference, tolerance)))
    names = [name for name in _NAMES if name.startswith("nack_")]
    return {name: [row[k] for row in rows] for k, name in enumerate(names)}


def _within(value: float, error: float, low: float, high: float) -> str:
    if value + NORMAL_95 * error < low or value - NORMAL_95 * error > high:
        return DISAGREES
    return AGREES if low <= value <= high and NORMAL_95 * error < high - low else TOO_LITTLE


def _at_top(results: xr.Dataset, spec: str, window: _Window) -> dict[str, Any]:
    top = math.inf if window[1] is None else window[1]
    run = np.flatnonzero((results.frames.sel(decoder=spec) > 0) & (results.snr_db <= top))
    everyone = results.isel(snr_db=run[-1] if len(run) else 0)
    point = everyone.sel(decoder=spec)

    def read(name: str) -> float:
        return float(point[name]) if len(run) else math.nan

    rate, nodes, timeout = read("rate"), read("mean_nodes"), read("mean_timeout")
    is_baseline = [str(name).startswith(("sphere", "list")) for name in results.decoder.values]
    baselines = everyone.mean_nodes.values[is_baseline]
    ratio = np.fmax.reduce(baselines, initial=np.nan) / nodes
    factors = np.array([1 / COMPLEXITY_FACTOR, COMPLEXITY_FACTOR])
    return {
        "top_snr_db": read("snr_db"),
        "throughput": read("throughput"),
        "rate": rate,
        "throughput_verdict": _within(
            read("throughput"),
            read("throughput_standard_error"),
            (1 - THROUGHPUT_TOLERANCE) * rate,
            rate,
        ),
        "mean_nodes": nodes,
        "mean_timeout": timeout,
        "nodes_verdict": _within(nodes, read("mean_nodes_standard_error"), *timeout * factors),
        "node_ratio": ratio,
        "sphere_ratio": read("sphere_ratio"),
        "ratio_verdict": _within(ratio, 0, *read("sphere_ratio") * factors),
    }


def whole_grid(results: xr.Dataset | PathLike) -> xr.Dataset:
    """Results with both dimensions, even after a user has selected one decoder or SNR."""
    results = as_results(results)
    for name in {"decoder", "snr_db"} - set(results.dims):
        shared = ("rate", "sampler", "outage", "mean_timeout", "sphere_ratio")
        kept = {key: results[key].variable for key in shared if name == "decoder"}
        results = results.expand_dims(name).assign(kept)
    return results.sortby("snr_db").transpose("decoder", "snr_db", ...)


def compare_results(
    results: xr.Dataset | PathLike,
    *,
    snr_min: float | None = None,
    snr_max: float | None = None,
    exponent: float | None = None,
    tolerance: float = 0.2,
) -> xr.Dataset:
    """For each decoder, its slopes, throughput and nodes beside the theory, with verdicts.

    Slopes are fitted from `snr_min` to `snr_max` dB, by default over the upper half of the points
    that can be trusted. `exponent` replaces the one that the theory expects of the error rates.
    """
    low, high = (
        None if value is None else checks.number(name, value, -1000, 1000)
        for name, value in (("snr_min", snr_min), ("snr_max", snr_max))
    )
    if low is not None and high is not None and low > high:
        raise checks.InputError(f"snr_min ({low:g}) is above snr_max ({high:g})")
    claim = None if exponent is None else checks.number("exponent", exponent, 0, 1e6)
    tolerance = checks.number("tolerance", tolerance, 0, 1e3, above=True)
    results = whole_grid(results)
    study, rows = study_of(results), []
    for decoder in study.decoders:
        own = results.sel(decoder=decoder.spec)
        rows.append(
            _error_slope(own, decoder, study.link, (low, high), claim, tolerance)
            | _nack_slopes(own, study.link, (low, high), tolerance)
            | _at_top(results, decoder.spec, (low, high))
        )
    variables = {
        name: labelled(
            ("decoder", "round") if name.startswith("nack_") else "decoder",
            [row[name] for row in rows],
            long_name,
            _UNITS.get(name, "1"),
        )
        for name, long_name in _NAMES.items()
    }
    coordinates = {"decoder": results.decoder.variable, "round": results["round"].variable[:-1]}
    return xr.Dataset(variables, coordinates, {"link": str(study.link), "tolerance": tolerance})
