"""Importance sampling of a lattice link under any Gaussian law.

docs/reference/sampling.md explains it.

Each frame draws a few weak channels, and keeps one of them with a chance in proportion to its
weight times its worth. The worth is the density that we would like, over the true one.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint
from dmtkit.forecast import Acceptance, Forecast
from simulate.fading.fades import Aim
from simulate.fading.information import nats_of
from simulate.fading.mixtures import QUIET_SHARE
from simulate.fading.weak import link_fades, weak_channels
from simulate.lattice.forecasts import TableForecast
from simulate.lattice.sampler.mixing import Sampler
from simulate.lattice.sampler.neighbours import Neighbours
from simulate.lattice.sampler.windows import LOUDNESS, OUTAGE_SHARE, pick_by, rung_of, shares
from simulate.link import Link

_CANDIDATES = 3
# Of round L's frames, those whose noise aims at a neighbour.
_SHIFTED_SHARE = 0.4
# Of a round's draws, those that follow the forecast closely; the rest keep to the ladder.
_CLOSE_SHARE, _FLATTENING = 0.3, 0.7


class Goal(NamedTuple):
    """A share of the draws, for one round, and its worth at each margin of that round's grid."""

    share: float
    forecast: TableForecast
    worth: Array


def _normalised(share: float, forecast: TableForecast, log_worth: Array) -> Iterator[Goal]:
    logs = forecast.log_masses + log_worth
    # A goal whose probability underflows is dropped, and no worth may overflow.
    if logs.max() > -650:
        total = logs.max() + np.log(np.exp(logs - logs.max()).sum())
        yield Goal(share, forecast, np.exp(np.minimum(log_worth - total, 660)))


def error_goals(share: float, forecast: Forecast, log_probability: Array) -> list[Goal]:
    """For events that fall so over the forecast's grid."""
    assert isinstance(forecast, TableForecast)
    possible = np.isfinite(log_probability)
    given = np.subtract(log_probability, forecast.log_masses, where=possible, out=0.0 - ~possible)
    given = np.where(possible, _FLATTENING * given, -np.inf)
    goals, rungs = list(_normalised(_CLOSE_SHARE, forecast, given)), rung_of(forecast)
    for rung, part in enumerate(shares(forecast, log_probability)):
        inside = np.where(rungs == rung, 0, -np.inf)
        goals += _normalised((1 - _CLOSE_SHARE) * part, forecast, inside)
    total = sum(goal.share for goal in goals)
    return [goal._replace(share=share * goal.share / total) for goal in goals]


def frame_goals(share: float, forecast: Forecast) -> list[Goal]:
    """For the outage of one round, and the errors of a receiver that answers in it."""
    assert isinstance(forecast, TableForecast)
    errors = forecast.errors(None if forecast.rounds == forecast.L else Acceptance())
    outage = np.where(forecast.margins < 0, 0, -np.inf)
    return [
        *_normalised(share * OUTAGE_SHARE, forecast, outage),
        *error_goals(share * (1 - OUTAGE_SHARE), forecast, errors.log_probability),
    ]


def _places(forecast: TableForecast, total: Array) -> Array:
    """On the forecast's grid, of channels with this summed information."""
    return np.searchsorted(forecast.edges, total)


def _worth_at(goal: Goal, total: Array) -> Array:
    return goal.worth[_places(goal.forecast, total)]


def _loud_variances(forecast: TableForecast) -> Array:
    """At each place of the grid."""
    sent = forecast.errors(None if forecast.rounds == forecast.L else Acceptance()).sent
    return 1 + LOUDNESS * np.maximum(sent - forecast.half, 0) / forecast.heard


