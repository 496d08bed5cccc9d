"""The best diversity of a code over a finite constellation."""

from itertools import accumulate
from typing import Any

from dmtkit._support import checks
from dmtkit._support.checks import ChannelName, Combining


def singleton_bound(
    M: int,
    N: int,
    rate: Any,
    bits: int,
    rounds: int = 1,
    channel: ChannelName = "long-term",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    T: Any = 1,
    L: int | None = None,
) -> int:
    """The Singleton bound: N (1 + floor(B (M - rate / (l Q)))), or 0 if that is negative.

    It holds after l rounds that have met B fading blocks in all, when each antenna sends its own
    symbols of Q bits (Chuang, Guillen i Fabregas, Rasmussen and Collings, 2008).

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        rate: Bits per channel use in the first round.
        bits: Q, the bits of a symbol.
        L: How many have been received. By position, it is `rounds`.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        combining: "ir" for incremental redundancy. With "chase" the bound is that of one round,
            with the receive antennas of all its copies.
        blocks: Independent fading blocks in a round.
        T: Each round's channel uses, as in [3, 1], where they differ.

    Returns:
        The most that the slope of any code's error rate can tend to.

    Example:
        >>> singleton_bound(M=2, N=2, rate=2, bits=2), singleton_bound(M=2, N=2, rate=3, bits=2)
        (4, 2)
    """
    rounds = checks.rounds_given(L, rounds, 1)
    (M, N), l = checks.antennas(M, N), checks.round_count("rounds", rounds)
    Q, blocks = checks.whole("bits", bits, 1, 64), checks.block_count(blocks)
    rate, fresh = checks.number("rate", rate, 0, 1e6, above=True), checks.fading_blocks(channel, l)
    if checks.one_of("combining", combining, checks.COMBININGS) == "chase":
        N, l, fresh = N * fresh, 1, 1
    # Fade the antennas of the longest blocks, until the others carry less than the rate. A rate
    # such as 4/3 has been rounded, which must not take a whole step off the bound.
    lengths = checks.block_lengths(T, l)
    each = sorted(lengths if fresh > 1 else [sum(lengths)])
    carried = accumulate(
        Q * uses / (blocks * lengths[0]) for uses in each for _ in range(blocks * M)
    )
    return N * sum(bits >= rate * (1 - 1e-9) for bits in carried)
