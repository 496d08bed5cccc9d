"""Noise that is aimed at the nearest neighbours of a lattice codeword.

Where the channel hardly fades, rare errors go to those few points, and noise that is louder in
every direction seldom finds them.
"""

import math

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint
from simulate.fading.draws import gain_at
from simulate.lattice.sampler.windows import pick_by
from simulate.lattice.searches.search import lll
from simulate.link import Link

_KEPT, _GENERATIONS = 128, 12
# Further neighbours are picked somewhat more often than they cause errors.
_FLATTENING = 0.7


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


def _uses(link: Link, parts: Array) -> Array:
    """As ... x fading blocks x uses x antennas, from rows with real parts first in each use."""
    uses = parts.reshape(len(parts), link.L * link.blocks, link.T // link.blocks, 2, -1)
    return uses[:, :, :, 0] + 1j * uses[:, :, :, 1]


def _flat(values: Array) -> Array:
    return np.ascontiguousarray(values).reshape(len(values), -1).view(float)


def _terms(logs: Array) -> tuple[Array, Array]:
    """Each row over its largest term, in single precision for speed, and ln of that term."""
    peak, terms = logs.max(axis=1), np.empty(logs.shape, np.float32)
    np.subtract(logs, peak[:, None], out=terms, casting="same_kind")
    return np.exp(np.maximum(terms, -50, out=terms), out=terms), peak


class Neighbours:
    """Given the channel, it picks a neighbour and moves the noise halfway to it."""

    def __init__(self, link: Link, snr_db: float, generator: Array) -> None:
        law, self._link, self._gain = link.law, link, gain_at(link, snr_db)
        assert law
        mean = adjoint(law.mean) @ law.mean + law.receive.trace() * law.transmit
        typical = np.linalg.cholesky(np.eye(link.M) + self._gain * mean).conj()
        vectors = _uses(link, generator)
        self._steps = np.tensordot(_short_coordinates(_flat(vectors @ typical)), vectors, 1)
        self._forms = _flat((adjoint(self._steps) @ self._steps).conj())

    def _through(self, channel: Array) -> tuple[Array, Array]:
        """Every block's channel, and the neighbours' squared distances."""
        each = (
            math.sqrt(self._gain) * channel[:, np.arange(self._steps.shape[1]) % channel.shape[1]]
        )
        return each, _flat(adjoint(each) @ each) @ self._forms.T

    def shifts(self, channel: Array, rng: np.random.Generator) -> Array:
        """Half the way to a neighbour that is drawn for each channel, to add to the noise."""
        each, distances = self._through(channel)
        steps = self._steps[pick_by(_terms(-_FLATTENING / 4 * distances)[0], rng)]
        shift = steps @ each.swapaxes(2, 3) * rng.choice((-0.5, 0.5), (len(each), 1, 1, 1))
        return np.concatenate([shift.real, shift.imag], axis=3).reshape(
            len(each), self._link.L, self._link.T, -1
        )

    def log_ratio(self, channel: Array, noise: Array) -> Array:
        """ln of the noise's density under this aim over its true one.

        A neighbour at c is picked with probability p_c, in proportion to exp(-0.7 |c|^2 / 4), and
        the noise moves by +-c / 2. So the ratio is the sum of p_c exp(-|c|^2 / 4) cosh(Re <w, c>).
        """
        each, distances = self._through(channel)
        overlaps = _flat(_uses(self._link, noise) @ each.conj()) @ _flat(self._steps).T
        chances, top = _terms(-_FLATTENING / 4 * distances)
        distances *= (1 + _FLATTENING) / 4
        # A neighbour's opposite adds a part to the term of whichever of the two is nearer.
        sizes = np.abs(overlaps, out=overlaps).astype(np.float32)
        overlaps -= distances
        terms, peak = _terms(overlaps)
        terms *= 1 + np.exp(-2 * np.minimum(sizes, 20, out=sizes))
        return peak - top + np.log(terms.sum(axis=1) / chances.sum(axis=1) / 2)
