"""The built-in lattices, each constructed from its definition."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from dmtkit._support.arrays import Array
from simulate.lattices.arithmetic import product, random_rotation
from simulate.lattices.reduction import block_reduce, integer_basis
from simulate.lattices.search import lll
from simulate.parts.codes.lattice_names import parse_lattice
from simulate.qam import codes


def space_time_rows(matrices: Array) -> Array:
    """Complex antennas x time matrices as real rows: for each time, real parts, then imaginary."""
    columns = matrices.transpose(0, 2, 1)
    return np.concatenate([columns.real, columns.imag], axis=2).reshape(len(matrices), -1)


def loeliger(size: int, k: int, p: int, seed: int, block: int) -> Array:
    """Construction A on a random [size, k] code over GF(p).

    Above `block` dimensions it is a direct sum of such lattices, so that exact search stays
    possible, turned by a random rotation that spreads each part over all antennas and rounds.
    """
    rng = np.random.default_rng(seed)
    parts = -(-size // block)
    basis = np.zeros((size, size))
    for start, stop in pairwise(size * j // parts for j in range(parts + 1)):
        length, rank = stop - start, k * stop // size - k * start // size
        rows = np.diag([1] * rank + [p] * (length - rank))
        rows[:rank, rank:] = rng.integers(p, size=(rank, length - rank))
        if parts == 1:
            return rows.astype(float)
        basis[start:stop, start:stop] = block_reduce(rows) / p ** (1 - rank / length)
    return product(basis, random_rotation(size, rng))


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
    return space_time_rows(codes.golden())


_BUILDERS: dict[str, Callable[..., Array]] = {
    "loeliger": loeliger,
    "cubic": np.eye,
    "e8": e8,
    "bw16": barnes_wall,
    "leech": leech,
    "golden": golden,
}


def named_lattice(spec: str, dimension: int | None = None) -> Array:
    """The basis of a built-in lattice.

    Args:
        spec: "loeliger", "cubic", "e8", "bw16", "leech" or "golden", with any options.
        dimension: Needed for "loeliger" and "cubic".

    Returns:
        The basis vectors, as rows.

    Example:
        >>> named_lattice(spec="loeliger:k=1,p=5,seed=3", dimension=2)
        array([[1., 4.],
               [0., 5.]])
    """
    name, size, options = parse_lattice(spec, dimension)
    return _BUILDERS[name](size, **options)
