"""A receiver that estimates the channel, and treats the estimate's error as noise.

It sees H + W, where W has independent entries of variance v: M / (P snr) for P pilots, or
s / (1 - s) for a fixed error s. Its estimate is the MMSE one under the link's Gaussian law. For any
other law it is the linear MMSE estimate of independent entries of mean power 1.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import optimize, special

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint, gaussian_law
from simulate.fading._pilots import add_noise
from simulate.link import Link, limits

_NODES, _LARGEST_PRODUCT = 48, 64


class Estimator:
    def __init__(self, link: Link, snr_db: float) -> None:
        self._link, self._snr = link, 10 ** (snr_db / 10)
        self._law = law = (not link.is_shaped and link.fading.gaussian(link.M, link.N)) or (
            gaussian_law(link.streams, link.N, "rayleigh")
        )
        fixed, pilots = link.estimation_error, link.grid.pilots
        self._variance = link.streams / (pilots * self._snr) if pilots else fixed / (1 - fixed)
        self.inputs = link.grid.blocks * law.mean.size  # the white ones of a round's W
        (rows, self._left), (columns, self._right) = law.receive_modes, np.linalg.eigh(law.transmit)
        # In those axes the entries are independent, with these powers.
        powers = np.outer(rows, np.maximum(columns, 0))
        self._kept = powers / (powers + self._variance)
        self.error = float(np.mean(self._kept * self._variance))  # s, the mean over the entries
        # The variance that the receiver assumes, in all blocks or in each.
        self.noise = np.array([1 + self.error * self._snr])

    def estimates(self, channel: Array, rng: np.random.Generator) -> Array:
        """One for each of ... x N x M channels, each from pilots of its own."""
        seen = channel.copy()
        add_noise(seen.reshape(-1), self._variance, int(rng.integers(2**63)))
        return self._from_seen(seen)

    def on(self, blocks: Array | None) -> Callable[[Array, Array], Array]:
        """The same on these blocks, as a function of the channels and the white inputs."""
        size, deviation = self._kept.size, math.sqrt(self._variance)

        def estimate(channel: Array, white: Array) -> Array:
            white = white.reshape(-1, self.inputs // size, size)
            white = white if blocks is None else white[:, blocks]
            return self._from_seen(channel + deviation * white.reshape(channel.shape))

        return estimate

    def _from_seen(self, seen: Array) -> Array:
        if self._law.is_rayleigh:
            seen *= self._kept[0, 0]
            return seen
        mean = self._law.mean
        if mean.size > _LARGEST_PRODUCT:
            return mean + self._filtered(seen - mean)
        estimate = (seen.reshape(-1, mean.size) @ self._filter).reshape(seen.shape)
        estimate += mean - self._filtered(mean)
        return estimate

    def _filtered(self, scattered: Array) -> Array:
        turned = adjoint(self._left) @ scattered @ self._right
        return self._left @ (self._kept * turned) @ adjoint(self._right)

    @cached_property
    def _filter(self) -> Array:
        """The same as one matrix on a channel's entries, which is quicker while it is small."""
        size = self._kept.size
        return self._filtered(np.eye(size).reshape(size, *self._kept.shape)).reshape(size, size)

    @property
    def effective_snr_db(self) -> float:
        """snr (1 - s) / (1 + s snr), at which a known channel is about as good."""
        snr = self._snr * max(1 - self.error, 1e-30) / self.noise.mean()
        return max(10 * math.log10(snr), limits.MIN_SNR_DB)

    def effective_guard_depth(self, depth: float) -> float:
        """The guard that would pass as few wrong answers on a known channel: -ln E exp(-depth / v).

        The error's part of the noise lies along the codeword that was sent. So towards a rival, the
        noise has v = (1 + s snr u) / (1 + s snr) times the assumed variance. M u is about Gamma(M),
        and at most the largest eigenvalue of a block's codeword, about (sqrt(T) + sqrt(M))^2.
        """
        M, grid, noise = self._link.streams, self._link.grid, self.noise.mean()
        energies, weights = special.roots_genlaguerre(_NODES, M - 1)
        largest = (math.sqrt(max(grid.lengths) / grid.blocks) + math.sqrt(M)) ** 2
        v = (1 + (noise - 1) * np.minimum(energies, largest) / M) / noise
        return min(-float(special.logsumexp(-depth / v, b=weights / weights.sum())), depth)

    def guard_for(self, effective: float) -> float:
        """The inverse of `effective_guard_depth`, rounded up to 0.1."""
        if self.effective_guard_depth(effective) >= effective - 1e-9:
            return effective
        depth = optimize.brentq(
            lambda x: self.effective_guard_depth(x) - effective,
            effective,
            1000 * effective,
            xtol=1e-4,
        )
        return math.ceil(10 * depth) / 10
