"""The best diversity of a code over a finite constellation."""

import math
from typing import Any

from dmtkit._support import checks


def singleton_bound(
    M: int,
    N: int,
    rate: Any,
    bits: int,
    rounds: int = 1,
    channel: str = "long-term",
    *,
    combining: str = "ir",
    blocks: int = 1,
) -> int:
    """The Singleton bound: N (1 + floor(B (M - rate / (l Q)))), or 0 if that is negative.

    It holds after l rounds that have met B fading blocks in all, when each antenna sends its own
    symbols of Q bits (Chuang, Guillen i Fabregas, Rasmussen and Collings, 2008).

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        rate: Bits per channel use in the first round.
        bits: Q, the bits of a symbol.
        rounds: How many have been received.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        combining: "ir" for incremental redundancy. With "chase" the bound is that of one round,
            with the receive antennas of all its copies.
        blocks: Independent fading blocks in a round.

    Returns:
        The most that the slope of any code's error rate can tend to.

    Example:
        >>> singleton_bound(M=2, N=2, rate=2, bits=2), singleton_bound(M=2, N=2, rate=3, bits=2)
        (4, 2)
    """
    (M, N), l = checks.antennas(M, N), checks.round_count("rounds", rounds)
    Q, blocks = checks.whole("bits", bits, 1, 64), checks.block_count(blocks)
    rate, fresh = checks.number("rate", rate, 0, 1e6, above=True), checks.fading_blocks(channel, l)
    if checks.one_of("combining", combining, checks.COMBININGS) == "chase":
        N, l, fresh = N * fresh, 1, 1
    # A rate such as 4/3 has been rounded, which must not take a whole step off the bound.
    spare = math.floor(blocks * fresh * (M - rate / (l * Q)) + 1e-9)
    return N * max(min(1 + spare, blocks * fresh * M), 0)
