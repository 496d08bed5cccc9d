"""The guard's theorem: how fast undetected errors fall. docs/paper/guard.md has the proof."""

from dataclasses import replace
from functools import cache
from typing import Any

import sympy

from dmtkit import symbols
from dmtkit._support import checks
from dmtkit._support.checks import ChannelName
from dmtkit.exponents import retransmission_exponent
from dmtkit.piecewise import Curve


@cache
def _gain_per_growth() -> sympy.Expr:
    """The exponent of the bound's factor polynomial(D) exp(-D), where D = log2(snr)."""
    depth = sympy.log(symbols.snr, 2)
    factor = (1 + depth) ** symbols.M * sympy.exp(-depth)
    log_factor = sympy.expand_log(sympy.log(factor), force=True)
    return sympy.limit(-log_factor / sympy.log(symbols.snr), symbols.snr, sympy.oo)


def undetected_exponent(
    M: int,
    N: int,
    T: Any,
    L: int,
    *,
    growth: Any = None,
    gamma: Any = None,
    rounds: int = 1,
    channel: ChannelName = "long-term",
    blocks: int = 1,
) -> Curve:
    """A lower bound on the exponent of P(wrong ACK in round `rounds`), for a random rotation.

    With `growth` it is for a guard of depth guard + growth log2(snr), and with `gamma` for the
    list decoder. With neither it is for the time-out alone, or a fixed guard. Round 1 has the
    least exponent, so the default also bounds the undetected errors of all rounds together.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round, or a list of each round's.
        L: The most rounds that a message may take.
        growth: How fast a guard's depth grows with log2(snr).
        gamma: How fast a list's squared radius grows.
        rounds: The round of the wrong ACK, less than L.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        blocks: Independent channels side by side in each round, each used T times. r is their
            gain together.

    Returns:
        A `Curve` in the multiplexing gain r.

    Example:
        >>> bound = undetected_exponent(M=2, N=2, T=3, L=2, growth=0.9)
        >>> bound(1), round(bound(1.0), 2)
        (1 + 9/(10*log(2)), 2.3)
    """
    M, N = checks.antennas(M, N)
    T = checks.block_lengths(T, L := checks.round_count("L", L))
    if checks.round_count("rounds", rounds) >= L:
        raise checks.InputError(
            f"an error is undetected only before round L = {L}, so rounds must be less than that"
        )
    if growth is not None and gamma is not None:
        raise checks.InputError("growth is a guard's and gamma a list's; give one of them")
    # The list's squared radius grows as a guard's depth would.
    half = M * sum(T) * checks.block_count(blocks)
    name, given, scale = ("growth", growth, 1) if gamma is None else ("gamma", gamma, half)
    offset = sympy.S.Zero
    if given is not None and checks.number(name, given, 0, 1e12):
        offset = sympy.Rational(checks.exact(name, given)) * scale * _gain_per_growth()
    without_rule = retransmission_exponent(M, N, T, rounds, channel, blocks=blocks)
    return replace(without_rule, offset=offset).remarked(
        f"The rule adds {offset} to that least cost."
    )
