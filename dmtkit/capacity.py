"""Capacities, the finite-SNR tradeoff and the best rate. `snr_db` and its partner may be arrays."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize

from dmtkit._support import checks
from dmtkit._support.checks import ChannelName, Combining
from dmtkit._support.decibels import each_point
from dmtkit.inversion import mean_information
from dmtkit.outage import (
    MAX_RATE,
    MIN_RATE,
    Reception,
    outage_probability,
    outage_slope,
    outage_throughput,
)

_RATES_TRIED = 12  # between the best rate's bounds, before the best of them is refined


def ergodic_capacity(M: int, N: int, snr_db: Any, *, fading: Any = "rayleigh") -> Any:
    """E log2 det(I + snr/M H H^H), in bits per channel use.

    `M`, `N`, `snr_db` and `fading` are as in `outage_probability`.

    Returns:
        A float, or an array for arrays.

    Example:
        >>> round(ergodic_capacity(M=4, N=4, snr_db=10), 2)
        10.94
    """
    law = Reception.of(M, N, 1, "long-term", "ir", 1, fading).law

    def at(point: float) -> float:
        s = 10 ** (point / 10) / law.mean.shape[1]
        if law.is_rayleigh:
            return mean_information(law.mean.shape[1], len(law.mean), s) / math.log(2)
        if not law.fades:
            return float(np.log2(1 + s * np.linalg.svd(law.mean, compute_uv=False) ** 2).sum())
        # The mean is the integral of P(information > x).
        low, high = outage_capacity(M, N, point, [1e-9, 1 - 1e-9], fading=law)
        above = integrate.quad(
            lambda x: 1 - outage_probability(M, N, point, x, fading=law), low, high
        )
        return low + above[0]

    return each_point(at, snr_db)


def outage_capacity(
    M: int,
    N: int,
    snr_db: Any,
    probability: Any = 0.01,
    rounds: int = 1,
    channel: ChannelName = "long-term",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    fading: Any = "rayleigh",
    L: int | None = None,
) -> Any:
    """The rate at which outage has this `probability`.

    `M`, `N`, `snr_db`, `L` or `rounds`, `channel`, `combining`, `blocks` and `fading` are as in
    `outage_probability`.

    Returns:
        Bits per channel use, as a float or an array.

    Example:
        >>> round(outage_capacity(M=4, N=4, snr_db=10, probability=0.01), 2)
        8.05
    """
    rounds = checks.rounds_given(L, rounds, 1)
    link: dict[str, Any] = {
        "combining": combining,
        "blocks": blocks,
        "fading": fading,
        "log10": True,
    }

    def at(point: float, given: Any) -> float:
        goal = math.log10(checks.number("probability", given, 0, 1 - 1e-9, above=True))

        def excess(log_rate: float) -> float:
            rate = min(max(math.exp(log_rate), MIN_RATE), MAX_RATE)
            return max(outage_probability(M, N, point, rate, rounds, channel, **link), -400) - goal

        ends = math.log(MIN_RATE), math.log(MAX_RATE)
        return math.exp(optimize.brentq(excess, *ends, xtol=1e-10)) if excess(ends[0]) < 0 else 0.0

    return each_point(at, snr_db, probability)


def finite_snr_tradeoff(
    M: int,
    N: int,
    snr_db: Any,
    r: Any,
    rounds: int = 1,
    channel: ChannelName = "long-term",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    fading: Any = "rayleigh",
    L: int | None = None,
) -> Any:
    """Narasimhan's diversity, -d log P / d log snr, at the rate `r` log2(1 + N snr).

    N is the array's gain. `M`, `N`, `snr_db`, `L` or `rounds`, `channel`, `combining`, `blocks` and
    `fading` are as in `outage_probability`. At r = 0 it is the limit of a small rate.

    Returns:
        A float, or an array for arrays.

    Example:
        >>> finite_snr_tradeoff(M=2, N=2, snr_db=[10, 100], r=1).round(2)
        array([0.57, 1.  ])
    """
    rounds = checks.rounds_given(L, rounds, 1)
    link: dict[str, Any] = {"combining": combining, "blocks": blocks, "fading": fading}
    array_gain = checks.antennas(M, N)[1]

    def at(point: float, given: Any) -> float:
        gain = max(checks.number("r", given, 0, 1000), 1e-8)
        received = array_gain * 10 ** (point / 10)
        rate, growth = gain * math.log1p(received) / math.log(2), gain * received / (1 + received)
        return outage_slope(M, N, point, max(rate, MIN_RATE), rounds, channel, growth, **link)

    return each_point(at, snr_db, r)


class BestRate(NamedTuple):
    rate: Any
    goodput: Any


def best_rate(
    M: int,
    N: int,
    snr_db: Any,
    L: int,
    channel: ChannelName = "long-term",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    fading: Any = "rayleigh",
) -> BestRate:
    """The first-round rate with the most goodput, for a receiver that sends NACK exactly in outage.

    `M`, `N`, `snr_db`, `L`, `channel`, `combining`, `blocks` and `fading` are as in
    `outage_throughput`.

    Returns:
        A named tuple of the `rate` and its `goodput`, each a float or an array.

    Example:
        >>> link = dict(M=1, N=1, snr_db=10, L=4, channel="short-term")
        >>> [round(best_rate(combining=x, **link).goodput, 2) for x in ("ir", "chase")]
        [2.27, 1.76]
    """
    link: dict[str, Any] = {"combining": combining, "blocks": blocks, "fading": fading}
    L = checks.round_count("L", L)

    def goodput(point: Any, rate: Any) -> Any:
        return outage_throughput(M, N, point, rate, L, channel, goodput=True, **link)

    def at(point: float) -> float:
        # The goodput may have a peak for each round, just under the rates that the round can carry.
        edges = [outage_capacity(M, N, point, 0.3, l, channel, **link) for l in range(1, L + 1)]
        steps = np.linspace(0.5, 1.5, _RATES_TRIED // 2)[:, None] * [edges[0], edges[-1]]
        rates = np.unique(
            [
                *steps.flat,
                *np.linspace(edges[0], edges[-1], _RATES_TRIED),
                *np.multiply(edges, 1 - 1e-8),
            ]
        )
        values = np.pad(goodput(point, rates), 1)
        bounds = np.r_[rates[0] / 10, rates, 2 * rates[-1]]
        found = [(values.max(), rates[values.argmax() - 1])]
        for k in np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:])):
            peak = optimize.minimize_scalar(
                lambda rate: -goodput(point, rate),
                bounds=bounds[[k, k + 2]],
                options={"xatol": 1e-4 * rates[k]},
            )
            found.append((-peak.fun, peak.x))
        return float(max(found)[1])

    rate = each_point(at, snr_db)
    return BestRate(rate, goodput(snr_db, rate))
