"""The white inputs of the sampler `levels`: those of the channel, the pilots and the noise.

A few symbols have all their noise among them. Any other frame has one for each round, which sets
how loud the noise is and leaves its direction free.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.fading.frame_channel import white_channel_of
from simulate.fading.front_end import front_end_of
from simulate.levels.ladder import Terrain


class Inputs:
    def __init__(self, point: Point) -> None:
        link = point.link.perfect
        self._point, self._channel = point, white_channel_of(link)
        of_pilots = np.ones(front_end_of(point.link, point.snr_db).inputs)
        self._first = self._channel.inputs + len(of_pilots)  # of the noise
        self._samples = link.N * np.array(link.grid.lengths)
        of_noise = np.sqrt(self._samples)
        if point.scores_its_noise:
            of_noise = np.full(link.L * self._samples.max(), 1.0)
        self.reach = np.concatenate([self._channel.reach, of_pilots, of_noise])

    def _cube_roots(self, white: Array) -> Array:
        """The mean power of n samples is Gamma(n) / n, whose cube root is nearly Gaussian."""
        spread = 1 / (3 * np.sqrt(self._samples))
        return 1 - spread**2 + 2**0.5 * spread * white[:, self._first :].real

    def terrain(self, kind: str, rounds: int, importance: Array | None) -> Terrain:
        score = self._point.score(kind, rounds, importance)

        def of_white(white: Array) -> Array:
            if self._point.scores_its_noise:
                return score(white[:, : self._first], white[:, self._first :])
            roots = np.maximum(self._cube_roots(white), 0.5)  # no score counts on silence
            return score(white[:, : self._first], roots * roots * roots)

        return Terrain(of_white, self.reach)

    def point(self, white: Array) -> tuple[Point, Array]:
        """Its frames have these inputs. The weights make the law of their loudness exact."""
        of_channel, of_pilots, _ = np.hsplit(white, [self._channel.inputs, self._first])
        channel = self._channel.checked(self._channel.of_white(of_channel), len(white))
        point = replace(self._point, sampler="plain", drawn=channel, given_pilots=of_pilots)
        if point.scores_its_noise:
            return replace(point, given_noise=white[:, self._first :]), np.ones(len(white))
        roots, n = np.maximum(self._cube_roots(white), 1e-9), self._samples
        logs = (n - 0.5) * np.log(n) - special.gammaln(n) + (3 * n - 1) * np.log(roots)
        logs += white[:, self._first :].real ** 2 + np.log(2 * np.pi) / 2 - n * roots**3
        return replace(point, given_noise=roots**3), np.exp(logs.sum(axis=1))
