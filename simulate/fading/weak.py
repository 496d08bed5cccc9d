"""A link's weak channels over all its rounds, whether those are independent or drift."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.drift import Drift, stacked_law
from simulate.fading.fades import Aim, FadeMixture, Fades, fades_of
from simulate.fading.frame_channel import LEAST_PILOT_DRAWS, channel_of, pilot_channels
from simulate.fading.front_end import gain_at, information
from simulate.fading.information import InformationTable, SequenceTable, nats_of
from simulate.fading.mixtures import Mixture, bounded_exp
from simulate.link import Link

MOST_STACKED = 64  # rows of a channel that `Fades` can weaken
_TABLE_AIMS = 10


def link_fades(link: Link, snr_db: float) -> Fades:
    assert link.law
    least = link.rate_at(snr_db) * math.log(2) / link.L
    return fades_of(link.law, gain_at(link, snr_db), least)


class _WeakRounds(NamedTuple):
    rounds: int  # the first so many are made weak
    is_stacked: bool
    fades: FadeMixture


class DriftingMixture:
    """As `FadeMixture`, for rounds that drift.

    Half of an aim's draws weaken each round's channel alone, which suits a fade that is deep beside
    the drift. The others weaken the rounds' channels as one stacked matrix.
    """

    def __init__(self, link: Link, snr_db: float, drift: Drift, aims: Sequence[Aim]) -> None:
        assert link.law
        self._law, self._drift, self.fades = link.law, drift, link_fades(link, snr_db)
        groups = defaultdict(list)
        for aim in aims:
            groups[aim.blocks // drift.stride].append(aim)
        parts: list[tuple[float, _WeakRounds | None]] = []
        for rounds, group in groups.items():
            total = sum(aim.share for aim in group)
            group = [aim._replace(share=aim.share / total) for aim in group]
            ways = [_WeakRounds(rounds, False, FadeMixture(self.fades, group))]
            if rounds > 1 and rounds * link.N <= MOST_STACKED:
                ways.append(_WeakRounds(rounds, True, self._stacked(link, rounds, group)))
            parts += [(total / len(ways), way) for way in ways]
        self._mixture = Mixture([*parts, (max(1 - sum(share for share, _ in parts), 0), None)])

    def _stacked(self, link: Link, rounds: int, aims: list[Aim]) -> FadeMixture:
        """l equal channels have l times the information of their stack at an l-th of the SNR."""
        law = stacked_law(self._law, self._drift, rounds)
        fades = fades_of(law, self.fades.gain / rounds, self.fades.least)
        return FadeMixture(
            fades,
            [
                Aim(aim.share, link.blocks, lambda total, aim=aim: aim.worth(rounds * total))  # type: ignore[misc]
                for aim in aims
            ],
        )

    def channels(self, count: int, blocks: int, rng: np.random.Generator) -> Array:
        stride, shape = self._drift.stride, (count, blocks, *self._law.mean.shape)
        channel = self._drift.of_independent(self._law, self._law.draw(rng, shape))
        before, changed = channel.copy(), np.zeros((count, blocks), bool)
        for (rounds, is_stacked, fades), frames in self._mixture.picks(count, rng):
            drawn = fades.channels(len(frames), stride * (1 if is_stacked else rounds), rng)
            drawn = np.hstack(np.split(drawn, rounds, axis=2)) if is_stacked else drawn
            channel[frames, : rounds * stride], changed[frames, : rounds * stride] = drawn, True
        self._drift.relink(channel, before, changed)
        return channel

    def draw(self, count: int, blocks: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        channel = self.channels(count, blocks, rng)
        return channel, nats_of(channel, self.fades.gain), self.density(channel)

    def density(self, channel: Array) -> Array:
        """Rounds that are drawn apart have a density over that of independent ones."""
        linked = self._drift.log_ratios(self._law, channel).cumsum(axis=1)
        alone = self.fades.log_ratios(channel)

        def ratio(part: _WeakRounds) -> Array:
            met = part.rounds * self._drift.stride
            if part.is_stacked:
                layers = np.split(channel[:, :met], part.rounds, axis=1)
                return part.fades.density(np.concatenate(layers, axis=2))
            return bounded_exp(np.log(part.fades.density_of(alone)) - linked[:, met - 1])

        return self._mixture.density(ratio)


def weak_channels(link: Link, snr_db: float, aims: Sequence[Aim]) -> FadeMixture | DriftingMixture:
    if (drift := channel_of(link).drift).rho:
        return DriftingMixture(link, snr_db, drift, aims)
    return FadeMixture(link_fades(link, snr_db), aims)


def below(top: float, share: float, blocks: int) -> Aim:
    """The aim at all channels whose summed information is under `top` nats."""
    return Aim(share, blocks, lambda total: (total < top) + 0.0)


def graded_channels(link: Link, snr_db: float, met: Sequence[int]) -> FadeMixture | DriftingMixture:
    """Of every strength from far inside outage to typical, over each of these numbers of blocks."""
    fades = link_fades(link, snr_db)
    tops = np.geomspace(fades.least / 2, fades.table.mean, _TABLE_AIMS)
    aims = [below(k * top, 0.8 / len(met) / len(tops), k) for k in met for top in tops]
    return weak_channels(link, snr_db, aims)


@lru_cache(maxsize=64)
def information_table(link: Link, snr_db: float) -> InformationTable:
    """The law of the information of the link's blocks. It depends on no seed of the user's."""
    gain, rng, channel = gain_at(link, snr_db), np.random.default_rng(0), channel_of(link)
    if link.law:
        table = link_fades(link, snr_db).table
    else:
        table = InformationTable(nats := nats_of(pilot_channels(link), gain), np.ones(len(nats)))
    if channel.drift.rho:
        mixture = graded_channels(
            link, snr_db, range(2 * link.blocks, channel.count + 1, link.blocks)
        )
        _, nats, density = mixture.draw(LEAST_PILOT_DRAWS, channel.count, rng)
        return SequenceTable(table, link.blocks, nats, 1 / density)
    if link.has_memory and not link.law:
        nats = nats_of(channel.draw(5 * LEAST_PILOT_DRAWS, rng), gain)
        return SequenceTable(table, link.blocks, nats, np.ones(len(nats)))
    return table


@lru_cache(maxsize=64)
def round_table(link: Link, snr_db: float, rounds: int) -> InformationTable:
    """The law of the information after so many rounds, over their number, on any grid."""
    rng, count, draws = np.random.default_rng(0), link.grid.channel_count(), 5 * LEAST_PILOT_DRAWS
    if link.law and link.law.fades:
        mixture = graded_channels(link, snr_db, [link.grid.channel_count(rounds)])
        channel, _, density = mixture.draw(max(draws // count, 4000), count, rng)
    else:
        channel, density = channel_of(link).draw(draws, rng), np.ones(draws)
    bits = information(link, snr_db, channel)[:, rounds - 1]
    return InformationTable(bits * math.log(2) / rounds, 1 / density)
