"""The built-in lattices, each constructed from its definition."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from simulate.lattice.codes import cyclic
from simulate.lattice.codes.coupling import banded_rotation
from simulate.lattice.codes.names import parse_lattice
from simulate.lattice.searches.arithmetic import product, random_rotation
from simulate.lattice.searches.reduction import block_reduce, integer_basis
from simulate.lattice.searches.search import lll


def space_time_rows(matrices: Array) -> Array:
    """Complex antennas x time matrices as real rows: for each time, real parts, then imaginary."""
    columns = matrices.transpose(0, 2, 1)
    return np.concatenate([columns.real, columns.imag], axis=2).reshape(len(matrices), -1)


def _block_edges(size: int, block: int) -> list[int]:
    parts = -(-size // block)
    return [size * j // parts for j in range(parts + 1)]


def _direct_sum(edges: list[int], k: int, p: int, rng: np.random.Generator) -> Array:
    """Construction A on a random code over GF(p) between each two edges, of k dimensions in all."""
    size = edges[-1]
    basis = np.zeros((size, size))
    for start, stop in pairwise(edges):
        length, rank = stop - start, k * stop // size - k * start // size
        rows = np.diag([1] * rank + [p] * (length - rank))
        rows[:rank, rank:] = rng.integers(p, size=(rank, length - rank))
        if length == size:
            return rows.astype(float)
        basis[start:stop, start:stop] = block_reduce(rows) / p ** (1 - rank / length)
    return basis


def loeliger(size: int, k: int, p: int, seed: int, block: int) -> Array:
    """Construction A on a random [size, k] code over GF(p).

    Above `block` dimensions it is a direct sum of such lattices, so that exact search stays
    possible, turned by a random rotation that spreads each part over all antennas and rounds.
    """
    rng = np.random.default_rng(seed)
    basis = _direct_sum(_block_edges(size, block), k, p, rng)
    return basis if size <= block else product(basis, random_rotation(size, rng))


def coupled(size: int, k: int, p: int, seed: int, block: int, M: int, L: int) -> Array:
    """The blocks of `loeliger`, each mixed only with its neighbours in time."""
    rng, edges = np.random.default_rng(seed), _block_edges(size, block)
    basis = _direct_sum(edges, k, p, rng)
    return basis if size <= block else product(basis, banded_rotation(edges, M, L, rng))


def _reed_muller(variables: int) -> Array:
    """Generators of the first-order Reed-Muller code."""
    points = np.arange(2**variables)
    return np.array([np.ones_like(points), *(points >> bit & 1 for bit in range(variables))])


def _construction_b(code: Array) -> Array:
    """Generators of the vectors that are codewords mod 2 and add up to a multiple of 4."""
    unit = np.eye(code.shape[1], dtype=int)
    return np.vstack([code, 2 * (unit + unit[0])])


def e8(_: int) -> Array:
    """Construction A on the [8, 4] Hamming code."""
    return lll(integer_basis(_reed_muller(3), 2)) / math.sqrt(2)


def barnes_wall(_: int) -> Array:
    return lll(integer_basis(_construction_b(_reed_muller(4)), 4)) / math.sqrt(2)


def leech(_: int) -> Array:
    """Construction B on the Golay code, doubled, and its shift by (-3, 1, ..., 1)."""
    squares = np.isin(np.arange(23), np.arange(1, 23) ** 2 % 23)
    golay = np.array([[*np.roll(squares, shift), 1] for shift in range(23)])
    odd = [-3] + [1] * 23
    return lll(integer_basis(np.vstack([2 * _construction_b(golay), odd]), 8)) / math.sqrt(8)


def golden(_: int) -> Array:
    return space_time_rows(cyclic.golden())


_BUILDERS: dict[str, Callable[..., Array]] = {
    "loeliger": loeliger,
    "coupled": coupled,
    "cubic": np.eye,
    "e8": e8,
    "bw16": barnes_wall,
    "leech": leech,
    "golden": golden,
}


def named_lattice(spec: str, dimension: int | None = None, *, M: int = 2, L: int = 2) -> Array:
    """The basis of a built-in lattice.

    Args:
        spec: "loeliger", "coupled", "cubic", "e8", "bw16", "leech" or "golden", with any options.
        dimension: Needed for the first three.
        M: For "coupled", the link's transmit antennas.
        L: For "coupled", the rounds that a codeword spans, times the fading blocks in each.

    Returns:
        The basis vectors, as rows.

    Example:
        >>> named_lattice(spec="loeliger:k=1,p=5,seed=3", dimension=2)
        array([[1., 4.],
               [0., 5.]])
    """
    name, size, options = parse_lattice(spec, dimension)
    if name == "coupled":
        options |= {"M": checks.whole("M", M, 1, size), "L": checks.whole("L", L, 1, size)}
    return _BUILDERS[name](size, **options)
