"""Importance sampling of a lattice link under any Gaussian law. docs/sampling.md explains it.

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
from simulate.engine.mixtures import QUIET_SHARE
from simulate.fading.draws import link_fades
from simulate.fading.fades import Aim, FadeMixture
from simulate.lattice.forecasts import TableForecast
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


def _worth_at(forecast: TableForecast, worth: Array, total: Array) -> Array:
    edges = forecast.total_at((forecast.margins[1:] + forecast.margins[:-1]) / 2)
    return worth[np.searchsorted(edges, total)]


class Resampler:
    """What is left of the goals' shares goes to true frames."""

    def __init__(self, link: Link, snr_db: float, goals: Sequence[Goal]) -> None:
        self._link, self._fades = link, link_fades(link, snr_db)
        aims = [
            Aim(g.share, g.forecast.blocks, partial(_worth_at, g.forecast, g.worth)) for g in goals
        ]
        self._mixture = FadeMixture(self._fades, aims)
        self._plain = max(1 - sum(goal.share for goal in goals), 0) + 1e-300
        self._worths: dict[TableForecast, Array] = {}
        for share, forecast, worth in goals:
            self._worths[forecast] = self._worths.get(forecast, 0) + share * worth

    def apply(
        self, rng: np.random.Generator, channel: Array, noise: Array, near: Neighbours | None = None
    ) -> Array:
        """Replace the channels and give the weights. With neighbours, it aims the noise too.

        Each candidate has the chance (worth) / (density that it was drawn with), and the frame's
        weight is (the mean of those chances) / (the worth of the candidate that is kept).
        """
        count, blocks = channel.shape[:2]
        if not count:
            return np.zeros(0)
        drawn, nats, density = self._mixture.draw(count * _CANDIDATES, blocks, rng)
        totals = np.array([nats[:, : forecast.blocks].sum(axis=1) for forecast in self._worths])
        worths = np.array(
            [
                _worth_at(*goal, total)
                for goal, total in zip(self._worths.items(), totals, strict=True)
            ]
        )
        chances = ((self._plain + worths.sum(axis=0)) / density).reshape(count, -1)
        kept = _CANDIDATES * np.arange(count) + pick_by(chances, rng)
        channel[:] = self._fades.true(drawn[kept])
        worths = worths[:, kept]
        if near:
            worths *= self._aim_noise(rng, channel, noise, near, worths, totals[:, kept])
        return chances.mean(axis=1) / (self._plain + worths.sum(axis=0))

    def _aim_noise(
        self,
        rng: np.random.Generator,
        channel: Array,
        noise: Array,
        near: Neighbours,
        worths: Array,
        totals: Array,
    ) -> Array:
        """For each round aimed at: the density of the noise under that aim, over the true one.

        Noise of n complex dimensions and energy E, made v times as loud, has the ratio
        exp(E (1 - 1 / v)) / v^n. It is mixed with true noise, and in round L with shifted noise.
        """
        link, forecasts, count = self._link, list(self._worths), len(channel)
        variances = np.ones((len(forecasts) + 1, count))
        for row, forecast, total in zip(variances, forecasts, totals, strict=False):
            sent = forecast.errors(None if forecast.rounds == link.L else Acceptance()).sent
            row += (
                LOUDNESS
                * np.maximum(_worth_at(forecast, sent, total) - forecast.half, 0)
                / forecast.heard
            )
        aim = pick_by(np.vstack([worths, np.full(count, self._plain)]).T, rng)
        rounds = np.array([forecast.rounds for forecast in forecasts] + [0])
        shifted = np.where(rounds == link.L, _SHIFTED_SHARE, 0)
        moves = rng.random(count) < shifted[aim]
        if moves.any():
            noise[moves] += near.shifts(channel[moves], rng)
        quiet = moves | (rng.random(count) < QUIET_SHARE)
        loudness = np.where(quiet, 1, variances[aim, np.arange(count)])
        scales = np.where(np.arange(link.L) < rounds[aim, None], np.sqrt(loudness)[:, None], 1)
        signal = _along_signal(link, channel, noise)
        noise += signal * (scales[:, :, None, None] - 1)
        energies = (
            (np.square(signal).sum(axis=(2, 3)) * scales**2).cumsum(axis=1).T[rounds[:-1] - 1]
        )
        heard = np.array([[forecast.heard] for forecast in forecasts])
        logs = energies * (1 - 1 / variances[:-1]) - heard * np.log(variances[:-1])
        # Times its worth, a ratio must stay under e^690, near the largest float.
        room, shifted = 690 - np.log(np.maximum(worths, 1)), shifted[:-1, None]
        loud = QUIET_SHARE + (1 - QUIET_SHARE) * np.exp(np.minimum(logs, room))
        return (1 - shifted) * loud + shifted * np.exp(
            np.minimum(near.log_ratio(channel, noise), room)
        )


def _along_signal(link: Link, channel: Array, noise: Array) -> Array:
    """With N > M the rest of the noise never reaches the decoder, and would spread the weights."""
    if link.N <= link.M:
        return noise.copy()
    axes = np.linalg.qr(channel)[0]
    axes = axes[:, np.arange(link.L * link.blocks) % channel.shape[1]]
    uses = (noise[..., : link.N] + 1j * noise[..., link.N :]).reshape(*axes.shape[:2], -1, link.N)
    along = (uses @ (axes @ adjoint(axes)).conj()).reshape(*noise.shape[:3], -1)
    return np.concatenate([along.real, along.imag], axis=3)
