"""Error patterns: the steps, in levels of each symbol, from a codeword to a rival.

Chernoff's bound gives each pattern's share of the errors. The worst are kept in a table. All the
others come from rounded Gaussians of several widths, so that none is left out.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw
from simulate.fading.mixtures import worst_first
from simulate.fading.rivals import Rivals
from simulate.qam.layout import Layout

_LISTED_WHOLE = 4000
_DRAWS, _TABLE, _NEIGHBOURS = 8000, 1000, 2000
# Codewords that spread over columns have their worst rivals anywhere, and get a longer search.
_THOROUGH = 3
# The table is ranked at these values of snr / M times the energy of one step.
_RANKING_GAINS = (10.0, 1e4)
_WIDEST = 2000


def log_room(steps: Array, levels: int) -> Array:
    """ln of the share of codewords from which the step stays inside the constellation."""
    room = 1 - np.abs(steps) / levels
    return np.log(room, out=np.full(room.shape, -np.inf), where=room > 0).sum(axis=1)


def _keys(steps: Array) -> Array:
    """The same for a pattern and its negative."""
    factors = np.random.default_rng(0).integers(2**62, size=steps.shape[1])
    return np.abs(steps.astype(np.int64) @ factors)


def _distinct(steps: Array) -> Array:
    """In the order of their keys."""
    keys, first = np.unique(_keys(steps), return_index=True)
    return steps[first[keys != 0]]


def _log_rounded(steps: Array, widths: Array) -> Array:
    """ln of each pattern's probability when its entries are Gaussians of each width s, rounded.

    An entry k has probability Phi((k + 1/2) / s) - Phi((k - 1/2) / s).
    """
    sizes, places = np.unique(np.abs(steps).ravel(), return_inverse=True)
    near, far = (special.log_ndtr((edge - sizes[:, None]) / widths) for edge in (0.5, -0.5))
    logs = near + np.log(-np.expm1(far - near))
    return sum(logs[column] for column in places.reshape(steps.shape).T) + np.zeros(1)


class Census:
    """The table and a sample of the rest, each with the number of patterns that it stands for.

    With `ridge` = None the rivals are codewords. Otherwise they are any points of the symbols'
    lattice, as seen by a detector with that weight on their squared length.
    """

    def __init__(
        self, layout: Layout, law: GaussianLaw, rounds: int, ridge: float | None, older_ties: bool
    ) -> None:
        self._older_ties = older_ties
        self.layout, self._ridge, self._law, self._rounds = layout, ridge, law, rounds
        rng, size, levels = np.random.default_rng(0), layout.size, layout.modulation.levels
        narrowest = -0.5 / special.ndtri(min(0.5 / size, 0.2))
        widest = max(levels / 2, 0.8) if ridge is None else min(2 / math.sqrt(ridge), _WIDEST)
        count = math.ceil(math.log(max(widest / narrowest, 2)) * max(math.sqrt(size), 3))
        self.widths = np.geomspace(narrowest, max(widest, 2 * narrowest), min(count, 40))
        spreads = self.widths[np.arange(_DRAWS) % len(self.widths), None]
        sample = np.rint(spreads * rng.standard_normal((_DRAWS, size)))
        if ridge is None and layout.difference_count <= _LISTED_WHOLE:
            self.table = _distinct(layout.differences().astype(float))
        else:
            effort = _THOROUGH if ridge is None and layout.basis.shape[2] > 1 else 1
            self.table = self._worst(np.vstack([np.eye(size), sample]), effort * _TABLE)
            for _ in range(1 + effort):
                a, b = self.table[rng.integers(len(self.table), size=(2, effort * _NEIGHBOURS))]
                b[::2] = np.eye(size)[rng.integers(size, size=len(b[::2]))]
                self.table = self._worst(np.vstack([self.table, a + b, a - b]), effort * _TABLE)
        self.keys = _keys(self.table)
        rest = sample[~np.isin(_keys(sample), [0, *self.keys]) & (self._log_prior(sample) > -50)]
        self.log_rounded = _log_rounded(rest, self.widths)
        counts = math.log(len(self.widths) / _DRAWS) - special.logsumexp(self.log_rounded, axis=1)
        self.steps = np.vstack([self.table, rest])
        self._logs = self._log_prior(self.steps) + np.append(
            [math.log(2)] * len(self.table), counts
        )
        self._bounds = Rivals(layout, law, rounds, self.steps)

    def _log_prior(self, steps: Array) -> Array:
        if self._ridge is None:
            return log_room(steps, self.layout.modulation.levels)
        return -self._ridge / 4 * np.square(steps).sum(axis=1)

    def _worst(self, steps: Array, count: int) -> Array:
        steps = _distinct(steps[np.isfinite(self._log_prior(steps))])
        bounds = Rivals(self.layout, self._law, self._rounds, steps)
        energy = np.square(np.abs(self.layout.basis)).sum() / self.layout.size
        scores = [
            bounds.log_mean(gain / energy) + self._log_prior(steps) for gain in _RANKING_GAINS
        ]
        kept = [steps[worst_first(score, older_ties=self._older_ties)[:count]] for score in scores]
        return _distinct(np.vstack([np.eye(self.layout.size), *kept]))

    def log_terms(self, strength: float) -> Array:
        """ln of the union bound's terms, count(D) E exp(-t |H D|^2) for this strength t.

        The table's come first, and then the sample's.
        """
        return self._logs + self._bounds.log_mean(strength)

    def log_union(self, gain: float, tilt: float = 0.5) -> float:
        """ln of the sum over rivals of E (their likelihood over the true one's)^tilt."""
        return float(special.logsumexp(self.log_terms(gain * tilt * (1 - tilt))))


@lru_cache(maxsize=64)
def census(
    layout: Layout,
    law: GaussianLaw,
    rounds: int,
    ridge: float | None = None,
    older_ties: bool = False,
) -> Census:
    return Census(layout, law, rounds, ridge, older_ties)


class PatternLaw:
    """Draws patterns about as often as they cause errors. It may draw 0, or an impossible one."""

    def __init__(self, counted: Census, gain: float) -> None:
        self._census, count = counted, len(counted.table)
        terms = special.softmax(counted.log_terms(gain / 4))
        listed, rest = terms[:count], terms[count:]
        self._share = float(np.clip(listed.sum(), 0.3, 0.85)) if len(rest) else 1.0
        flattened = listed**0.85 + 1e-300
        self._table = flattened / flattened.sum()
        self._widths = np.full(len(counted.widths), 1 / len(counted.widths))
        if rest.sum() > 0:
            ratios, even = special.softmax(counted.log_rounded, axis=1), self._widths.copy()
            for _ in range(10):
                self._widths *= ratios.T @ (rest / rest.sum() / (ratios @ self._widths + 1e-300))
            self._widths = 0.8 * self._widths / self._widths.sum() + 0.2 * even

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        table, widths = self._census.table, self._census.widths
        listed = table[rng.choice(len(table), count, p=self._table)] * rng.choice(
            (-1, 1), (count, 1)
        )
        rounded = np.rint(
            rng.normal(0, rng.choice(widths, (count, 1), p=self._widths), listed.shape)
        )
        return np.where(rng.random((count, 1)) < self._share, listed, rounded)

    def probability(self, steps: Array) -> Array:
        """That of `draw`: share * (the table's, for one sign) + (1 - share) * the Gaussians'."""
        keys, known = _keys(steps), self._census.keys
        places = np.minimum(np.searchsorted(known, keys), len(known) - 1)
        listed = np.where(known[places] == keys, self._table[places] / 2, 0)
        rounded = np.exp(_log_rounded(steps, self._census.widths)) @ self._widths
        return self._share * listed + (1 - self._share) * rounded
