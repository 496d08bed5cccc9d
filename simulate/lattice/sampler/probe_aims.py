"""The laws of the channel and of the noises, for the probes of one round."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.forecast import Acceptance, Forecast
from simulate.fading.front_end import information
from simulate.lattice.combined import one_round
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.model import is_modelled
from simulate.lattice.sampler._probes import Counted
from simulate.lattice.sampler.blind_spots import probed_margin
from simulate.lattice.sampler.chase import ChaseSampler
from simulate.lattice.sampler.mixing import RIVAL_SHARE, Sampler, with_rivals
from simulate.lattice.sampler.proposal import Component, Proposal
from simulate.lattice.sampler.random_rivals import RandomRivals
from simulate.lattice.sampler.resampling import Resampler, error_goals
from simulate.lattice.sampler.rivals import rival_table
from simulate.lattice.sampler.windows import ladder, shares
from simulate.lattice.sampler.worst_vectors import LatticeCode
from simulate.link import Link

# Exact searches for a rival at the edge of what the rule has cleared, and how far past that edge
# the walk is nearly sure to go. A list misses no rival, so all of its errors lie past the edge.
_EFFORT, _LIST_EFFORT = 0.6, 1.2
_REACH, _LIST_REACH = 2.0, 3.0
# The noises' variance over the forecast's, for a search that misses some rivals.
_WIDENING = 2.0
# How much closer than forecast a list's noises keep to its radius, where their weight is greatest.
_LIST_STEEPNESS = 1.2
# A strict outage test leaves only strong channels, where a noise seldom has a rival near it. Under
# this mean number of them, a probe gets noises enough to meet so many, and spends more on each.
_SPARSE, _RIVALS_A_PROBE = 0.1, 0.6
_SPARSE_EFFORT, _SPARSE_REACH = 3.0, 3.0
_MOST_NOISES = 64  # as in the kernel

# For round L of a large link. The probes that do not aim at a rival look for overflows.
_RIVAL_PROBES = 0.92
_OVERFLOW_ENERGY = (2.15, 0.35)  # the mean and the deviation of their noises', over its true mean
# A noise is sure to earn a search if it would add this many times the forecast rate to its probe.
_RIVAL_LEVEL, _OVERFLOW_LEVEL = 80, 300

Fields = dict[str, Array | float]  # of `AIM`


def _gamma_law(half: float, shape: Array | float, scale: Array | float, top: float) -> Fields:
    """The noises' energy E has the density E^(shape - 1) exp(-E / scale) / norm, up to `top`."""
    log_norm = special.gammaln(shape) + shape * np.log(scale)
    log_norm += np.log(special.gammainc(shape, top / scale))
    return {"shape": shape, "scale": scale, "top": top, "log_norm": math.lgamma(half) - log_norm}


def depth_of(rule: Acceptance, link: Link) -> float:
    """By how much, in squared distance, the point accepted must beat the one sent."""
    return max(rule.guard, rule.radius - link.dimension / 2, 0)


def _channel_proposal(link: Link, forecast: Forecast, errors: list[Array]) -> Sampler:
    """For the errors of several rules, each in an equal share."""
    if is_modelled(link):
        parts = np.mean([shares(forecast, logs) for logs in errors], axis=0)
        windows = zip(parts, ladder(forecast), strict=True)
        return Proposal(link, forecast.law, [Component(x, forecast.rounds, w) for x, w in windows])
    totals = [max(special.logsumexp(logs), -1e9) for logs in errors]
    together = special.logsumexp(np.array(errors).T - totals, axis=1)
    return Resampler(link, forecast.snr_db, error_goals(1, forecast, together))


