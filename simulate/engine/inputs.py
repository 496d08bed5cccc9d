"""The white inputs of the sampler `levels`: those of the channel, the pilots and the noise.

A few symbols have all their noise among them. Any other frame has one for each round, which sets
how loud the noise is and leaves its direction free.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.fading.frame_channel import white_channel_of
from simulate.fading.front_end import front_end_of
from simulate.levels.ladder import Terrain
from simulate.levels.margins import fade_margins

# A fade margin is sought from so many dB under 0 to as many over the SNR, in so many halvings.
_BEYOND_DB, _HALVINGS = 30, 7


class Aim(NamedTuple):
    """What a ladder's score is: the family's, or the fade margin until that falls to a goal."""

    kind: str
    rounds: int
    importance: Array | None = None  # of the word's parts, unless all count alike
    goal: float | None = None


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

    def terrain(self, aim: Aim) -> Terrain:
        score, first, goal = self._point.score(*aim[:3]), self._first, aim.goal
        if self._point.scores_its_noise:
            return Terrain(lambda white: score(white[:, :first], white[:, first:]), self.reach)

        def faded(white: Array, fade_db: Array | float) -> Array:
            roots = np.maximum(self._cube_roots(white), 0.5)  # no score counts on silence
            louder = np.exp(np.reshape(fade_db, (-1, 1)) * (math.log(10) / 10))
            return score(white[:, :first], roots * roots * roots * louder)

        channel, count = self._channel, self._point.link.perfect.grid.channel_count(aim.rounds)
        blocks = count if channel.has_like_blocks else 1, channel.inputs // channel.count
        if goal is None:
            return Terrain(partial(faded, fade_db=0), self.reach, blocks=blocks)
        span = -_BEYOND_DB, max(self._point.snr_db, 0) + _BEYOND_DB

        def margins(white: Array) -> Array:
            return fade_margins(lambda fade: faded(white, fade) - goal, span, _HALVINGS, -goal)

        def near(fade_db: Array | float, white: Array) -> Array:
            return np.where(faded(white, fade_db) < goal, -np.inf, np.inf)

        return Terrain(margins, self.reach, near, blocks)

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
