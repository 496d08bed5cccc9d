"""The laws of the step from the codeword sent to a rival."""

import numpy as np

from dmtkit._support.arrays import Array
from simulate.qam.alphabets import Alphabet
from simulate.qam.patterns import PatternLaw, log_room
from simulate.qam.sampler.draws import Draws, distinct_rows

# A symbol moves by d with a chance in proportion to exp(-t d^2), for one of these t. The unit of d
# is the distance to its nearest neighbour.
_NARROWNESS = np.array([6, 3, 1.5, 0.6, 0.2, 0.04])
_NARROWNESS_SHARES = np.array([0.3, 0.25, 0.2, 0.12, 0.08, 0.05])


class GridSteps:
    """A mixture of patterns of square QAM. The symbols are drawn anew, to leave room for one."""

    def __init__(self, levels: int, inside: bool, patterns: list[tuple[float, PatternLaw]]) -> None:
        self._levels, self.inside, self._laws = levels, inside, [law for _, law in patterns]
        self._shares = np.array([share for share, _ in patterns]) / sum(s for s, _ in patterns)

    def draw(self, draws: Draws, frames: Array, rng: np.random.Generator) -> Array:
        counts = zip(self._laws, rng.multinomial(len(frames), self._shares), strict=True)
        steps = rng.permutation(np.vstack([law.draw(count, rng) for law, count in counts]))
        if self.inside:
            steps[(np.abs(steps) >= self._levels).any(axis=1)] = 0
            low, high = np.maximum(-steps, 0), self._levels - np.maximum(steps, 0)
            draws.sent[frames] = rng.integers(low, high)
        return steps

    def chances(self, sent: Array, steps: Array) -> Array:
        """P(step), which inside is divided by the share of codewords that have that step."""
        steps, places = distinct_rows(steps)
        chances = self._shares @ [law.probability(steps) for law in self._laws]
        return (chances / (np.exp(log_room(steps, self._levels)) if self.inside else 1))[places]


class PointSteps:
    """For any points: one symbol must move, and each of the others may."""

    inside = True

    def __init__(self, alphabet: Alphabet) -> None:
        self._alphabet, points = alphabet, alphabet.points
        squares = np.square(points - points[:, None]).sum(axis=2)
        self._squares = squares / np.sort(squares, axis=1)[:, 1:2]
        self._totals = np.array([np.exp(-t * self._squares).sum(axis=1) for t in _NARROWNESS])

    def draw(self, draws: Draws, frames: Array, rng: np.random.Generator) -> Array:
        sent, count = draws.sent[frames], len(frames)
        t = rng.choice(_NARROWNESS, (count, 1), p=_NARROWNESS_SHARES)
        forced, rivals = rng.integers(sent.shape[1], size=count), np.empty_like(sent)
        for k, symbols in enumerate(sent.T):
            chances = np.exp(-t * self._squares[symbols])
            chances[np.arange(count), symbols] = forced != k
            sums = chances.cumsum(axis=1)
            rivals[:, k] = (sums <= rng.random((count, 1)) * sums[:, -1:]).sum(axis=1)
        return self._alphabet.coordinates(rivals) - self._alphabet.coordinates(sent)

    def chances(self, sent: Array, steps: Array) -> Array:
        """With Z each symbol's sum of exp(-t d^2), it is the mean over t of

        (the product of exp(-t d^2) / Z) * (the mean of Z / (Z - 1) where a symbol moves, else 0).
        """
        rivals = self._alphabet.nearest(self._alphabet.coordinates(sent) + steps)
        totals = self._totals[:, sent]
        free = np.exp(-_NARROWNESS[:, None, None] * self._squares[sent, rivals]) / totals
        forced = (rivals != sent) * totals / (totals - 1)
        return _NARROWNESS_SHARES @ (free.prod(axis=2) * forced.mean(axis=2))
