"""What union bounds say about a QAM link. They aim and judge; no reported rate comes from them."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw
from simulate.qam.layout import Layout
from simulate.qam.patterns import Census, census, log_room

_TILTS = (0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.96, 0.98)
# Of the union bound of round L, which lies some ten times above its errors.
_GUARD_SHARE = 0.1
_WORST_PATTERNS = 64

Union = Callable[[int, float], float]  # its logarithm, for a round and a tilt


def _census(layout: Layout, law: GaussianLaw, rounds: int) -> Census:
    """`guard=auto` comes from it, so it keeps the order of ties that stored results ran with."""
    return census(layout, law, rounds, None, older_ties=True)


def gaussian_union(layout: Layout, law: GaussianLaw, gain: float) -> Union:
    """For a tilt t: ln of the sum over rivals D of E exp(-gain t (1 - t) |H D|^2)."""
    return lambda rounds, tilt: _census(layout, law, rounds).log_union(gain, tilt)


def sampled_union(layout: Layout, like: GaussianLaw, channel: Array, gain: float) -> Union:
    """Over these channels, for the patterns that are worst under a law `like` theirs."""

    @lru_cache
    def energies(rounds: int) -> tuple[Array, list[Array]]:
        counted = _census(layout, like, rounds)
        terms = counted.log_terms(gain / 4)[: len(counted.table)]
        steps = counted.table[np.argsort(-terms, kind="stable")[:_WORST_PATTERNS]]
        gram = np.einsum("fnj,fnk->fjk", channel.conj(), channel).reshape(len(channel), -1)
        forms = (x.conj() @ x.swapaxes(1, 2) for x in layout.signals(steps, rounds).values())
        each = [(form.reshape(len(steps), -1) @ gram.T).real for form in forms]
        return log_room(steps, layout.modulation.levels) + math.log(2), each

    def union(rounds: int, tilt: float) -> float:
        logs, each = energies(rounds)
        strength, count = gain * tilt * (1 - tilt), math.log(len(channel))
        means = sum(special.logsumexp(-strength * energy, axis=1) - count for energy in each)
        return float(special.logsumexp(logs + means))

    return union


def log_undetected(union: Union, rounds: int, depth: float) -> float:
    """ln of a bound on the probability that a rival beats what was sent by more than `depth`.

    Chernoff's bound is union(t) e^(-t depth) for any tilt t. Another is e^-depth: however many
    rivals there are, the one that is accepted is e^depth times as likely as the next.
    """
    return min(-depth, *(union(rounds, tilt) - tilt * depth for tilt in _TILTS))


def matching_guard(union: Union, rounds: int, L: int, least_rate: float) -> float:
    """The least depth, to 0.1, at which a round's undetected errors hide among round L's."""
    final = min(max(union(L, 0.5), math.log(least_rate)), 0)
    goal = final + math.log(_GUARD_SHARE / (L - 1))
    return max(
        math.ceil(10 * min(-goal, *((union(rounds, t) - goal) / t for t in _TILTS))) / 10, 0.0
    )
