"""From a tally to estimates, their 95% intervals, and whether to trust them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit.wishart import Array
from simulate.engine.proposal import PLAIN_SHARE
from simulate.engine.tally import GUARD_PARTS, Tally
from simulate.study.decoders import Rule

_TAIL = 0.025
# A weighted estimate that rests on fewer equal frames than this cannot know its own error.
LEAST_EFFECTIVE_SAMPLES = 20
# Nor is it trusted if errors of more than this share of it are probably hidden.
MOST_HIDDEN = 0.25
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
    if effective_samples(seen) >= LEAST_EFFECTIVE_SAMPLES and seen[1] > predicted / 5:
        return 0.0
    return float(max(predicted - seen[1], 0))


def hidden_errors(tally: Tally, depth: float) -> float:
    """The rate of unmet errors under a guard of this depth."""
    if tally.task.sampler == "plain" or depth <= 0:
        return 0.0
    seen, rungs = tally.sums["undetected"], tally.sums["near_miss"]
    return unmet_errors(seen, rungs, (1 - GUARD_PARTS) * depth) / tally.frames


def unchecked_errors_unmet(errors: Array, undetected: Array, early: Array, frames: int) -> bool:
    """For a rule with neither guard nor list: whether round L's errors may mask the undetected.

    Such a rule errs mostly in its `early` ACKs, however large its margin, so the estimate needs
    to have met those errors, unless even frames of the greatest weight could not matter.
    """
    return bool(
        early[0]
        and effective_samples(undetected) < LEAST_EFFECTIVE_SAMPLES
        and _unseen(frames) > MOST_HIDDEN * errors[1] / frames
    )


def doubt(tally: Tally, rule: Rule) -> str:
    """Why the error rate is not to be trusted, or nothing. `rule` is that of round 1."""
    if tally.task.sampler == "plain":
        return ""
    errors, undetected, early = (tally.sums[k] for k in ("error", "undetected", "spared_rounds"))
    if hidden_errors(tally, rule.guard) > MOST_HIDDEN * errors[1] / tally.frames:
        return _HIDDEN
    if effective_samples(errors) < LEAST_EFFECTIVE_SAMPLES:
        return "rests on few frames"
    unchecked = rule.guard <= 0 and rule.search != "LIST"
    if unchecked and unchecked_errors_unmet(errors, undetected, early, tally.frames):
        return _HIDDEN
    return ""


def error_rate(tally: Tally, name: str, depth: float) -> Estimate:
    """The rate of `error` or `undetected`. Its upper limit allows for twice the hidden errors."""
    estimate = probability(tally.sums[name], tally.frames, tally.task.sampler)
    return estimate._replace(high=min(estimate.high + 2 * hidden_errors(tally, depth), 1))


def nack_probability(tally: Tally, index: int, usual: bool) -> Estimate:
    """p(l). Where NACK is `usual`, weighted frames measure its complement better."""
    if tally.task.sampler != "plain" and usual:
        return probability(tally.sums["ack"][index], tally.frames, tally.task.sampler).complement()
    return probability(tally.sums["nack"][index], tally.frames, tally.task.sampler)
