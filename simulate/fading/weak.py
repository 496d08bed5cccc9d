"""A link's weak channels over all its rounds, whether those are independent or drift."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.draws import (
    LEAST_PILOT_DRAWS,
    distinct_blocks,
    drawn_blocks,
    gain_at,
    link_fades,
    pilot_channels,
)
from simulate.fading.drift import Drift, drift_of, stacked_law
from simulate.fading.fades import Aim, FadeMixture, fades_of
from simulate.fading.information import InformationTable, SequenceTable, nats_of
from simulate.link import Link

MOST_STACKED = 64  # rows of a channel that `Fades` can weaken
_TABLE_AIMS = 10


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
        # Each part has a share, its rounds, whether it stacks them, and a mixture.
        self._parts: list[tuple[float, int, bool, FadeMixture]] = []
        for rounds, group in groups.items():
            total = sum(aim.share for aim in group)
            group = [aim._replace(share=aim.share / total) for aim in group]
            stacks = rounds > 1 and rounds * link.N <= MOST_STACKED
            self._parts.append(
                (total / (1 + stacks), rounds, False, FadeMixture(self.fades, group))
            )
            if stacks:
                self._parts.append((total / 2, rounds, True, self._stacked(link, rounds, group)))
        shares = [share for share, *_ in self._parts]
        self._shares = np.append(shares, max(1 - sum(shares), 0))

    def _stacked(self, link: Link, rounds: int, aims: list[Aim]) -> FadeMixture:
        """l equal channels have l times the information of their stack at an l-th of the SNR."""
        law = stacked_law(self._law, rounds, self._drift.rho)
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
        picks = rng.choice(len(self._shares), count, p=self._shares / self._shares.sum())
        for index, (_, rounds, stacks, mixture) in enumerate(self._parts):
            if len(frames := np.flatnonzero(picks == index)):
                drawn = mixture.channels(len(frames), stride * (1 if stacks else rounds), rng)
                drawn = np.hstack(np.split(drawn, rounds, axis=2)) if stacks else drawn
                channel[frames, : rounds * stride], changed[frames, : rounds * stride] = drawn, True
        self._drift.relink(channel, before, changed)
        return channel

    def draw(self, count: int, blocks: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        channel = self.channels(count, blocks, rng)
        return channel, nats_of(channel, self.fades.gain), self.density(channel)

    def density(self, channel: Array) -> Array:
        """A part that draws its rounds apart is over their density alone, and so is divided by the
        ratio of the true one to that."""
        stride, count = self._drift.stride, len(channel)
        ratios = self._drift.log_ratios(self._law, channel).cumsum(axis=1)
        alone, density = self.fades.log_ratios(channel), np.full(count, self._shares[-1])
        for share, rounds, stacks, mixture in self._parts:
            met = rounds * stride
            if stacks:
                stacked = np.concatenate(np.split(channel[:, :met], rounds, axis=1), axis=2)
                density += share * mixture.density(stacked)
            else:
                logs = np.log(mixture.density_of(alone))
                density += share * np.exp(np.minimum(logs - ratios[:, met - 1], 690))
        return density


def weak_channels(link: Link, snr_db: float, aims: Sequence[Aim]) -> FadeMixture | DriftingMixture:
    if drift := drift_of(link):
        return DriftingMixture(link, snr_db, drift, aims)
    return FadeMixture(link_fades(link, snr_db), aims)


def below(top: float, share: float, blocks: int) -> Aim:
    """The aim at all channels whose summed information is under `top` nats."""
    return Aim(share, blocks, lambda total: (total < top) + 0.0)


@lru_cache(maxsize=64)
def information_table(link: Link, snr_db: float) -> InformationTable:
    """The law of the information of the link's blocks. It depends on no seed of the user's."""
    gain, rng, blocks = gain_at(link, snr_db), np.random.default_rng(0), distinct_blocks(link)
    if link.law:
        table = link_fades(link, snr_db).table
    else:
        table = InformationTable(nats := nats_of(pilot_channels(link), gain), np.ones(len(nats)))
    if drift_of(link):
        tops = np.geomspace(link_fades(link, snr_db).least / 2, table.mean, _TABLE_AIMS)
        met = range(2 * link.blocks, blocks + 1, link.blocks)
        aims = [below(k * top, 0.8 / len(met) / len(tops), k) for k in met for top in tops]
        _, nats, density = weak_channels(link, snr_db, aims).draw(LEAST_PILOT_DRAWS, blocks, rng)
        return SequenceTable(table, link.blocks, nats, 1 / density)
    if link.has_memory and not link.law:
        nats = nats_of(drawn_blocks(link, 5 * LEAST_PILOT_DRAWS, blocks, rng), gain)
        return SequenceTable(table, link.blocks, nats, np.ones(len(nats)))
    return table
