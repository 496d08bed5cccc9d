"""Importance sampling under Chase combining, by the samplers of `combined.one_round`."""

from collections.abc import Sequence

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.frame_channel import channel_of
from simulate.fading.mixtures import Mixture
from simulate.fading.signalling import as_complex, as_real
from simulate.lattice.combined import layers_of
from simulate.lattice.sampler.mixing import Sampler
from simulate.link import Link


class ChaseSampler(Sampler):
    """A mixture over rounds. Each part is a share, a round, and a sampler of that round as one."""

    def __init__(self, link: Link, parts: Sequence[tuple[float, int, Sampler]]) -> None:
        self._link, self._drift, self._blocks = link, channel_of(link).drift, link.grid.blocks
        self._mixture = Mixture((share, (l, sampler)) for share, l, sampler in parts)

    def _combined(self, l: int, channel: Array, noise: Array) -> tuple[Array, Array]:
        """Copies through one channel add their noises, over sqrt(l). Others are stacked."""
        link, count = self._link, len(channel)
        if layers_of(link, l) == 1:
            return channel[:, : self._blocks].copy(), noise[:, :l].sum(1, keepdims=True) / l**0.5
        layers = channel[:, : l * self._blocks].reshape(count, l, self._blocks, link.N, link.M)
        stacked = np.concatenate(list(layers.swapaxes(0, 1)), axis=2)
        heard = np.concatenate(list(as_complex(noise[:, :l]).swapaxes(0, 1)), axis=2)
        return np.ascontiguousarray(stacked), np.ascontiguousarray(as_real(heard)[:, None])

    def _put_back(self, l: int, stacked: Array, heard: Array, channel: Array, noise: Array) -> None:
        if layers_of(self._link, l) == 1:
            channel[:, : self._blocks] = stacked
            noise[:, :l] += heard / l**0.5 - noise[:, :l].mean(axis=1, keepdims=True)
        else:
            channel[:, : l * self._blocks] = np.hstack(np.split(stacked, l, axis=2))
            noise[:, :l] = as_real(np.hstack(np.split(as_complex(heard), l, axis=3)))

    def density(self, channel: Array, noise: Array) -> Array:
        return self._mixture.density(lambda x: x[1].density(*self._combined(x[0], channel, noise)))

    def draw(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array:
        factors = np.ones(len(channel))
        for (l, sampler), frames in self._mixture.picks(len(channel), rng):
            drawn = channel[frames], noise[frames]
            combined = self._combined(l, *drawn)
            factors[frames] = sampler.draw(rng, *combined)
            self._put_back(l, *combined, *drawn)
            self._drift.carry(drawn[0], channel[frames], range(l * self._blocks))
            channel[frames], noise[frames] = drawn
        return factors
