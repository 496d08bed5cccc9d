"""Exact outage probability at finite SNR. `snr_db` and `rate` may be arrays."""

import math
from collections.abc import Callable
from typing import Any

from dmtkit._support import checks
from dmtkit._support.decibels import each_point
from dmtkit.inversion import Tail, information_tail

MIN_RATE, MAX_RATE = 1e-12, 10**5


def _over_points(
    read: Callable[[Tail, float], float],
    M: int,
    N: int,
    snr_db: Any,
    rate: Any,
    rounds: int,
    channel: str,
) -> Any:
    """Apply `read` to each point's tail, and to the nats of threshold in a bit of rate."""
    M, N = checks.antennas(M, N)
    rounds = checks.round_count("rounds", rounds)
    blocks = checks.fading_blocks(channel, rounds)
    nats = math.log(2) * blocks / rounds

    def at(point: float, bits: Any) -> float:
        if checks.exact("rate", bits) == 0:
            return read(Tail(-math.inf, math.nan, math.nan), nats)
        threshold = checks.number("rate", bits, MIN_RATE, MAX_RATE) * nats
        return read(information_tail(M, N, 10 ** (point / 10) / M, threshold, blocks), nats)

    return each_point(at, snr_db, rate)


def outage_probability(
    M: int,
    N: int,
    snr_db: Any,
    rate: Any,
    rounds: int = 1,
    channel: str = "long-term",
    *,
    log10: bool = False,
) -> Any:
    """P(sum over the rounds of log2 det(I + snr/M H H^H) < rate), under Rayleigh fading.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        snr_db: The SNR in dB, or an array of them.
        rate: Bits per channel use in the first round.
        rounds: How many rounds have been sent.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        log10: Whether to give the logarithm, which does not underflow.

    Returns:
        A float, or an array for arrays.

    Example:
        >>> f"{outage_probability(M=2, N=2, snr_db=60, rate=4):.4e}"
        '6.1416e-21'
    """

    def read(tail: Tail, _: float) -> float:
        return tail.log_probability / math.log(10) if log10 else math.exp(tail.log_probability)

    return _over_points(read, M, N, snr_db, rate, rounds, channel)


def outage_slope(
    M: int, N: int, snr_db: Any, rate: Any, rounds: int = 1, channel: str = "long-term", r: Any = 0
) -> Any:
    """The local slope of outage, -d log P / d log snr.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        snr_db: The SNR in dB, or an array of them.
        rate: Bits per channel use in the first round.
        rounds: How many rounds have been sent.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        r: The bits that the rate grows by when the SNR doubles.

    Returns:
        A float, or an array for arrays.

    Example:
        >>> round(outage_slope(M=2, N=2, snr_db=60, rate=8), 2)
        4.0
    """
    growth = checks.number("r", r, 0, MAX_RATE) / math.log(2)

    def read(tail: Tail, nats: float) -> float:
        return 0.0 - tail.by_log_snr - tail.by_threshold * nats * growth

    return _over_points(read, M, N, snr_db, rate, rounds, channel)


def outage_throughput(
    M: int, N: int, snr_db: Any, rate: Any, L: int, channel: str = "long-term"
) -> Any:
    """The throughput of a receiver that sends NACK exactly in outage: the most any can reach.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        snr_db: The SNR in dB, or an array of them.
        rate: Bits per channel use in the first round.
        L: The most rounds that a message may take.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.

    Returns:
        Bits per channel use, as a float or an array.

    Example:
        >>> round(outage_throughput(M=2, N=2, snr_db=20, rate=8, L=2), 2)
        7.61
    """
    M, N = checks.antennas(M, N)
    L = checks.round_count("L", L)
    checks.one_of("channel", channel, checks.CHANNELS)

    def at(point: float, given: Any) -> float:
        bits = checks.number("rate", given, 0, MAX_RATE)
        nack = (outage_probability(M, N, point, bits, l, channel) for l in range(1, L))
        return bits / (1 + sum(nack))

    return each_point(at, snr_db, rate)
