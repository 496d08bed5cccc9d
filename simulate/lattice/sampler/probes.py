"""Probes, which measure undetected errors without waiting for them. See docs/sampling.md.

A probe is a round before L, a channel and a few noises. All three are aimed by the forecast of
where the decoder's own rules err, so they depend on no other decoder of a run.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.forecast import Forecast
from simulate.engine.mixtures import building
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.model import is_modelled
from simulate.lattice.sampler.channels import draw_channels
from simulate.lattice.sampler.proposal import Component, Proposal
from simulate.lattice.sampler.resampling import Resampler, error_goals
from simulate.lattice.sampler.windows import ladder, shares
from simulate.link import Link, Rule

AIM = np.dtype(
    [("rounds", "i8"), ("key", "u8"), ("shape", "f8"), ("scale", "f8"), ("effort", "f8")]
)
# The share of noises with the Gaussian law, which bounds what any pair of points can add.
PLAIN_NOISE = 0.15
# The noises of a probe share its channel's reduction. A stricter rule gets more of them.
_LEAST_NOISES, _MOST_NOISES, _DEPTH_A_NOISE = 2, 8, 4
# Exact searches for a rival at the edge of what the rule has cleared.
_EFFORT = 1.5


class Probes(NamedTuple):
    aims: Array
    channel: Array  # probes x blocks x N x M, complex
    energy: Array  # probes x noises
    weight: Array

    def part(self, start: int, stop: int) -> "Probes":
        return Probes(*(array[start:stop] for array in self))


def _channel_proposal(link: Link, forecast: Forecast, errors: list[Array]) -> Proposal | Resampler:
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

    def __init__(self, link: Link, forecast: Forecast, rules: Sequence[Rule]) -> None:
        errors = [forecast.errors(rule) for rule in dict.fromkeys(r.acceptance for r in rules)]
        self.forecast, self.log_total = forecast, max(errs.log_total for errs in errors)
        self.proposal = _channel_proposal(link, forecast, [errs.log_probability for errs in errors])
        # At each margin, the rules count by the part of their errors that falls there.
        scores = [
            np.maximum(errs.log_probability, -1e9) - max(errs.log_total, -1e9) for errs in errors
        ]
        votes = special.softmax(scores, axis=0)
        means = np.array([errs.accepted for errs in errors])
        mean = (votes * means).sum(axis=0)
        variances = [errs.accepted_variance for errs in errors] + np.square(means - mean)
        thinning = (votes * [errs.thinning for errs in errors]).sum(axis=0)
        # Somewhat quieter and wider than forecast, for a search that misses some rivals.
        self._laws = (
            0.9 * np.maximum(mean, forecast.half / 2),
            2 * (votes * variances).sum(axis=0) + forecast.half / 8,
            _EFFORT * np.exp(np.clip(thinning, 0, 20)),
        )

    def noise_law(self, channel: Array) -> tuple[Array, Array, Array]:
        """For each channel, the shape and scale of the energy's gamma law, and the effort."""
        forecast = self.forecast
        values = np.linalg.svd(channel[:, : forecast.blocks], compute_uv=False)
        each = np.log1p(10 ** (forecast.snr_db / 10) / forecast.M * values**2).sum(axis=2)
        margin = forecast.rounds * each.mean(axis=1) - forecast.nats
        mean, variance, effort = (np.interp(margin, forecast.margins, y) for y in self._laws)
        return mean**2 / variance, variance / mean, effort


class ProbeAim:
    def __init__(self, link: Link, snr_db: float, decoders: Sequence[Sequence[Rule]]) -> None:
        self._link = link
        self._rounds = [
            _RoundAim(link, forecast_of(link, snr_db, l), [rules[l - 1] for rules in decoders])
            for l in range(1, link.L)
        ]
        expected = special.softmax([max(aim.log_total, -1e9) / 2 for aim in self._rounds])
        self._shares = 0.75 * expected + 0.25 / len(expected)
        early = [rule for rules in decoders for rule in rules[:-1]]
        depth = max(0, *(max(rule.guard, rule.radius - link.dimension / 2) for rule in early))
        self._noises = min(_LEAST_NOISES + int(depth / _DEPTH_A_NOISE), _MOST_NOISES)

    def draw(self, count: int, rng: np.random.Generator) -> Probes:
        link = self._link
        aims, weight = np.zeros(count, AIM), np.zeros(count)
        aims["rounds"] = 1 + rng.choice(len(self._rounds), count, p=self._shares)
        aims["key"] = rng.integers(2**64, size=count, dtype=np.uint64)
        channel = draw_channels(link, count, rng)
        for l, (aim, share) in enumerate(zip(self._rounds, self._shares, strict=True), 1):
            in_round = aims["rounds"] == l
            drawn, no_noise = channel[in_round], np.zeros((in_round.sum(), link.L, 0, 2 * link.N))
            weight[in_round] = aim.proposal.apply(rng, drawn, no_noise) / share
            channel[in_round] = drawn
            aims["shape"][in_round], aims["scale"][in_round], aims["effort"][in_round] = (
                aim.noise_law(drawn)
            )
        plain = rng.random((count, self._noises)) < PLAIN_NOISE
        shape = np.where(plain, link.dimension / 2, aims["shape"][:, None])
        energy = rng.gamma(shape, np.where(plain, 1, aims["scale"][:, None]))
        return Probes(aims, channel, energy, weight)


def probe_aim(link: Link, snr_db: float, decoders: tuple[tuple[Rule, ...], ...]) -> ProbeAim:
    with building:
        return _build(link, snr_db, decoders)


_build = lru_cache(maxsize=64)(ProbeAim)
