"""A receiver that estimates the channel, and treats the estimate's error as noise.

It sees H + W, where W has independent entries of variance v: M / (P snr) for P pilots, or
s / (1 - s) for a fixed error s. Its estimate is the MMSE one under the link's Gaussian law. For any
other law it is the linear MMSE estimate of independent entries of mean power 1.
"""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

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
        self._law = law = link.law or gaussian_law(link.M, link.N, "rayleigh")
        fixed = link.estimation_error
        self._variance = link.M / (link.pilots * self._snr) if link.pilots else fixed / (1 - fixed)
        (rows, self._left), (columns, self._right) = law.receive_modes, np.linalg.eigh(law.transmit)
        # In those axes the entries are independent, with these powers.
        powers = np.outer(rows, np.maximum(columns, 0))
        self._kept = powers / (powers + self._variance)
        self.error = float(np.mean(self._kept * self._variance))  # s, the mean over the entries
        self.noise = 1 + self.error * self._snr  # the variance that the receiver assumes

    def estimates(self, channel: Array, rng: np.random.Generator) -> Array:
        """One for each of ... x N x M channels, each from pilots of its own."""
        seen = channel.copy()
        add_noise(seen.reshape(-1), self._variance, int(rng.integers(2**63)))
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
        return max(10 * math.log10(self._snr * (1 - self.error) / self.noise), limits.MIN_SNR_DB)

    def felt_guard(self, depth: float) -> float:
        """The guard that would pass as few wrong answers on a known channel: -ln E exp(-depth / v).

        The error's part of the noise lies along the codeword that was sent. So towards a rival, the
        noise has v = (1 + s snr u) / (1 + s snr) times the assumed variance. M u is about Gamma(M),
        and at most the largest eigenvalue of a block's codeword, about (sqrt(T) + sqrt(M))^2.
        """
        link, (energies, weights) = self._link, special.roots_genlaguerre(_NODES, self._link.M - 1)
        largest = (math.sqrt(link.T / link.blocks) + math.sqrt(link.M)) ** 2
        v = (1 + (self.noise - 1) * np.minimum(energies, largest) / link.M) / self.noise
        return min(-float(special.logsumexp(-depth / v, b=weights / weights.sum())), depth)

    def guard_for(self, felt: float) -> float:
        """The inverse of `felt_guard`, rounded up to 0.1."""
        if self.felt_guard(felt) >= felt - 1e-9:
            return felt
        depth = optimize.brentq(lambda x: self.felt_guard(x) - felt, felt, 1000 * felt, xtol=1e-4)
        return math.ceil(10 * depth) / 10


estimator_of = lru_cache(maxsize=256)(Estimator)


def as_if_known(link: Link, snr_db: float) -> tuple[Link, float]:
    """The link with a known channel, and its SNR, that stands in for aims and forecasts."""
    if not link.estimates:
        return link.perfect, snr_db
    known = replace(link.perfect, rate=link.rate_at(snr_db), r=None) if link.r else link.perfect
    return known, estimator_of(link, snr_db).effective_snr_db
