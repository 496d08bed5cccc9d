"""What becomes of a message, round by round, when each ACK or NACK may be misread.

A NACK read as ACK loses the message. An ACK read as NACK wastes a round, after which the receiver
says ACK again. Neither changes what the receiver decides, so all follows from its probabilities.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.estimates import Estimate
from simulate.engine.rates import Rates
from simulate.link import Link

# A flagged term does not flag a sum if it can be at most this share of it.
_NEGLIGIBLE = 0.1


def _sum_of(factors: Sequence[float], terms: Sequence[Estimate]) -> Estimate:
    """The terms share their frames, so their errors and limits add, and not their squares."""
    if (used := np.flatnonzero(factors)).size == 1 and factors[used[0]] == 1:
        return terms[used[0]]
    value, error, low, high = np.dot(factors, [term[:4] for term in terms]).tolist()
    doubt = np.dot(factors, [0 if term.trusted else term.high for term in terms])
    return Estimate(min(value, 1), error, min(low, 1), min(high, 1), doubt <= _NEGLIGIBLE * value)


def _shares(by_round: Array, otherwise: int) -> Array:
    """Sums from before format 5 do not say the round, which is then taken as `otherwise`."""
    total = by_round.sum()
    return by_round / total if total > 0 else np.eye(len(by_round))[otherwise]


class Delivery:
    """`lost` is the probability that a NACK is read as ACK, and `wasted` the reverse."""

    def __init__(self, rates: Rates, sums: Mapping[str, Array], link: Link) -> None:
        self._rates, self._sums, (self._lost, self._wasted) = rates, sums, link.feedback_errors
        self._L, self._later_lengths = link.L, np.diff(link.grid.durations)
        # The probability that all the NACKs before each round were heard.
        self._heard = (1 - self._lost) ** np.arange(self._L)
        is_probed = sums["probed_by_round"].any() and rates.undetected.value > 0
        by_round = sums["probed_by_round" if is_probed else "undetected_by_round"]
        self._wrong_acks = _shares(by_round, 0)

    def _with_losses(self, rounds: int, factors: list[float], terms: list[Estimate]) -> Estimate:
        """Plus the sum of p(l) heard_l lost, over the rounds before this one."""
        losses = self._heard[: rounds - 1] * self._lost
        return _sum_of([*factors, *losses], [*terms, *self._rates.nack[: rounds - 1]])

    @property
    def undetected(self) -> Estimate:
        kept = float(self._wrong_acks @ self._heard) if self._lost else 1
        return _sum_of([kept], [self._rates.undetected])

    def late(self, rounds: int) -> Estimate:
        """The probability that it is not delivered rightly within so many. For L that is `fer`."""
        rates, heard = self._rates, self._heard[:rounds]
        if rounds < self._L:
            factors = [heard[-1], self._wrong_acks[:rounds] @ heard]
            return self._with_losses(rounds, factors, [rates.nack[rounds - 1], rates.undetected])
        factors = [heard[-1], self._wrong_acks @ (heard - heard[-1])]
        return self._with_losses(rounds, factors, [rates.fer, rates.undetected])

    def wrong_part(self, rate: str, part: str) -> Estimate:
        """`ber` or `ser`. All of a lost message is wrong."""
        kept = _shares(self._sums[f"{part}_by_round"], -1) @ self._heard if self._lost else 1
        return self._with_losses(self._L, [kept], [self._rates.parts[rate]])

    def mean_duration(self, nack: Array) -> float:
        """Of a message, in units of round 1, for these values of p(l).

        With a_j = p(j - 1) - p(j), the chance that round l + 1 is sent is

        p(l) heard_(l + 1) + the sum over j <= l of a_j heard_j wasted^(l - j + 1).
        """
        acks, total, waiting = -np.diff(nack, prepend=1), 1.0, 0.0
        for index, length in enumerate(self._later_lengths):
            waiting = (waiting + acks[index] * self._heard[index]) * self._wasted
            total += length * (nack[index] * self._heard[index + 1] + waiting)
        return float(total)
