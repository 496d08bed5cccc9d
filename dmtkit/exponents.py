"""The paper's SNR exponents, each solved from its program.

`form="published"` gives the paper's own version. With n = min(M, N), the programs run over
the n non-zero eigenvalues lambda_i = snr^-alpha_i, smallest first.
"""

from bisect import bisect_left
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal, get_args

from dmtkit import published
from dmtkit._support import checks
from dmtkit._support.checks import ChannelName, Combining, Form
from dmtkit._support.specs import truth
from dmtkit.channel import density
from dmtkit.envelope import lower_envelope
from dmtkit.piecewise import Curve
from dmtkit.programs import Program
from dmtkit.protocols import Scheme, scheme_exponent

Detection = Literal["optimal", "zf", "mmse"]
LimitingReceiver = Literal["no-timeout", "always-retransmit", "dfe"]
DETECTIONS, RECEIVERS = get_args(Detection), get_args(LimitingReceiver)
_NO_CHANNEL = "Where every channel is in outage, the exponent is 0."


def _is_published(form: str) -> bool:
    return checks.one_of("form", form, checks.FORMS) == "published"


def _checked_zeta(zeta: Any, count: int) -> list[Fraction]:
    values = [checks.exact("zeta", item) for item in checks.listed(zeta)]
    if len(values) != count:
        raise checks.InputError(f"zeta needs min(M, N) = {count} values, not {len(values)}")
    if any(a < b for a, b in pairwise(values)):
        raise checks.InputError("zeta must not increase; put the largest value first")
    if values[-1] < 0:
        raise checks.InputError("zeta must not be negative")
    # Floats such as 4/3 and 2/3 may add up to a hair more than they stand for.
    if sum(values) > count + Fraction(1, 10**12):
        raise checks.InputError(f"zeta must add up to at most min(M, N) = {count}")
    return values


def _shares(T: Any, rounds: int, fresh: int, blocks: int) -> list[Fraction]:
    """For each independent channel, the uses that it gets over those of round 1."""
    lengths = checks.block_lengths(T, rounds)
    each = lengths if fresh > 1 else [sum(lengths)]
    return [Fraction(length, lengths[0]) for length in each for _ in range(blocks)]


def _only_the_papers(form: str, **options: Any) -> None:
    """Each option is true if it departs from the paper's link."""
    if _is_published(form) and (given := [name for name, value in options.items() if value]):
        raise checks.InputError(f"the paper has no form with {given[0]}; leave form out")


def outage_exponent(
    M: int,
    N: int,
    rounds: Any = None,
    channel: ChannelName = "long-term",
    zeta: Any = None,
    form: Form = "exact",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    power_control: bool = False,
    receiver: Detection = "optimal",
    T: Any = 1,
    L: int | None = None,
) -> Curve:
    """The exponent of P(outage after `rounds` rounds), at first-round rate r log2(snr).

    Minimises sum(density_i alpha_i) subject to sum(zeta_i (1 - alpha_i)) <= r, the second
    sum over all rounds. The short-term channel has its own alpha in each round.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        L: How many rounds have been sent. By position, it is `rounds`.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        zeta: The exponents of the paper's variable bias, largest first. None is a constant bias.
        form: "exact", or "published" for what the paper prints.
        combining: "ir" for incremental redundancy, or "chase" to send the same signal again.
        blocks: Independent channels side by side in each round. r is their gain together.
        power_control: Whether each round's power is the inverse of the probability that it is sent,
            which keeps the mean power.
        receiver: "optimal", or "zf" or "mmse" for a linear filter with each stream decoded apart.
        T: Each round's channel uses, as in [3, 1], where they differ.

    Returns:
        A `Curve` in the multiplexing gain r.

    Example:
        >>> outage_exponent(M=2, N=2, L=2)(1)
        5/2
    """
    rounds = checks.rounds_given(L, rounds)
    M, N = checks.antennas(M, N)
    rounds, blocks = checks.round_count("rounds", rounds), checks.block_count(blocks)
    fresh = checks.fading_blocks(channel, rounds)
    repeats = checks.one_of("combining", combining, checks.COMBININGS) == "chase"
    linear = checks.one_of("receiver", receiver, DETECTIONS) != "optimal"
    power_control = truth("power_control", power_control)
    changes = {"combining": repeats, "blocks": blocks > 1, "power_control": power_control}
    is_unequal = len(set(checks.block_lengths(T, rounds))) > 1
    _only_the_papers(form, receiver=linear, T=is_unequal, **changes)
    if is_unequal and (linear or power_control or repeats):
        raise checks.InputError("unequal rounds need ir, the optimal receiver and no power control")
    if linear or power_control:
        if zeta is not None:
            raise checks.InputError(
                "zeta is for the paper's decoder at a constant power; leave it out"
            )
        return scheme_exponent(
            Scheme(M, N, rounds, fresh > 1, repeats, blocks, linear, power_control)
        )
    if repeats:  # each new channel adds receive antennas
        N, rounds, fresh = N * fresh, 1, 1
    weights = [Fraction(1)] * min(M, N) if zeta is None else _checked_zeta(zeta, min(M, N))
    if _is_published(form):
        uniform = set(weights) == {1}
        return published.outage_exponent(M, N, rounds, None if uniform else weights).scaled(fresh)
    shares = _shares(T, rounds, fresh, blocks)
    program = Program(density(M, N), weights, blocks=len(shares), shares=shares)
    return replace(program.solve(), bounded=False)


