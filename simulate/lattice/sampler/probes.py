"""Probes, which measure undetected errors without waiting for them. See docs/sampling.md.

A probe is a round before L, a channel and a few noises. All three are aimed by the forecast of
where the decoder's own rules err, so they depend on no other decoder of a run.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.forecast import Forecast
from simulate.engine.mixtures import building
from simulate.fading.draws import information
from simulate.lattice.combined import one_round
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.model import is_modelled
from simulate.lattice.sampler.channels import draw_channels
from simulate.lattice.sampler.chase import ChaseSampler
from simulate.lattice.sampler.proposal import Component, Proposal
from simulate.lattice.sampler.resampling import Resampler, error_goals
from simulate.lattice.sampler.rivals import RIVAL_SHARE, Sampler, rival_table, with_rivals
from simulate.lattice.sampler.windows import ladder, shares
from simulate.lattice.sampler.worst_vectors import LatticeCode
from simulate.link import Link, Rule

AIM = np.dtype(
    [("rounds", "i8"), ("key", "u8")]
    + [(name, "f8") for name in ("shape", "scale", "top", "log_norm", "effort", "reach", "depth")]
)
# The share of noises with the Gaussian law, which bounds what any pair of points can add.
PLAIN_NOISE = 0.15
# The noises of a probe share its channel's reduction. A stricter rule gets more of them.
_LEAST_NOISES, _MOST_NOISES, _DEPTH_A_NOISE = 2, 8, 4
# Exact searches for a rival at the edge of what the rule has cleared, and how far past that edge
# the walk is nearly sure to go. A list misses no rival, so all of its errors lie past the edge.
_EFFORT, _LIST_EFFORT = 0.6, 1.2
_REACH, _LIST_REACH = 2.0, 3.0
# The noises' variance over the forecast's, for a search that misses some rivals.
_WIDENING = 2.0
# How much closer than forecast a list's noises keep to its radius, where their weight is greatest.
_LIST_STEEPNESS = 1.2


class Probes(NamedTuple):
    aims: Array
    channel: Array  # probes x blocks x N x M, complex
    energy: Array  # probes x noises
    rivals: Array  # probes x m: the lattice vector that the channel was aimed at, or 0
    weight: Array

    def part(self, start: int, stop: int) -> "Probes":
        return Probes(*(array[start:stop] for array in self))


def _depth_of(rule: Rule, link: Link) -> float:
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


class _RoundAim:
    """The laws of the channel and of the noises' energy, for the probes of one round."""

    def __init__(self, code: LatticeCode, snr_db: float, l: int, rules: Sequence[Rule]) -> None:
        link, forecast = code.link, forecast_of(code.link, snr_db, l)
        self._link, self._snr_db, self._rounds = link, snr_db, l
        errors = [forecast.errors(rule) for rule in dict.fromkeys(r.acceptance for r in rules)]
        self.forecast, self.log_total = forecast, max(errs.log_total for errs in errors)
        logs, table = [errs.log_probability for errs in errors], rival_table(code, snr_db, l)
        if link.combining.repeats:
            single = _channel_proposal(one_round(link, snr_db, l)[0], forecast, logs)
            self.proposal: Sampler = ChaseSampler(link, [(1, l, single)])
        else:
            self.proposal = _channel_proposal(link, forecast, logs)
        self.tables = [(RIVAL_SHARE, table)] if table else []
        # Where there is a table, the noises aim at rivals too.
        self._depth = float(np.mean([_depth_of(rule, link) for rule in rules])) if table else -1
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
        radii = [rule.acceptance.radius for rule in rules]
        self._radius = max(radii) if all(radii) else 0  # beyond which no list holds the origin

    def noise_law(self, channel: Array) -> dict[str, Array | float]:
        """For each channel, the fields of `AIM` that describe its noises and its walk.

        The energy E has the density E^(shape - 1) exp(-E / scale) / norm, up to `top`.
        """
        forecast = self.forecast
        bits = information(self._link, self._snr_db, channel)[:, self._rounds - 1]
        margin = bits * math.log(2) - forecast.nats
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
            top, effort, reach = np.inf, _EFFORT, _REACH
            shape, scale = mean**2 / variance, variance / mean
        log_norm = special.gammaln(shape) + shape * np.log(scale)
        log_norm += np.log(special.gammainc(shape, top / scale))
        return {
            "shape": shape,
            "scale": scale,
            "top": top,
            "log_norm": special.gammaln(forecast.half) - log_norm,
            "effort": effort * thinning,
            "reach": reach,
            "depth": self._depth,
        }


class ProbeAim:
    def __init__(
        self, code: LatticeCode, snr_db: float, decoders: Sequence[Sequence[Rule]]
    ) -> None:
        link = self._link = code.link
        self._rounds = [
            _RoundAim(code, snr_db, l, [rules[l - 1] for rules in decoders])
            for l in range(1, link.L)
        ]
        expected = special.softmax([max(aim.log_total, -1e9) / 2 for aim in self._rounds])
        self._shares = 0.75 * expected + 0.25 / len(expected)
        early = [rule for rules in decoders for rule in rules[:-1]]
        depth = max(_depth_of(rule, link) for rule in early)
        self._noises = min(_LEAST_NOISES + int(depth / _DEPTH_A_NOISE), _MOST_NOISES)
        if any(aim.tables for aim in self._rounds):
            self._noises = _MOST_NOISES

    def draw(self, count: int, rng: np.random.Generator) -> Probes:
        link = self._link
        aims, weight = np.zeros(count, AIM), np.zeros(count)
        aims["rounds"] = 1 + rng.choice(len(self._rounds), count, p=self._shares)
        aims["key"] = rng.integers(2**64, size=count, dtype=np.uint64)
        channel, rivals = draw_channels(link, count, rng), np.zeros((count, link.dimension))
        for l, (aim, share) in enumerate(zip(self._rounds, self._shares, strict=True), 1):
            in_round = aims["rounds"] == l
            drawn, no_noise = channel[in_round], np.zeros((in_round.sum(), link.L, 0, 2 * link.N))
            if not len(drawn):
                continue
            weights, steps = with_rivals(aim.proposal, aim.tables, 0, rng, drawn, no_noise)
            channel[in_round], weight[in_round], rivals[in_round] = drawn, weights / share, steps
            for name, values in aim.noise_law(drawn).items():
                aims[name][in_round] = values
        size = (count, self._noises)
        shape, scale, top = (aims[name][:, None] for name in ("shape", "scale", "top"))
        quantiles = rng.random(size) * special.gammainc(shape, top / scale)
        aimed = np.minimum(scale * special.gammaincinv(shape, quantiles), top * (1 - 1e-9))
        true = rng.gamma(link.dimension / 2, size=size)
        energy = np.where(rng.random(size) < PLAIN_NOISE, true, aimed)
        return Probes(aims, channel, energy, rivals, weight)


def probe_aim(code: LatticeCode, snr_db: float, decoders: tuple[tuple[Rule, ...], ...]) -> ProbeAim:
    with building:
        return _build(code, snr_db, decoders)


_build = lru_cache(maxsize=64)(ProbeAim)
