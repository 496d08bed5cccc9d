"""The largest facets of the shaping cell, which show at once that most signals lie outside it.

A lattice vector v is closer to x than the origin is if <x, 2 v / |v|^2> > 1.
"""

from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.budget import NodeBudgetError
from simulate.lattice.searches._lattice import Lattice

_RUN = 32  # facets that the kernel tests together
_MOST_FACETS, _NODES = 2048, 3_000_000
_GROWTH = 1.06  # of the squared radius, which doubles the vectors in 24 dimensions


def _short_vectors(shaping: Array, wanted: int) -> Array:
    """The shortest first, and one of each pair v and -v. They are fewer if the search is slow."""
    lattice, origin = Lattice(shaping, 0), np.zeros((1, len(shaping)))
    radius, coordinates = np.square(shaping).sum(axis=1).min(), np.eye(len(shaping))
    while len(coordinates) < wanted:
        radius *= _GROWTH
        try:
            found = lattice.within(origin, radius, 16 * wanted, _NODES)
        except NodeBudgetError:
            break
        if found is None:
            break
        coordinates = found[found[np.arange(len(found)), (found != 0).argmax(axis=1)] > 0]
    vectors = coordinates @ lattice.vectors
    return vectors[np.argsort(np.square(vectors).sum(axis=1))[:wanted]]


@lru_cache(maxsize=32)
def _facets(content: bytes, size: int) -> Array:
    shaping = np.frombuffer(content).reshape(size, size)
    vectors = _short_vectors(shaping, min(2 * size**2, _MOST_FACETS))
    normals = np.zeros((-(-len(vectors) // _RUN) * _RUN, size), np.float32)
    normals[: len(vectors)] = 2 * vectors / np.square(vectors).sum(axis=1, keepdims=True)
    return np.ascontiguousarray(normals.reshape(-1, _RUN, size).swapaxes(1, 2))


def facets_of(shaping: Array) -> Array:
    """2 v / |v|^2 for the shortest vectors v, as runs x m x 32. Zeros fill the last run."""
    return _facets(shaping.tobytes(), len(shaping))


def no_facets(size: int) -> Array:
    return np.zeros((0, size, _RUN), np.float32)
