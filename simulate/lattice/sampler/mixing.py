"""Mixes the aims at weak channels with those at a table of rivals."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from dmtkit._support.arrays import Array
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
    shares = [share for share, _ in tables]
    base_share = 1 - sum(shares) - plain_share
    picks = rng.choice(len(tables) + 2, len(channel), p=[*shares, base_share, plain_share])
    factors, picked = np.ones(len(channel)), np.full(len(channel), -1)
    for index in range(len(tables) + 1):
        if not len(frames := np.flatnonzero(picks == index)):
            continue
        drawn = channel[frames], noise[frames]
        if index < len(tables):
            picked[frames] = tables[index][1].aim(rng, *drawn)
        else:
            factors[frames] = base.draw(rng, *drawn)
        channel[frames], noise[frames] = drawn
    density = plain_share + base_share * base.density(channel, noise)
    for index, (share, table) in enumerate(tables):
        frames, (aimed, counts) = picks == index, table.density(channel, noise, picked)
        density += share * aimed
        factors[frames] = counts[frames]
    return factors / density, picked
