"""The signals D along which a weak channel defeats a coded link.

Where H D is small for the difference D of two symbol vectors, the two look alike. A code of a low
rate fails only once several such differences are lost, so their spans are signals too.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint
from simulate.link import Link
from simulate.link.part import BUILT_IN
from simulate.qam.alphabets import Alphabet, PointSet
from simulate.qam.layout import layout_of

_MOST_OF_A_RANK, _MOST_VECTORS, _SPANNING = 200, 4000, 32
_WHOLE_SHARE = 0.25  # for D = I


class Signals(NamedTuple):
    projectors: Array  # count x M x M
    shares: Array
    ranks: Array


def _symbol_steps(alphabet: Alphabet) -> Array:
    """The smallest differences of two symbols, with 0, in units of the least."""
    if not isinstance(alphabet, PointSet):
        reach = min(alphabet.grid.levels - 1, 3)
        parts = itertools.product(range(-reach, reach + 1), repeat=alphabet.grid.width)
        return np.array([complex(*each) for each in parts])
    points = alphabet.points.view(complex)
    steps = np.unique((points - points.T).round(9))
    steps = steps[np.argsort(np.abs(steps), kind="stable")[:49]]
    return steps / abs(steps[1])


def _short_vectors(steps: Array, length: int) -> Array:
    """Those of the least energy whose entries are these steps, without 0."""
    vectors = np.zeros((1, 0))
    for _ in range(length):
        vectors = np.column_stack([vectors.repeat(len(steps), 0), np.tile(steps, len(vectors))])
        order = np.argsort(np.square(vectors.view(float)).sum(axis=1), kind="stable")
        vectors = vectors[np.sort(order[:_MOST_VECTORS])]
    return vectors[vectors.any(axis=1)]


def _least(matrices: Array, energies: Array, rank: int) -> tuple[Array, Array]:
    """The distinct projectors of this rank on the matrices' columns, with their least energies."""
    axes, values, _ = np.linalg.svd(matrices)
    order = np.argsort(energies, kind="stable")
    order = order[(values[order] > 1e-6 * values[order, :1]).sum(axis=1) == rank]
    projectors = axes[order, :, :rank] @ adjoint(axes[order, :, :rank])
    keys = projectors.round(6).reshape(len(order), axes[0].size).view(float) + 0.0
    kept = np.sort(np.unique(keys, axis=0, return_index=True)[1])[:_MOST_OF_A_RANK]
    return projectors[kept], energies[order[kept]]


def _differences(link: Link) -> tuple[Array, Array]:
    """Of codewords, with the energies of their steps. A built-in code is taken as V-BLAST."""
    layout = layout_of(link)
    steps = _symbol_steps(layout.alphabet)
    if type(link.code) in BUILT_IN.values():
        vectors = _short_vectors(steps, link.M)
        return vectors[:, :, None], np.square(vectors.view(float)).sum(axis=1)
    width = layout.modulation.width
    vectors = _short_vectors(steps, -(-layout.size // width)).view(float)[:, :: 2 // width]
    vectors = vectors[vectors[:, : layout.size].any(axis=1), : layout.size]
    return layout.codewords(vectors), np.square(vectors).sum(axis=1)


def weak_signals(link: Link) -> Signals:
    """Each rank under M has an equal share, which goes mostly to its nearest differences."""
    differences, energies = _differences(link)
    found: list[tuple[Array, Array]] = []
    for rank in range(1, link.M):
        projectors, costs = _least(differences, energies, rank)
        if seeds := next((each for each in found if len(each[1])), None):
            (last, its_costs), (first, first_costs) = found[-1], (x[:_SPANNING] for x in seeds)
            spans = (last[:, None] + first).reshape(-1, link.M, link.M)
            costs = np.append(costs, np.outer(its_costs, first_costs))
            projectors = np.vstack([projectors, spans])
        found.append(_least(projectors, costs, rank) if len(costs) else (projectors, costs))
    groups = {rank: each for rank, each in enumerate(found, 1) if len(each[1])}
    shares = [special.softmax(-2 * np.log(costs)) / len(groups) for _, costs in groups.values()]
    whole = _WHOLE_SHARE if groups else 1
    return Signals(
        np.vstack([np.eye(link.M, dtype=complex)[None], *(x for x, _ in groups.values())]),
        np.hstack([whole, *((1 - whole) * share for share in shares)]),
        np.repeat([link.M, *groups], [1, *map(len, shares)]),
    )
