"""From sums over frames to estimates, their 95% intervals, and whether to trust them."""

import math
from typing import NamedTuple

from scipy import special

from dmtkit._support.arrays import Array
from simulate.fading.mixtures import PLAIN_SHARE

_TAIL = 0.025
# The rule of trust: a weighted estimate that rests on fewer equal events than this cannot know
# its own error.
LEAST_EFFECTIVE_SAMPLES = 20
# Weights are skewed, so a sample that looks tight has often just missed a heavy frame. The upper
# limit allows for one more event, this many times as heavy as the typical one.
_MISSED_WEIGHT = 6


class Estimate(NamedTuple):
    value: float
    standard_error: float
    low: float
    high: float
    trusted: bool = True

    def complement(self) -> "Estimate":
        return self._replace(value=1 - self.value, low=1 - self.high, high=1 - self.low)

    @property
    def effective_samples(self) -> float:
        """How many equally weighted events it is worth."""
        return (self.value / self.standard_error) ** 2 if self.standard_error else 0.0


def effective_samples(moments: Array) -> float:
    """How many equally weighted events the sum is worth: (sum of w)^2 / (sum of w^2)."""
    return float(moments[1] ** 2 / moments[2]) if moments[2] > 0 else 0.0


def mean(moments: Array, frames: int) -> tuple[float, float]:
    """A weighted mean and its standard error."""
    value = float(moments[1] / frames)
    return value, math.sqrt(max(moments[2] / frames - value**2, 0) / frames)


def clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    """
    >>> [round(limit, 4) for limit in clopper_pearson(5, 20)]
    [0.0866, 0.491]
    """
    rest = trials - events

    def quantile(a: float, b: float, level: float) -> float:
        if b > 1e9 * a:  # the Poisson limit, where the beta function loses its digits
            return float(special.gammaincinv(a, level) / b)
        return float(special.betaincinv(a, b, level))

    return (
        quantile(events, rest + 1, _TAIL) if events > 0 else 0.0,
        quantile(events + 1, rest, 1 - _TAIL) if rest > 0 else 1.0,
    )


def unseen(frames: int) -> float:
    """The most that an event never met can hold, since no weight exceeds 1 / PLAIN_SHARE."""
    return min(clopper_pearson(0, frames)[1] / PLAIN_SHARE, 1)


def like_a_count(value: float, error: float) -> tuple[float, float]:
    """The exact interval of a binomial sample with this mean and standard error."""
    if value >= 1:
        return max(1 - 2 * error, 0), 1
    events = (1 - value) * (value / error) ** 2
    return clopper_pearson(events, events / value)


def weighted(*parts: tuple[Array, int]) -> Estimate:
    """The sum of independent weighted means, each given by its moments and its count of draws."""
    values, errors = zip(*(mean(moments, count) for moments, count in parts), strict=True)
    value, error = sum(values), math.hypot(*errors)
    if not (value > 0 and error > 0):
        high = max(unseen(min(count for _, count in parts)), value)
        return Estimate(min(value, 1), error, 0, min(high, 1), False)
    squares = sum(moments[2] / count**2 for moments, count in parts)
    missed = _MISSED_WEIGHT * error**2 / value
    return Estimate(
        min(value, 1),
        error,
        like_a_count(value, error)[0],
        like_a_count(value + missed, math.hypot(error, missed))[1],
        bool(value**2 >= LEAST_EFFECTIVE_SAMPLES * squares > 0),
    )


def probability(moments: Array, frames: int, sampler: str) -> Estimate:
    """Plain frames get the exact binomial interval, which is always to be trusted."""
    if sampler == "plain":
        return Estimate(*mean(moments, frames), *clopper_pearson(moments[0], frames))
    return weighted((moments, frames))


def side_probability(moments: Array, frames: int, sampler: str) -> Estimate:
    """For an event that no frame aims at. With few events it gets limits that always hold."""
    estimate = probability(moments, frames, sampler)
    if estimate.trusted:
        return estimate
    return estimate._replace(low=0, high=min(estimate.high + unseen(frames), 1), trusted=True)


def share_in_error(
    moments: Array, frames: int, sampler: str, fer: Estimate, parts: int
) -> Estimate:
    """Of the bits or the symbols, of which a frame has `parts`.

    Few plain frames get limits that always hold: a wrong frame has from one wrong part to all.
    """
    estimate = weighted((moments, frames))
    if sampler == "plain" and not estimate.trusted:
        return estimate._replace(
            low=min(fer.low / parts, estimate.value), high=fer.high, trusted=True
        )
    high = max(min(estimate.high, fer.high), estimate.value)
    return estimate._replace(high=high, trusted=estimate.trusted and fer.trusted)