class Resampler(Sampler):
    """What is left of the goals' shares goes to true frames."""

    def __init__(
        self, link: Link, snr_db: float, goals: Sequence[Goal], near: Neighbours | None = None
    ) -> None:
        self._link, self._fades, self._near = link, link_fades(link, snr_db), near
        aims = [Aim(goal.share, goal.forecast.blocks, partial(_worth_at, goal)) for goal in goals]
        self._mixture = weak_channels(link, snr_db, aims)
        self._plain = max(1 - sum(goal.share for goal in goals), 0) + 1e-300
        self._worths: dict[TableForecast, Array] = {}
        for share, forecast, worth in goals:
            self._worths[forecast] = self._worths.get(forecast, 0) + share * worth
        self._variances = [_loud_variances(forecast) for forecast in self._worths]

    def _worths_at(self, nats: Array) -> tuple[Array, Array]:
        """For each round aimed at and each frame: the worth, and the variance of loud noise."""
        places = [_places(each, nats[:, : each.blocks].sum(axis=1)) for each in self._worths]
        worths = [row[at] for row, at in zip(self._worths.values(), places, strict=True)]
        variances = [row[at] for row, at in zip(self._variances, places, strict=True)]
        return np.array(worths), np.array(variances)

    def draw(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array:
        """Replace the channels, and aim the noise if there is any.

        Each candidate has the chance (worth) / (density that it was drawn with), and the one that
        is kept counts for the mean of those chances.
        """
        count, blocks = channel.shape[:2]
        if not count:
            return np.zeros(0)
        drawn, nats, density = self._mixture.draw(count * _CANDIDATES, blocks, rng)
        worths, variances = self._worths_at(nats)
        chances = ((self._plain + worths.sum(axis=0)) / density).reshape(count, -1)
        kept = _CANDIDATES * np.arange(count) + pick_by(chances, rng)
        channel[:] = drawn[kept]
        if noise.size:
            self._aim_noise(rng, channel, noise, worths[:, kept], variances[:, kept])
        return chances.mean(axis=1)

    def _shifted_shares(self, rounds: Array) -> Array:
        return np.where(rounds == self._link.L, _SHIFTED_SHARE if self._near else 0, 0)

    def _aim_noise(
        self, rng: np.random.Generator, channel: Array, noise: Array, worths: Array, loud: Array
    ) -> None:
        """Each frame picks a round by its worth. Its noise stays true, grows louder, or moves."""
        link, count = self._link, len(channel)
        variances = np.vstack([loud, np.ones(count)])
        aim = pick_by(np.vstack([worths, np.full(count, self._plain)]).T, rng)
        rounds = np.array([forecast.rounds for forecast in self._worths] + [0])[aim]
        moves = rng.random(count) < self._shifted_shares(rounds)
        if self._near and moves.any():
            noise[moves] += self._near.shifts(channel[moves], rng)
        quiet = moves | (rng.random(count) < QUIET_SHARE)
        loudness = np.where(quiet, 1, variances[aim, np.arange(count)])
        scales = np.where(np.arange(link.L) < rounds[:, None], np.sqrt(loudness)[:, None], 1)
        noise += _along_signal(link, channel, noise) * (scales[:, :, None, None] - 1)

    def density(self, channel: Array, noise: Array) -> Array:
        """The plain share, plus the sum over rounds of worth * (the noise's density over its true).

        Noise of n complex dimensions and energy E, made v times as loud, has the ratio
        exp(E (1 - 1 / v)) / v^n. It is mixed with true noise, and in round L with shifted noise.
        """
        worths, variances = self._worths_at(nats_of(channel, self._fades.gain))
        if not noise.size:
            return self._plain + worths.sum(axis=0)
        rounds, heard = np.transpose([(each.rounds, each.heard) for each in self._worths])
        signal = _along_signal(self._link, channel, noise)
        energies = np.einsum("fltn,fltn->fl", signal, signal).cumsum(axis=1).T[rounds - 1]
        logs = energies * (1 - 1 / variances) - heard[:, None] * np.log(variances)
        # Times its worth, a ratio must stay under e^690, near the largest float.
        room = 690 - np.log(np.maximum(worths, 1))
        ratios = QUIET_SHARE + (1 - QUIET_SHARE) * np.exp(np.minimum(logs, room))
        if self._near:
            moved = np.exp(np.minimum(self._near.log_ratio(channel, noise), room))
            shifted = self._shifted_shares(rounds)[:, None]
            ratios = (1 - shifted) * ratios + shifted * moved
        return self._plain + (worths * ratios).sum(axis=0)


def _along_signal(link: Link, channel: Array, noise: Array) -> Array:
    """With N > M the rest of the noise never reaches the decoder, and would spread the weights."""
    if link.N <= link.M:
        return noise
    axes = np.linalg.qr(channel)[0]
    axes = axes[:, np.arange(link.L * link.blocks) % channel.shape[1]]
    uses = (noise[..., : link.N] + 1j * noise[..., link.N :]).reshape(*axes.shape[:2], -1, link.N)
    along = (uses @ (axes @ adjoint(axes)).conj()).reshape(*noise.shape[:3], -1)
    return np.concatenate([along.real, along.imag], axis=3)
