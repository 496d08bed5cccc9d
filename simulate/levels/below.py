"""The probability that a score is under 0."""

from collections import deque
from itertools import islice

import numpy as np

from dmtkit._support.arrays import Array
from simulate.levels.ladder import Terrain, descend, survey

_MOST_LEVELS = 240  # which is 1e-114


class Below:
    """A pilot run of `count` draws sets the levels."""

    def __init__(
        self, terrain: Terrain, count: int, rng: np.random.Generator, most: int = _MOST_LEVELS
    ) -> None:
        self._terrain, self.levels, self.is_reached = terrain, [], False
        self._is_nested = True
        for level, draws in islice(survey(terrain, count, rng, goal=0), most + 1):
            self.levels.append(level)
            self.is_reached = bool(draws.scores.min() < 0)
            self.last = draws.white[0]  # the inputs of its draws under the last level
            self._check_nesting(self.last)
        del self.levels[0]

    def _check_nesting(self, white: Array) -> None:
        """The quicker scores serve only if the pilot run's draws show their levels to be nested."""
        if near := self._terrain.near:
            tops = [*(level.top for level in self.levels[1:][-3:]), 0]
            are_under = np.array([near(top, white) < top for top in tops])
            self._is_nested &= bool((are_under[:-1] >= are_under[1:]).all())

    @property
    def scores_a_draw(self) -> int:
        """What a run costs."""
        return 1 + sum(level.moves for level in self.levels)

    def runs(
        self, runs: int, count: int, rng: np.random.Generator, terrain: Terrain | None = None
    ) -> Array:
        """An independent estimate from each run of `count` draws, also on another terrain."""
        terrain = terrain or self._terrain
        if not self._is_nested:
            terrain = terrain._replace(near=None)
        (last,) = deque(descend(terrain, self.levels, runs, count, rng), maxlen=1)
        scores = terrain.score(last.white.reshape(runs * count, -1)).reshape(runs, count)
        return last.mass * (scores < 0).mean(axis=1)
