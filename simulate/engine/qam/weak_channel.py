"""The aim at a channel near outage."""

import math
from collections.abc import Iterator

import numpy as np

from dmtkit._support.arrays import Array
from simulate.channels.fades import Aim, FadeMixture, Fades
from simulate.engine.qam.draws import Draws, energy
from simulate.engine.windows import QUIET_SHARE
from simulate.qam.layout import Layout


class WeakChannel:
    """Brings the mutual information down near the rate, where a dense code fails with any rival.

    The noise may then move halfway to the codeword that this channel puts nearest.
    """

    def __init__(self, layout: Layout, fades: Fades, shares: list[float]) -> None:
        self._layout, self._shares = layout, np.array(shares)
        aims, self._blocks = [], layout.blocks.max() + 1
        nats, modes = layout.size * math.log(layout.modulation.levels), min(fades.mean.shape)
        for l, share in enumerate(shares, 1):
            blocks, level = layout.blocks[:l].max() + 1, nats / len(np.unique(layout.columns[:l]))
            for gap in (-0.3, 0.6, 1.5, 2.7):
                top = blocks * max(level + modes * gap, level / 2)
                aims.append(Aim(share / 4, blocks, lambda total, top=top: (total < top) + 0.0))  # type: ignore[misc]
        self._mixture = FadeMixture(fades, aims)

    def change(self, draws: Draws, own: Array, rng: np.random.Generator) -> None:
        drawn = self._mixture.draw(len(own), self._blocks, rng)[0]
        draws.channel[own] = self._mixture.fades.true(drawn)

    def _shifts(self, channel: Array, nearest: Array) -> Iterator[Array]:
        """For each round, from its nearest codewords without noise."""
        for l in range(1, len(self._shares) + 1):
            received = self._layout.received(channel, nearest[:, l - 1], l)
            yield math.sqrt(self._mixture.fades.gain) / 2 * received

    def move_noise(
        self, draws: Draws, own: Array, nearest: Array, rng: np.random.Generator
    ) -> None:
        rounds = rng.choice(len(self._shares), len(own), p=self._shares)
        moves = rng.random(len(own)) >= QUIET_SHARE
        for index, shift in enumerate(self._shifts(draws.channel[own], nearest[own])):
            chosen = moves & (rounds == index)
            draws.noise[own[chosen], : index + 1] += shift[chosen]

    def density(self, draws: Draws, nearest: Array) -> Array:
        logs = [
            energy(draws.noise[:, :l]) - energy(draws.noise[:, :l] - shift)
            for l, shift in enumerate(self._shifts(draws.channel, nearest), 1)
        ]
        moved = QUIET_SHARE + (1 - QUIET_SHARE) * self._shares @ np.exp(np.minimum(logs, 100))
        return np.minimum(self._mixture.density(draws.channel), 1e250) * moved
