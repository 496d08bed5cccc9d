"""From a tally to estimates, their 95% intervals, and whether to trust them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit.wishart import Array
from simulate.engine.proposal import PLAIN_SHARE
from simulate.engine.tally import GUARD_PARTS, Tally
from simulate.study.decoders import Rule

_TAIL = 0.025
# A weighted estimate that rests on fewer equal frames than this cannot know its own error.
_LEAST_EFFECTIVE_SAMPLES = 20
# Nor is it trusted if errors of more than this share of it are probably hidden.
_MOST_HIDDEN = 0.25
_HIDDEN = "undetected errors may be hidden"


class Estimate(NamedTuple):
    value: float
    standard_error: float
    low: float
    high: float

    def complement(self) -> "Estimate":
        return Estimate(1 - self.value, self.standard_error, 1 - self.high, 1 - self.low)


def effective_samples(moments: Array) -> float:
    """How many equally weighted events the sum is worth."""
    return float(moments[1] ** 2 / moments[2]) if moments[2] else 0.0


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


def _unseen(frames: int) -> float:
    """The most that an event never met can hold, since no weight exceeds 1 / PLAIN_SHARE."""
    return min(clopper_pearson(0, frames)[1] / PLAIN_SHARE, 1)


def probability(moments: Array, frames: int, sampler: str) -> Estimate:
    """Plain frames get the exact binomial interval, weighted ones that of the same variance."""
    value, error = mean(moments, frames)
    if sampler == "plain":
        return Estimate(value, error, *clopper_pearson(moments[0], frames))
    if value >= 1:
        return Estimate(1, error, max(1 - 2 * error, 0) if error else 0, 1)
    if not (value and error):
        return Estimate(value, error, 0, max(_unseen(frames), value))
    events = (1 - value) * (value / error) ** 2
    return Estimate(value, error, *clopper_pearson(events, events / value))


def unmet_errors(seen: Array, rungs: Array, shortfalls: Array) -> float:
    """The weight of undetected errors, beyond those `seen`, that the sampler has probably not met.

    Wrong leaves that get part of the way through a guard are far commoner than those that pass
    it, and thin out about as exp(-depth). That predicts the undetected rate to a small factor.
    `rungs` are the sums of the leaves that end at most `shortfalls` short, commonest first.
    """
    usable = [index == 0 or effective_samples(m) >= 5 for index, m in enumerate(rungs)]
    predicted = (rungs[:, 1] * np.exp(-shortfalls))[usable].max(initial=0)
    if effective_samples(seen) >= _LEAST_EFFECTIVE_SAMPLES and seen[1] > predicted / 5:
        return 0.0
    return float(max(predicted - seen[1], 0))


def hidden_errors(tally: Tally, depth: float) -> float:
    """The rate of unmet errors under a guard of this depth."""
    if tally.task.sampler == "plain" or depth <= 0:
        return 0.0
    seen, rungs = tally.sums["undetected"], tally.sums["near_miss"]
    return unmet_errors(seen, rungs, (1 - GUARD_PARTS) * depth) / tally.frames


def weighted_doubt(sums: Mapping[str, Array], frames: int, hidden: float, detects: bool) -> str:
    """Why a weighted error rate is not to be trusted, or nothing.

    `detects` says that the rule has a guard or a list. Any other errs mostly in its early ACKs,
    however large its margin, so the estimate needs to have met those errors, unless even frames
    of the greatest weight could not matter.
    """
    tolerated = _MOST_HIDDEN * sums["error"][1] / frames
    if hidden > tolerated:
        return _HIDDEN
    if effective_samples(sums["error"]) < _LEAST_EFFECTIVE_SAMPLES:
        return "rests on few frames"
    if detects or not sums["spared_rounds"][0]:
        return ""
    unmet = effective_samples(sums["undetected"]) < _LEAST_EFFECTIVE_SAMPLES
    return _HIDDEN if unmet and _unseen(frames) > tolerated else ""


def doubt(tally: Tally, rule: Rule) -> str:
    """`weighted_doubt` for a tally of either sampler. `rule` is that of round 1."""
    if tally.task.sampler == "plain":
        return ""
    detects = rule.guard > 0 or rule.search == "LIST"
    return weighted_doubt(tally.sums, tally.frames, hidden_errors(tally, rule.guard), detects)


def error_rate(moments: Array, frames: int, sampler: str, hidden: float) -> Estimate:
    """A probability whose upper limit allows for twice the hidden errors."""
    estimate = probability(moments, frames, sampler)
    return estimate._replace(high=min(estimate.high + 2 * hidden, 1))


def nack_probability(tally: Tally, index: int, usual: bool) -> Estimate:
    """p(l). Where NACK is `usual`, weighted frames measure its complement better."""
    if tally.task.sampler != "plain" and usual:
        return probability(tally.sums["ack"][index], tally.frames, tally.task.sampler).complement()
    return probability(tally.sums["nack"][index], tally.frames, tally.task.sampler)