def dmt(
    M: int,
    N: int,
    zeta: Any = None,
    form: Form = "exact",
    *,
    blocks: int = 1,
    receiver: Detection = "optimal",
) -> Curve:
    """The diversity-multiplexing tradeoff f(r) or, with `zeta`, the variable-bias d_b(r).

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        zeta: The exponents of the paper's variable bias, largest first. None is a constant bias.
        form: "exact", or "published" for what the paper prints.
        blocks: Independent channels side by side. r is their gain together.
        receiver: "optimal", or "zf" or "mmse" for a linear filter with each stream decoded apart.

    Returns:
        A `Curve` in the multiplexing gain r.

    Example:
        >>> dmt(M=2, N=2)
        Curve(Piecewise((4 - 3*r, r < 1), (2 - r, r < 2), (0, True)))
        >>> dmt(M=2, N=2, zeta=(1.5, 0.5))(1)
        2/3
    """
    return outage_exponent(M, N, 1, zeta=zeta, form=form, blocks=blocks, receiver=receiver)


def arq_tradeoff(
    M: int,
    N: int,
    L: int,
    channel: ChannelName = "long-term",
    zeta: Any = None,
    form: Form = "exact",
    *,
    combining: Combining = "ir",
    blocks: int = 1,
    power_control: bool = False,
    receiver: Detection = "optimal",
    T: Any = 1,
) -> Curve:
    """The diversity-multiplexing-delay tradeoff of Theorem 2, in the effective gain r.

    It drops to 0 at r = min(M, N) times `blocks`, where the first round is always in outage.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        L: The most rounds that a message may take.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        zeta: The exponents of the paper's variable bias, largest first. None is a constant bias.
        form: "exact", or "published" for what the paper prints.
        combining: "ir" for incremental redundancy, or "chase" to send the same signal again.
        blocks: Independent channels side by side in each round. r is their gain together.
        power_control: Whether each round's power is the inverse of the probability that it is sent,
            which keeps the mean power.
        receiver: "optimal", or "zf" or "mmse" for a linear filter with each stream decoded apart.
        T: Each round's channel uses, as in [3, 1], where they differ.

    Returns:
        A `Curve` in the multiplexing gain r.

    Example:
        >>> arq_tradeoff(M=2, N=2, L=2)(1), arq_tradeoff(M=2, N=2, L=2, channel="short-term")(1)
        (5/2, 5)
        >>> arq_tradeoff(M=2, N=2, L=2, power_control=True)(0)
        20
    """
    L = checks.round_count("L", L)
    protocol: dict[str, Any] = {
        "combining": combining,
        "power_control": power_control,
        "receiver": receiver,
        "T": T,
    }
    curve = outage_exponent(M, N, L, channel, zeta, form, blocks=blocks, **protocol)
    end = min(checks.antennas(M, N)) * checks.block_count(blocks)
    return curve.cut(end).remarked(
        f"From r = {end} on, round 1 is always in outage and the rate is lost."
    )


