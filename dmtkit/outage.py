"""Exact outage probability at finite SNR. `snr_db` and `rate` may be arrays."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.checks import ChannelName, Combining
from dmtkit._support.decibels import each_point
from dmtkit.fading import GaussianLaw, law_of
from dmtkit.inversion import Tail, information_tail
from dmtkit.quadratic import vector_tail

MIN_RATE, MAX_RATE = 1e-12, 10**5


@dataclass(frozen=True)
class Reception:
    """All that some rounds have brought: `repeats` times the information of `draws` channels.

    Each of those stacks `layers` independent draws of the law, at `boost` times the SNR.
    """

    law: GaussianLaw
    draws: int
    repeats: int
    layers: int
    boost: int

    @classmethod
    def of(
        cls, M: Any, N: Any, rounds: Any, channel: str, combining: str, blocks: Any, fading: Any
    ) -> "Reception":
        law = law_of(fading, *checks.antennas(M, N))
        rounds, blocks = checks.round_count("rounds", rounds), checks.block_count(blocks)
        fresh = checks.fading_blocks(channel, rounds)
        fresh = fresh if law.fades else 1
        if checks.one_of("combining", combining, checks.COMBININGS) == "chase":
            return cls(law, blocks, 1, fresh, rounds // fresh)
        return cls(law, blocks * fresh, rounds // fresh, 1, 1)

    @property
    def is_exact(self) -> bool:
        N, M = self.law.mean.shape
        is_vector = self.draws == 1 and min(M, N * self.layers) == 1
        return self.law.is_rayleigh or not self.law.fades or is_vector

    def tail(self, snr_db: float, nats: float) -> Tail:
        """For the sum over the draws."""
        N, M = self.law.mean.shape
        s = self.boost * 10 ** (snr_db / 10) / M
        if self.law.is_rayleigh:
            return information_tail(M, N * self.layers, s, nats, self.draws)
        if self.law.fades:
            return vector_tail(self.law, s, nats, self.layers)
        information = np.log1p(s * np.linalg.svd(self.law.mean, compute_uv=False) ** 2).sum()
        return Tail(0, 0, 0) if self.draws * information < nats else _NEVER


_MOST_LOST = 0.1  # of the messages, before a throughput warns
_NEVER = Tail(-math.inf, math.nan, math.nan)


def _over_points(
    read: Callable[[Tail, float], float], reception: Reception, snr_db: Any, rate: Any
) -> Any:
    """Apply `read` to each point's tail, and to the nats of threshold in a bit of rate."""
    if not reception.is_exact:
        raise checks.InputError(
            "with correlation or a line of sight, outage is exact only for one draw of a channel "
            "with one antenna at either end; simulate.sweep samples it for any link"
        )
    nats = math.log(2) / reception.repeats

    def at(point: float, bits: Any) -> float:
        if checks.exact("rate", bits) == 0:
            return read(_NEVER, nats)
        threshold = checks.number("rate", bits, MIN_RATE, MAX_RATE) * nats
        return read(reception.tail(point, threshold), nats)

    return each_point(at, snr_db, rate)


