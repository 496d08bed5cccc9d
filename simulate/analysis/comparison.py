"""Theory beside simulation. docs/reference/verdicts.md says how to read the result."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support import checks
from dmtkit._support.files import PathLike
from simulate.analysis.outages import compare_outage, exponent_at
from simulate.results.dataset import is_outage, labelled
from simulate.results.links import split_links, stack_links
from simulate.results.provenance import study_of
from simulate.results.selection import decoder_coordinates
from simulate.results.storage import opened, whole_grid
from simulate.results.theory import THEORY
from simulate.verdicts.imperfect import theory_of
from simulate.verdicts.predictions import Theory, first_snr
from simulate.verdicts.rates import (
    TOLERANCE,
    Window,
    against_tradeoff,
    error_slope,
    fit_rate,
    slope_verdict,
    with_goals,
)
from simulate.verdicts.slopes import (
    AGREES,
    DISAGREES,
    NORMAL_95,
    NOT_APPLICABLE,
    NOT_YET,
    TOO_LITTLE,
)

THROUGHPUT_TOLERANCE = 0.05
COMPLEXITY_FACTOR = 2

_NAMES = {
    **{name: THEORY[name][0] for name in ("slope", "slope_low", "slope_high")},
    "snr_min": "least SNR in the fit",
    "snr_max": "greatest SNR in the fit",
    "deciding_round": "the round whose outage the decoder's errors should follow",
    "outage_slope": "slope of outage after that round, over the same SNRs",
    "exponent": THEORY["exponent"][0],
    "verdict": THEORY["verdict"][0],
    "settles_db": "if not yet asymptotic, the SNR from which the slope should have settled",
    "undetected_slope": "fitted slope of the undetected rate",
    "undetected_slope_low": "lower 95% limit of that slope",
    "undetected_slope_high": "upper 95% limit of that slope",
    "undetected_exponent": "the least exponent of the undetected rate, by the guard's theorem",
    "undetected_verdict": "whether that slope is at least the exponent, allowing for finite SNR",
    "undetected_settles_db": "the SNR from which that slope should have settled",
    "tradeoff": THEORY["tradeoff"][0],
    "tradeoff_verdict": THEORY["tradeoff_verdict"][0],
    "tradeoff_settles_db": "the SNR from which it should",
    "top_snr_db": "the highest SNR that was run, where throughput and nodes are compared",
    "throughput": "throughput at the highest SNR",
    "rate": "first-round rate there, less the pilots' share",
    "throughput_verdict": "whether the throughput has reached the first-round rate",
    "throughput_settles_db": "the SNR from which it should have",
    "mean_nodes": "mean nodes at the highest SNR",
    "mean_timeout": "asymptotic mean time-out there, without constants",
    "nodes_verdict": "whether the mean nodes are within a factor 2 of it",
    "nodes_settles_db": "the SNR from which they should be",
    "node_ratio": "mean nodes of the dearest sphere or list decoder over this one's",
    "sphere_ratio": "asymptotic sphere ratio there, without constants",
    "ratio_verdict": "whether the ratio is within a factor 2 of it",
    "nack_slope": "fitted slope of p(l)",
    "nack_slope_low": "lower 95% limit of that slope",
    "nack_slope_high": "upper 95% limit of that slope",
    "nack_outage_slope": "slope of outage after round l, over the same SNRs",
    "nack_exponent": "the exponent of p(l) for this decoder: d_l, unless its list is too small",
    "nack_verdict": "whether the slope of p(l) agrees with that, allowing for finite SNR",
    "nack_settles_db": "the SNR from which that slope should have settled",
}
_UNITS = {name: "dB" for name in _NAMES if name.endswith("_db") or name.startswith("snr_")}
_UNITS |= dict.fromkeys(("throughput", "rate"), "bit/channel use")


def _other_slopes(
    curve: xr.Dataset, theory: Theory, window: Window, tolerance: float
) -> dict[str, Any]:
    L, early = theory.link.L, theory.undetected
    undetected = fit_rate(curve, "undetected", early.rounds if early else 1, window)
    nacks = [
        with_goals(
            slope_verdict("nack_", fit_rate(curve, "nack", l, window), theory.nack(l), tolerance)
        )
        for l in range(1, L)
    ]
    return slope_verdict("undetected_", undetected, early, tolerance) | {
        name: [row[name] for row in nacks] for name in _NAMES if name.startswith("nack_")
    }


def _within(value: float, error: float, low: float, high: float) -> str:
    if value + NORMAL_95 * error < low or value - NORMAL_95 * error > high:
        return DISAGREES
    return AGREES if low <= value <= high and NORMAL_95 * error < high - low else TOO_LITTLE


def _in_the_limit(
    verdict: str, claimed: bool, top: float, settled: Callable[[float], bool]
) -> tuple[str, float]:
    """A value that the theory gives only at high SNR contradicts it only once `settled`."""
    if not claimed:
        return NOT_APPLICABLE, math.nan
    if verdict == DISAGREES and not settled(top):
        return NOT_YET, float(first_snr(settled, top))
    return verdict, math.nan


def _at_top(results: xr.Dataset, spec: str, theory: Theory, window: Window) -> dict[str, Any]:
    limit = math.inf if window[1] is None else window[1]
    run = np.flatnonzero((results.frames.sel(decoder=spec) > 0) & (results.snr_db <= limit))
    everyone = results.isel(snr_db=run[-1] if len(run) else 0)
    point = everyone.sel(decoder=spec)

    def read(name: str) -> float:
        return float(point[name]) if len(run) else math.nan

    row: dict[str, Any] = {
        name: read(name)
        for name in ("throughput", "rate", "mean_nodes", "mean_timeout", "sphere_ratio")
    }
    row["rate"] *= theory.link.grid.data_share
    top, rate, nodes, timeout = read("snr_db"), row["rate"], row["mean_nodes"], row["mean_timeout"]
    is_baseline = [str(name).startswith(("sphere", "list")) for name in results.decoder.values]
    ratio = np.fmax.reduce(everyone.mean_nodes.values[is_baseline], initial=np.nan) / nodes
    factors = np.array([1 / COMPLEXITY_FACTOR, COMPLEXITY_FACTOR])
    least, error = (1 - THROUGHPUT_TOLERANCE) * rate, read("throughput_standard_error")
    row["throughput_verdict"], row["throughput_settles_db"] = _in_the_limit(
        _within(row["throughput"], error, least, rate),
        theory.reaches_rate,
        top,
        theory.seldom_retransmits,
    )
    row["nodes_verdict"], row["nodes_settles_db"] = _in_the_limit(
        _within(nodes, read("mean_nodes_standard_error"), *timeout * factors),
        theory.is_the_papers and math.isfinite(timeout),
        top,
        theory.timeout_has_settled,
    )
    # The paper drops the ratio's constants, so it gives a number only where the ratio tends to 1.
    claimed = theory.is_the_papers and row["sphere_ratio"] <= COMPLEXITY_FACTOR and ratio > 0
    verdict = _within(ratio, 0, *row["sphere_ratio"] * factors) if claimed else NOT_APPLICABLE
    return row | {"top_snr_db": top, "node_ratio": ratio, "ratio_verdict": verdict}


def compare_results(
    results: xr.Dataset | PathLike,
    *,
    snr_min: float | None = None,
    snr_max: float | None = None,
    exponent: Any = None,
    tolerance: float = TOLERANCE,
) -> xr.Dataset:
    """Set each decoder's slopes, throughput and nodes beside the theory, with verdicts.

    Args:
        results: What `sweep` or `outage` gave, or its file.
        snr_min: The least SNR of the fits, in dB. By default they take the upper half of the
            points that can be trusted.
        snr_max: Their greatest SNR.
        exponent: A slope to test the error rates against, in place of the theory's. A `Curve`
            gives its value at the run's multiplexing gain.
        tolerance: How far a slope may lie from its prediction and still agree.

    Returns:
        A Dataset over `decoder` and the varied options. `slope`, `exponent` and `verdict` are for
        the error rate, and docs/reference/verdicts.md lists the rest.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(M=1, N=1, T=2, rate=2, snr_db=[20, 40], decoders="coherent")
        >>> comparison = simulate.compare_results(results)
        >>> comparison.exponent.item(), comparison.verdict.item()
        (1.0, 'agrees')
    """
    low, high = (
        None if value is None else checks.number(name, value, -1000, 1000)
        for name, value in (("snr_min", snr_min), ("snr_max", snr_max))
    )
    if low is not None and high is not None and low > high:
        raise checks.InputError(f"snr_min ({low:g}) is above snr_max ({high:g})")
    tolerance = checks.number("tolerance", tolerance, 0, 1e3, above=True)
    if is_outage(results := opened(results)):
        return compare_outage(results, (low, high), exponent, tolerance)
    links = split_links(whole_grid(results))
    tables = [
        _compare_link(part, (low, high), exponent, tolerance) for part in links.parts.values()
    ]
    comparison = stack_links(links, tables).assign_attrs(link=links.title())
    if links.coords:
        names = np.full([labels.size for labels in links.coords.values()], "", object)
        for place, name in zip(links.parts, links.names(), strict=True):
            names[place] = name
        comparison["link_name"] = labelled(tuple(links.coords), names.astype(str), "the link")
    return comparison


def _compare_link(
    results: xr.Dataset, window: Window, exponent: Any, tolerance: float
) -> xr.Dataset:
    study, rows = study_of(results), []
    claim = None if exponent is None else exponent_at(exponent, study.link.gain)
    for decoder in study.decoders:
        curve, theory = results.sel(decoder=decoder.spec), theory_of(decoder, study.link)
        rows.append(
            with_goals(
                error_slope(curve, theory, window, claim, tolerance)
                | against_tradeoff(curve, theory, window, tolerance)
                | _other_slopes(curve, theory, window, tolerance)
                | _at_top(results, decoder.spec, theory, window)
            )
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
    coordinates |= decoder_coordinates(results.decoder.values, variables)
    return xr.Dataset(variables, coordinates, {"link": str(study.link), "tolerance": tolerance})