def retransmission_exponent(
    M: int,
    N: int,
    T: Any,
    rounds: Any = None,
    channel: ChannelName = "long-term",
    form: Form = "exact",
    *,
    blocks: int = 1,
    L: int | None = None,
) -> Curve:
    """Lemma 1's d_l, for any block length T.

    Minimises sum(density_i alpha_i) + T (sum(1 - alpha_i) - r) outside outage, the second
    sum over all rounds.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round, or a list of each round's.
        L: How many rounds have been sent. By position, it is `rounds`.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        form: "exact", or "published" for what the paper prints.
        blocks: Independent channels side by side in each round, each used T times. r is their
            gain together.

    Returns:
        A `Curve` in the multiplexing gain r. It is how fast the probability of needing another
        round falls.

    Example:
        >>> retransmission_exponent(M=2, N=2, T=1, L=2, channel="short-term")(0)
        4
    """
    rounds = checks.rounds_given(L, rounds)
    M, N = checks.antennas(M, N)
    rounds = checks.round_count("rounds", rounds)
    lengths = checks.block_lengths(T, rounds)
    fresh, blocks = checks.fading_blocks(channel, rounds), checks.block_count(blocks)
    _only_the_papers(form, blocks=blocks > 1, T=len(set(lengths)) > 1)
    if _is_published(form):
        return retransmission_exponent(M, N, T, rounds).scaled(fresh)
    n, T, shares = min(M, N), lengths[0], _shares(lengths, rounds, fresh, blocks)
    program = Program(density(M, N), [1] * n, [T] * n, T, len(shares), outage=False, shares=shares)
    return replace(program.solve(), bounded=False).remarked(_NO_CHANNEL)


def least_block_length(
    M: int, N: int, L: int, channel: ChannelName = "long-term", form: Form = "exact"
) -> int:
    """The least T for which d_L reaches the outage exponent at every r.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        L: The most rounds that a message may take.
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        form: "exact", or "published" for what the paper prints.

    Returns:
        That number of channel uses in a round.

    Example:
        >>> least_block_length(M=2, N=2, L=2, channel="short-term")
        3
    """
    M, N = checks.antennas(M, N)
    L = checks.round_count("L", L)
    if _is_published(form):
        return published.least_block_length(M, N, L, checks.fading_blocks(channel, L))
    goal = outage_exponent(M, N, L, channel)

    def attains(T: int) -> bool:
        return retransmission_exponent(M, N, T, L, channel) == goal

    return bisect_left(range(M * N + 1), True, lo=1, key=attains)


def limiting_exponent(
    M: int,
    N: int,
    L: int,
    receiver: LimitingReceiver,
    channel: ChannelName = "long-term",
    form: Form = "exact",
) -> Curve:
    """The tradeoff, in the effective gain r, of a receiver at one extreme of its settings.

    ``no-timeout`` always decides in round 1. ``always-retransmit`` always uses L rounds, so its
    first-round gain is L r. ``dfe`` is the most that MMSE-DFE without lattice reduction reaches:
    its weakest layer, of diversity abs(N - M) + 1, carries a share 1 / (min(M, N) L) of the rate.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        L: The most rounds that a message may take.
        receiver: "no-timeout", "always-retransmit" or "dfe".
        channel: "long-term" keeps the channel for a message; "short-term" draws one each round.
        form: "exact", or "published" for what the paper prints.

    Returns:
        A `Curve` in the effective gain, which is the throughput over log2(snr).

    Example:
        >>> limiting_exponent(M=2, N=2, L=2, receiver="dfe")(0)
        1
    """
    M, N = checks.antennas(M, N)
    L = checks.round_count("L", L)
    checks.one_of("channel", channel, checks.CHANNELS)
    as_published = _is_published(form)
    if checks.one_of("receiver", receiver, RECEIVERS) == "dfe":
        return Program([abs(N - M) + 1], [min(M, N) * L]).solve().cut(min(M, N))
    if receiver == "no-timeout" or as_published:
        return dmt(M, N, form=form)
    return outage_exponent(M, N, L, channel).stretched(Fraction(1, L))


def complexity_exponent(M: int, N: int, T: int, L: int, form: Form = "exact") -> Curve:
    """l(r), the SNR exponent of the mean time-out, for r up to min(M, N) L.

    Maximises T L sum((r / nL - (1 - alpha_i))^+) - sum(density_i alpha_i) outside outage. The
    positive terms are the first k, so it is the best of n + 1 linear programs.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        form: "exact", or "published" for what the paper prints.

    Returns:
        A `Curve` in the multiplexing gain r.

    Example:
        >>> complexity_exponent(M=2, N=2, T=3, L=2)(1)
        1/2
    """
    n, longer = sorted(checks.antennas(M, N))
    T, L = checks.block_length(T), checks.round_count("L", L)
    if _is_published(form):
        return published.complexity_exponent(n, longer, T, L)
    programs = (
        Program(
            density(n, longer),
            weight=[L] * n,
            penalty=[T * L * (i < k) for i in range(n)],
            rate_gain=Fraction(T * k, n),
            outage=False,
        )
        for k in range(n + 1)
    )
    least = lower_envelope(piece for program in programs for piece in program.solve().pieces)
    return Curve(least.pieces, bounded=True).scaled(-1)
