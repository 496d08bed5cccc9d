"""The aim at a channel near outage."""

import math
from collections.abc import Iterator

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.mixtures import QUIET_SHARE
from simulate.fading.weak import below, weak_channels
from simulate.link import Link
from simulate.qam.layout import layout_of
from simulate.qam.sampler.draws import Draws, energy


class WeakChannel:
    """Brings the mutual information down near the rate, where a dense code fails with any rival.

    The noise may then move halfway to the codeword that this channel puts nearest.
    """

    def __init__(self, link: Link, snr_db: float, shares: list[float]) -> None:
        layout = self._layout = layout_of(link)
        self._shares = np.array(shares)
        aims, self._blocks = [], layout.blocks.max() + 1
        nats, modes = layout.size * math.log(layout.modulation.levels), min(link.M, link.N)
        for l, share in enumerate(shares, 1):
            blocks, level = layout.blocks[:l].max() + 1, nats / len(np.unique(layout.columns[:l]))
            for gap in (-0.3, 0.6, 1.5, 2.7):
                top = blocks * max(level + modes * gap, level / 2)
                aims.append(below(top, share / 4, blocks))
        self._mixture = weak_channels(link, snr_db, aims)

    def change(self, draws: Draws, frames: Array, rng: np.random.Generator) -> None:
        draws.channel[frames] = self._mixture.channels(len(frames), self._blocks, rng)

    def _shifts(self, channel: Array, nearest: Array) -> Iterator[Array]:
        """For each round, sqrt(snr / M) H D / 2: half the way to the nearest codeword."""
        for l in range(1, len(self._shares) + 1):
            received = self._layout.received(channel, nearest[:, l - 1], l)
            yield math.sqrt(self._mixture.fades.gain) / 2 * received

    def move_noise(
        self, draws: Draws, frames: Array, nearest: Array, rng: np.random.Generator
    ) -> None:
        rounds = rng.choice(len(self._shares), len(frames), p=self._shares)
        moves = rng.random(len(frames)) >= QUIET_SHARE
        for index, shift in enumerate(self._shifts(draws.channel[frames], nearest[frames])):
            chosen = moves & (rounds == index)
            draws.noise[frames[chosen], : index + 1] += shift[chosen]

    def density(self, draws: Draws, nearest: Array) -> Array:
        """The proposal's density over the true one: that of the channel times that of the noise.

        With q the quiet share and s_l the shift of round l, the noise's is

            q + (1 - q) * sum of share_l exp(|w|^2 - |w - s_l|^2).
        """
        logs = [
            energy(draws.noise[:, :l]) - energy(draws.noise[:, :l] - shift)
            for l, shift in enumerate(self._shifts(draws.channel, nearest), 1)
        ]
        # The two factors are capped at e^100 and 1e250, so that their product stays finite.
        moved = QUIET_SHARE + (1 - QUIET_SHARE) * self._shares @ np.exp(np.minimum(logs, 100))
        return np.minimum(self._mixture.density(draws.channel), 1e250) * moved
