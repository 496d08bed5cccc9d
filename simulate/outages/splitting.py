"""Multilevel splitting, which needs no idea of how the protocol fails.

Draws whose information is under a level are kept, copied, and moved at random without leaving that
set. The levels fall to the rate, and the probability is the product of the shares that were kept.
It is slower than `tilting`, and also finds channels that are strong but cancel or miss each other.
"""

import math

import numpy as np

from dmtkit._support.arrays import Array
from simulate.outages.event import Event

_KEPT_SHARE, _MOST_LEVELS = 0.15, 120
_MOVES = 3  # on each level, for each channel


class Splitting:
    """A first run of `count` draws sets the levels, so that later runs are unbiased."""

    def __init__(self, event: Event, count: int, rng: np.random.Generator) -> None:
        self._event, self._levels = event, list[float]()
        self._finest = math.log(min(0.5, event.snr**-0.5))
        self.first = float(self.run(1, count, rng, sets_levels=True)[0])

    def _move(
        self, channels: list[Array], margins: Array, level: float, rng: np.random.Generator
    ) -> None:
        """H' = sqrt(1 - b^2) H + b (a new H) keeps a Gaussian law. Steps b are of every size."""
        for k, path in enumerate(self._event.paths):
            new = path.draw(len(margins), rng)
            if law := path.law:
                step = np.exp(self._finest * rng.random((len(margins), 1, 1)) ** 1.5)
                new = (
                    law.mean
                    + np.sqrt(1 - step**2) * (channels[k] - law.mean)
                    + step * (new - law.mean)
                )
            tried = self._event.margins([*channels[:k], new, *channels[k + 1 :]])
            stays = tried < level
            channels[k][stays], margins[stays] = new[stays], tried[stays]

    def run(
        self, groups: int, count: int, rng: np.random.Generator, *, sets_levels: bool = False
    ) -> Array:
        """An independent estimate from each group of `count` draws."""
        channels = [path.draw(groups * count, rng) for path in self._event.paths]
        margins, estimates = self._event.margins(channels), np.ones(groups)
        for index in range(_MOST_LEVELS):
            if sets_levels:
                self._levels.append(max(np.quantile(margins, _KEPT_SHARE), 0))
            level = self._levels[index] if index < len(self._levels) else 0
            under = (margins < level).reshape(groups, count)
            estimates *= under.mean(axis=1)
            if level == 0 or not under.any():
                return estimates
            # A group that has died out borrows draws, and still counts 0.
            pools = [
                k * count + np.flatnonzero(x) if x.any() else np.flatnonzero(under)
                for k, x in enumerate(under)
            ]
            copies = np.concatenate([np.resize(rng.permutation(pool), count) for pool in pools])
            channels, margins = [H[copies] for H in channels], margins[copies]
            for _ in range(_MOVES):
                self._move(channels, margins, level, rng)
        return 0 * estimates
