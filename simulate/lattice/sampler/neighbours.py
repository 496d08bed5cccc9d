"""Noise that is aimed at the nearest neighbours of a lattice codeword.

Where the channel hardly fades, rare errors go to those few points, and noise that is louder in
every direction seldom finds them.
"""

import math

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint
from simulate.fading.front_end import gain_at
from simulate.fading.signalling import as_complex, as_real
from simulate.lattice.sampler._rival_sum import neighbour_log_ratios, pick_neighbours
from simulate.lattice.sampler.signalling import signalling_of
from simulate.lattice.sampler.steps import Steps
from simulate.lattice.searches.search import lll
from simulate.link import Link

_KEPT, _GENERATIONS = 128, 12
# A neighbour at c causes errors as exp(-|c|^2 / 4). Further ones are picked somewhat more often.
_SLOPE = 0.7 / 4


def _short_coordinates(basis: Array) -> Array:
    """Of short vectors, one of each pair of opposites, by sums and differences of shorter ones."""
    pool = lll(basis, return_transform=True)[1].astype(float)
    for _ in range(_GENERATIONS):
        gram = (vectors := pool @ basis) @ vectors.T
        i, j = np.triu_indices(len(pool), 1)
        lengths = gram[i, i] + gram[j, j] - 2 * np.abs(gram[i, j])
        i, j = (places[np.argsort(lengths, kind="stable")[: 8 * _KEPT]] for places in (i, j))
        pool = np.vstack([pool, pool[i] - np.where(gram[i, j] < 0, -1, 1)[:, None] * pool[j]])
        first = pool[np.arange(len(pool)), (pool != 0).argmax(axis=1)]
        pool = np.unique(pool * np.sign(first)[:, None] + 0.0, axis=0)
        pool = pool[np.argsort(np.square(pool @ basis).sum(axis=1).round(9), kind="stable")[:_KEPT]]
    return pool


class Neighbours:
    """Given the channel, it picks a neighbour and moves the noise halfway to it."""

    def __init__(
        self, link: Link, snr_db: float, generator: Array, older_ties: bool = False
    ) -> None:
        law, self._code, self._gain = link.law, signalling_of(link), gain_at(link, snr_db)
        assert law
        mean = adjoint(law.mean) @ law.mean + law.receive.trace() * law.transmit
        typical = np.linalg.cholesky(np.eye(link.M) + self._gain * mean).conj()
        heard = as_complex(generator.reshape(len(generator), -1, 2 * link.M)) @ typical
        basis = heard.reshape(len(heard), -1).view(float)
        if not older_ties:  # far more than any processor's rounding, so that it breaks the ties
            basis = basis * (1 + 1e-6 * np.random.default_rng(0).random(basis.shape))
        vectors = _short_coordinates(basis) @ generator
        # The kernel takes four at a time, and a small lattice may give any number. Some repeat.
        vectors = np.resize(vectors, (4 * math.ceil(len(vectors) / 4), len(generator)))
        self._steps = Steps(self._code, link.L, self._gain, vectors)
        self._forms, self._vectors = self._steps.forms.T.copy(), self._steps.vectors.T.copy()

    def shifts(self, channel: Array, rng: np.random.Generator) -> Array:
        """Half the way to a neighbour that is drawn for each channel, to add to the noise."""
        grams, draws = self._steps.grams(channel), rng.random(len(channel))
        vectors = self._steps.vectors[pick_neighbours(grams, self._forms, _SLOPE, draws)]
        halves = rng.choice((-0.5, 0.5), (len(channel), 1)) * math.sqrt(self._gain) * vectors
        return as_real(self._code.received(channel, halves, len(self._code.blocks)))

    def log_ratio(self, channel: Array, noise: Array) -> Array:
        """ln of the noise's density under this aim over its true one.

        A neighbour at c is picked with probability p_c, in proportion to exp(-slope |c|^2), and
        the noise moves by +-c / 2. So the ratio is the sum of p_c exp(-|c|^2 / 4) cosh(Re <w, c>).
        """
        grams, matched = self._steps.grams(channel), self._steps.matched(channel, noise)
        return neighbour_log_ratios(grams, matched, self._forms, self._vectors, _SLOPE)