def outage_probability(
    M: int,
    N: int,
    snr_db: Any,
    rate: Any,
    rounds: int = 1,
    channel: ChannelName = "long-term",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    fading: Any = "rayleigh",
    log10: bool = False,
    L: int | None = None,
) -> Any:
    """P(sum over the rounds and blocks of log2 det(I + snr/M H H^H) < rate).

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        snr_db: The SNR in dB, or an array of them.
        rate: Bits per channel use in the first round, summed over the blocks.
        L: How many rounds have been sent. By position, it is `rounds`.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        combining: "ir" adds up the rounds' information. "chase" sends the same signal again, so
            the rounds are further receive antennas of one channel.
        blocks: Independent channels side by side in each round. A simulated link shares its channel
            uses out among them, so give `blocks` times its rate.
        fading: A spec such as "rician:k=3,rx=0.5" or "awgn", or a `simulate.Rician`. Correlation
            and a line of sight need M = 1 or N = 1, and a single fading block.
        log10: Whether to give the logarithm, which does not underflow.

    Returns:
        A float, or an array for arrays.

    Example:
        >>> f"{outage_probability(M=2, N=2, snr_db=60, rate=4):.4e}"
        '6.1416e-21'
        >>> f"{outage_probability(M=1, N=2, snr_db=-1.55, rate=1, fading='rician:k=100'):.2e}"
        '9.94e-04'
    """
    rounds = checks.rounds_given(L, rounds, 1)

    def read(tail: Tail, _: float) -> float:
        return tail.log_probability / math.log(10) if log10 else math.exp(tail.log_probability)

    reception = Reception.of(M, N, rounds, channel, combining, blocks, fading)
    return _over_points(read, reception, snr_db, rate)


def outage_slope(
    M: int,
    N: int,
    snr_db: Any,
    rate: Any,
    rounds: int = 1,
    channel: ChannelName = "long-term",
    r: Any = 0,
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    fading: Any = "rayleigh",
    L: int | None = None,
) -> Any:
    """The local slope of outage, -d log P / d log snr.

    `M`, `N`, `snr_db`, `rate`, `L` or `rounds`, `channel`, `combining`, `blocks` and `fading` are
    as in `outage_probability`.

    Args:
        r: The bits that the rate grows by when the SNR doubles.

    Returns:
        A float, or an array for arrays.

    Example:
        >>> round(outage_slope(M=2, N=2, snr_db=60, rate=8), 2)
        4.0
    """
    rounds = checks.rounds_given(L, rounds, 1)
    growth = checks.number("r", r, 0, MAX_RATE) / math.log(2)

    def read(tail: Tail, nats: float) -> float:
        return 0.0 - tail.by_log_snr - tail.by_threshold * nats * growth

    reception = Reception.of(M, N, rounds, channel, combining, blocks, fading)
    return _over_points(read, reception, snr_db, rate)


def outage_throughput(
    M: int,
    N: int,
    snr_db: Any,
    rate: Any,
    L: int,
    channel: ChannelName = "long-term",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    fading: Any = "rayleigh",
    goodput: bool = False,
) -> Any:
    """The rate over the mean rounds, for a receiver that sends NACK exactly in outage.

    It counts the messages that are lost after round L too, unless `goodput` is set. So it means
    little where those are many, and it then warns.

    `M`, `N`, `snr_db`, `rate`, `channel`, `combining`, `blocks` and `fading` are as in
    `outage_probability`.

    Args:
        L: The most rounds that a message may take.
        goodput: Whether to leave out the messages that are still in outage after round L.

    Returns:
        Bits per channel use, as a float or an array.

    Example:
        >>> round(outage_throughput(M=2, N=2, snr_db=20, rate=8, L=2), 2)
        7.61
        >>> link = dict(M=1, N=1, snr_db=10, rate=2, L=4, channel="short-term")
        >>> round(outage_throughput(combining="chase", goodput=True, **link), 4)
        1.5384
    """
    L = checks.round_count("L", L)
    link: dict[str, Any] = {"combining": combining, "blocks": blocks}
    link["fading"] = Reception.of(M, N, L, channel, fading=fading, **link).law

    def at(point: float, given: Any) -> float:
        bits = checks.number("rate", given, 0, MAX_RATE)

        def outage(l: int) -> float:
            return outage_probability(M, N, point, bits, l, channel, **link)

        if not goodput and outage(L) > _MOST_LOST:
            warnings.warn(
                f"over {_MOST_LOST:.0%} of the messages are still in outage after round L, and the "
                "throughput counts them; pass goodput=True for what is delivered",
                RuntimeWarning,
                stacklevel=2,
            )
        return bits * (1 - outage(L) if goodput else 1) / (1 + sum(map(outage, range(1, L))))

    return each_point(at, snr_db, rate)
