"""Reductions done once for a code: the same on every machine, stronger than LLL, or exact.

A symmetric lattice has many vectors of one length, and rounding would choose among them. So
these measure lengths after a fixed, slight distortion, which leaves no ties. It is far above
rounding errors, and far below any difference that matters to a code.
"""

import math

import numpy as np

from dmtkit._support.arrays import Array
from simulate.lattice.searches._lattice import bkz
from simulate.lattice.searches.arithmetic import product
from simulate.lattice.searches.search import lll

_WINDOW = 24
_TOURS = 8
_DISTORTION = 1e-8


def _distorted(basis: Array) -> Array:
    size = basis.shape[1]
    pattern = np.random.default_rng(size).random((size, size)) - 0.5
    return basis + product(basis, pattern * _DISTORTION / math.sqrt(size))


def reducing_transform(basis: Array) -> Array:
    """The integer matrix that LLL-reduces a basis."""
    return lll(_distorted(basis), return_transform=True)[1]


def reduced(basis: Array) -> Array:
    """An LLL-reduced basis."""
    # Whole numbers have no rounding errors, and keep none through LLL, however large they are.
    if (basis == np.rint(basis)).all():
        return lll(basis)
    return product(reducing_transform(basis), basis)


def block_reduce(basis: Array) -> Array:
    """BKZ: make each vector the shortest in the projection of the window that starts at it."""
    basis = reduced(basis)
    distorted = _distorted(basis)
    better = bkz(lll(distorted), _WINDOW, _TOURS)
    return product(np.rint(np.linalg.solve(distorted.T, better.T).T), basis)


def cyclic_basis(point: list[int], order: int) -> Array:
    """A reduced basis, in Python integers, of the multiples of `point` modulo `order`.

    `point` starts with 1. With that coordinate stretched by `order` the obvious basis is well
    conditioned, so the stretch is let out a few bits at a time, reducing at each step.
    """
    rows = np.diag(np.array([order] * len(point), dtype=object))
    rows[0] = point
    stretch = order
    while stretch > 1:
        stretch = max(stretch >> 16, 1)
        stretched = rows.copy()
        stretched[:, 0] *= stretch
        scaled = (stretched / np.abs(stretched).max()).astype(float)
        rows = lll(scaled, return_transform=True)[1].astype(object) @ rows
    return rows


def integer_basis(generators: Array, modulus: int) -> Array:
    """A triangular basis of the lattice of integer rows and all multiples of `modulus`."""
    rows, basis = list(generators % modulus), []
    for column, pivot in enumerate(modulus * np.eye(generators.shape[1], dtype=int)):
        for index, row in enumerate(rows):
            while row[column]:
                pivot, row = row, (pivot - pivot[column] // row[column] * row) % modulus
            rows[index] = row
        basis.append(pivot)
    return np.array(basis, dtype=float)
