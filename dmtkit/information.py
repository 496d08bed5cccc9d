"""The law of one channel's mutual information, far into both tails, on a grid of eigenvalues."""

import math
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.wishart import Ensemble, ensemble


class InformationLaw:
    """Of ln det(I + s H H^H), down to `least` nats. The cells are even in ln(eigenvalue).

    Tilting the law by det(I + s H H^H)^-z moves its mean anywhere, and the saddle-point method
    reads the true density there off the tilt's normaliser.
    """

    def __init__(self, M: int, N: int, s: float, least: float) -> None:
        self.count = min(M, N)
        strongest = 2 * (M * N / least + M + N)
        cells = min(512 * self.count, 4096)
        self.log_start = math.log(1e-6 / (self.count + s * strongest))
        self.log_step = (math.log(4 * (M + N) + 40) - self.log_start) / cells
        self.centres = np.exp(self.log_start + self.log_step * (np.arange(cells) + 0.5))
        self.log_masses = (abs(M - N) + 1) * np.log(self.centres) - self.centres
        self.information = np.log1p(s * self.centres)
        falling = np.geomspace(strongest, 0.05, 50)
        self._strengths = np.concatenate([falling, [0], -np.geomspace(0.1, 20, 12)])
        tilts = [self.tilted(z) for z in self._strengths]
        self._means = np.array([(np.square(rows) @ self.information).sum() for rows, _ in tilts])
        self._log_norms = np.array([tilt.log_norm for tilt in tilts]) - tilts[len(falling)].log_norm
        self._variances = np.maximum(-np.gradient(self._means, self._strengths), 1e-300)
        self.mean, self.highest = self._means[len(falling)], self._means[-1]

    def tilted(self, z: float) -> Ensemble:
        return ensemble(self.centres, self.log_masses - z * self.information, self.count)

    def strength(self, mean: float) -> float:
        """The z whose tilt has this mean, or comes nearest to it."""
        return float(np.interp(mean, self._means, self._strengths))

    def log_density(self, nats: Array, blocks: int) -> Array:
        """Of the mean information of `blocks` independent channels, to some 20%."""
        exponent = (self._log_norms + np.outer(nats, self._strengths)).min(axis=1)
        variance = np.interp(nats, self._means, self._variances) / blocks
        return blocks * exponent - np.log(2 * np.pi * variance) / 2


@lru_cache(maxsize=32)
def information_law(M: int, N: int, s: float, least: float) -> InformationLaw:
    return InformationLaw(M, N, s, least)
