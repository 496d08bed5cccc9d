"""Mixes the aims at weak channels with those at a table of rivals."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.mixtures import Mixture
from simulate.lattice.sampler.rivals import RivalTable

# Of a round's draws, those that aim at its table.
RIVAL_SHARE = 0.5


class Sampler(ABC):
    @abstractmethod
    def draw(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array | float:
        """Turn true channels and noise into its own draws, in place.

        It gives what each draw counts for, which is 1 unless it resamples.
        """

    @abstractmethod
    def density(self, channel: Array, noise: Array) -> Array:
        """Its density over the true one, at any channels and noise."""

    def apply(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array:
        """Draw, and give the weights."""
        return self.draw(rng, channel, noise) / self.density(channel, noise)


def with_rivals(
    base: Sampler,
    tables: Sequence[tuple[float, RivalTable]],
    plain_share: float,
    rng: np.random.Generator,
    channel: Array,
    noise: Array,
) -> tuple[Array, Array]:
    """Give each table its share of the draws, and `base` the rest. `plain_share` stay true.

    It gives their weights, which divide by the density of the whole mixture, and the place in
    its table of the vector that each aims at, or -1.
    """
    if not tables:
        return base.apply(rng, channel, noise), np.full(len(channel), -1)
    base_share = 1 - sum(share for share, _ in tables) - plain_share
    mixture = Mixture[Sampler | RivalTable]([*tables, (base_share, base), (plain_share, None)])
    factors, picked = np.ones(len(channel)), np.full(len(channel), -1)
    picks = dict(mixture.picks(len(channel), rng))
    for aim, frames in picks.items():
        drawn = channel[frames], noise[frames]
        if isinstance(aim, RivalTable):
            picked[frames] = aim.aim(rng, *drawn)
        else:
            factors[frames] = aim.draw(rng, *drawn)
        channel[frames], noise[frames] = drawn

    def ratio(aim: Sampler | RivalTable) -> Array:
        if not isinstance(aim, RivalTable):
            return aim.density(channel, noise)
        (aimed, counts), frames = aim.density(channel, noise, picked), picks.get(aim, np.arange(0))
        factors[frames] = counts[frames]
        return aimed

    density = mixture.density(ratio)
    return factors / density, picked
