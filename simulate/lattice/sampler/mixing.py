"""Mixes the aims at weak channels with those at a table of rivals."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from dmtkit._support.arrays import Array
from simulate.lattice.sampler.rivals import RivalTable

# Of a round's draws, those that aim at its table.
RIVAL_SHARE = 0.5


class Sampler(Protocol):
    def apply(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array:
        """Turn true channels and noise into its own draws, in place, and give their weights."""

    def density(self, channel: Array, noise: Array) -> Array:
        """Its density over the true one, at any channels and noise."""


def with_rivals(
    base: Sampler,
    tables: Sequence[tuple[float, RivalTable]],
    plain_share: float,
    rng: np.random.Generator,
    channel: Array,
    noise: Array,
) -> tuple[Array, Array | float]:
    """Give each table its share of the draws, and `base` the rest. `plain_share` stay true.

    It gives their weights, which divide by the density of the whole mixture, and the vector that
    each aims at, or 0.
    """
    if not tables:
        return base.apply(rng, channel, noise), 0
    shares = [share for share, _ in tables]
    base_share = 1 - sum(shares) - plain_share
    picks = rng.choice(len(tables) + 2, len(channel), p=[*shares, base_share, plain_share])
    factors, picked = np.ones(len(channel)), np.full(len(channel), -1)
    for index in np.unique(picks[picks <= len(tables)]):
        frames = picks == index
        drawn = channel[frames], noise[frames]
        if index < len(tables):
            picked[frames] = tables[index][1].aim(rng, *drawn)
        else:
            factors[frames] = base.apply(rng, *drawn)
        channel[frames], noise[frames] = drawn
    base_density = base.density(channel, noise)
    # This is 1 unless the base resamples, and so has weights that are right only on average.
    factors[picks == len(tables)] *= base_density[picks == len(tables)]
    density = plain_share + base_share * base_density
    steps = np.zeros((len(channel), tables[0][1].vectors.shape[1]))
    for index, (share, table) in enumerate(tables):
        frames, (aimed, counts) = picks == index, table.density(channel, noise, picked)
        density += share * aimed
        factors[frames], steps[frames] = counts[frames], table.vectors[picked[frames]]
    return factors / density, steps