class RoundAim:
    """The laws of the channel and of the noises' energy, for the probes of one round."""

    def __init__(
        self, code: LatticeCode, snr_db: float, l: int, rules: Sequence[Acceptance]
    ) -> None:
        link, forecast = code.link, forecast_of(code.link, snr_db, l)
        self._link, self._snr_db, self._rounds = link, snr_db, l
        self._margin = probed_margin(link, snr_db) if l == link.L else 0
        accepting = tuple(dict.fromkeys(rules))
        errors = [forecast.errors(rule) for rule in accepting]
        self.forecast, self.log_total = forecast, max(errs.log_total for errs in errors)
        logs = [errs.log_probability for errs in errors]
        table = rival_table(code, snr_db, l, accepting)
        if link.repeats:
            single = _channel_proposal(one_round(link, snr_db, l)[0], forecast, logs)
            self.proposal: Sampler = ChaseSampler(link, [(1, l, single)])
        else:
            self.proposal = _channel_proposal(link, forecast, logs)
        self.tables = [(RIVAL_SHARE, table)] if table else []
        # Where there is a table, the noises aim at rivals too.
        self._depth = float(np.mean([depth_of(rule, link) for rule in rules])) if table else -1
        # At each margin, the rules count by the part of their errors that falls there.
        scores = [
            np.maximum(errs.log_probability, -1e9) - max(errs.log_total, -1e9) for errs in errors
        ]
        votes = special.softmax(scores, axis=0)
        means = np.array([errs.accepted for errs in errors])
        mean = (votes * means).sum(axis=0)
        variances = [errs.accepted_variance for errs in errors] + np.square(means - mean)
        thinning = (votes * [errs.thinning for errs in errors]).sum(axis=0)
        self._mean = np.maximum(mean, forecast.half / 2)
        self._variance = _WIDENING * (votes * variances).sum(axis=0) + forecast.half / 8
        self._thinning = np.exp(np.clip(thinning, 0, 20))
        radii = [rule.radius for rule in rules]
        self._radius = max(radii) if all(radii) else 0  # beyond which no list holds the origin
        self._crowd = float((np.exp(scores) * [errs.crowd for errs in errors]).sum(axis=1).max())
        may_be_strict = all(rule.bias for rule in accepting)
        self._is_sparse = may_be_strict and 0 < self._crowd < _SPARSE and not table
        # P(error | margin) / P(error)
        self._excess = np.exp(np.max(scores, axis=0) - np.maximum(forecast.log_masses, -600))

    def draw(self, rng: np.random.Generator, channel: Array) -> tuple[Array, Array | float, Fields]:
        """Change true channels in place, and give their weights, their rivals and their noises."""
        no_noise = np.zeros((len(channel), self._link.L, 0, 2 * self._link.N))
        weights, picked = with_rivals(self.proposal, self.tables, 0, rng, channel, no_noise)
        rivals = self.tables[0][1].vectors[picked] * (picked >= 0)[:, None] if self.tables else 0
        bits = information(self._link, self._snr_db, channel)[:, self._rounds - 1]
        margin = bits * math.log(2) - self.forecast.nats
        fields = self._noise_law(margin)
        if self._is_sparse:
            fields["noises"] = self._noise_counts(margin, weights)
        return weights, rivals, fields

    def _noise_counts(self, margin: Array, weights: Array) -> Array:
        """By the root of what the forecast expects a probe to add, over what the mean one does."""
        worth = weights * np.interp(margin, self.forecast.margins, self._excess)
        return np.ceil(np.sqrt(worth) * _RIVALS_A_PROBE / self._crowd).clip(1, _MOST_NOISES)

    def _noise_law(self, margin: Array) -> Fields:
        forecast = self.forecast
        mean, variance, thinning = (
            np.interp(margin, forecast.margins, values)
            for values in (self._mean, self._variance, self._thinning)
        )
        # A radius far beyond the noise's mean energy cuts nothing off.
        if 0 < self._radius < 3 * forecast.half:
            top, effort, reach = self._radius, _LIST_EFFORT, _LIST_REACH
            # E^(a - 1) up to the top has the mean top * a / (a + 1).
            power = np.minimum(mean / np.maximum(top - mean, 1e-9), forecast.half)
            shape, scale = _LIST_STEEPNESS * power, np.full_like(mean, top)
        else:
            top = np.inf
            effort, reach = (
                (_SPARSE_EFFORT, _SPARSE_REACH) if self._is_sparse else (_EFFORT, _REACH)
            )
            shape, scale = mean**2 / variance, variance / mean
        return _gamma_law(forecast.half, shape, scale, top) | {
            "effort": effort * thinning,
            "reach": reach,
            "depth": self._depth,
            "margin": self._margin,
        }


class LargeAim:
    """For round L of a large link. A probe counts either one random rival, or only overflows.

    A search that errs there takes most of its node budget. So the kernel weighs each noise first,
    and searches it with a chance in proportion to its weight.
    """

    def __init__(self, code: LatticeCode, snr_db: float, weak: RoundAim) -> None:
        link = self._link = code.link
        self._rivals, self._margin = RandomRivals(code, snr_db), probed_margin(link, snr_db)
        self._weak = weak
        self._rate = math.exp(max(self._weak.log_total, -600))

    def draw(self, rng: np.random.Generator, channel: Array) -> tuple[Array, Array, Fields]:
        count, half = len(channel), self._link.dimension / 2
        is_rival = rng.random(count) < _RIVAL_PROBES
        weights, rivals = np.zeros(count), np.zeros((count, self._link.dimension))
        if len(drawn := channel[is_rival]):
            found, rivals[is_rival] = self._rivals.aim(rng, drawn)
            channel[is_rival], weights[is_rival] = drawn, found / _RIVAL_PROBES
        if len(drawn := channel[~is_rival]):
            found = self._weak.draw(rng, drawn)[0]
            channel[~is_rival], weights[~is_rival] = drawn, found / (1 - _RIVAL_PROBES)
        mean, deviation = half * np.array(_OVERFLOW_ENERGY)
        shape, scale = (mean / deviation) ** 2, deviation**2 / mean
        fields: Fields = {
            **_gamma_law(half, shape, scale, np.inf),
            "counts": np.where(is_rival, Counted.ITS_RIVAL, Counted.OVERFLOW),
            "effort": weights / np.where(is_rival, _RIVAL_LEVEL, _OVERFLOW_LEVEL) / self._rate,
            "margin": self._margin,
            "depth": -1,
        }
        return weights, rivals, fields


def last_round_aim(code: LatticeCode, snr_db: float) -> RoundAim | LargeAim:
    """A large lattice has a table only if it has structure. It then errs to sums of its worst
    vectors, which no random rival would be."""
    aim = RoundAim(code, snr_db, code.link.L, [Acceptance()])
    return LargeAim(code, snr_db, aim) if code.link.family.is_large and not aim.tables else aim
