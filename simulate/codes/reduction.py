"""Reductions done once for a code: stronger than LLL, or in exact integers."""

import numpy as np

from dmtkit.wishart import Array
from simulate._kernels import kernels
from simulate.codes.search import DELTA, lll
from simulate.limits import DEFAULT_SEARCH_NODES

_WINDOW = 24
_TOURS = 8


def block_reduce(basis: Array) -> Array:
    """BKZ: make each vector the shortest in the projection of the window that starts at it."""
    basis = lll(basis)
    for _ in range(_TOURS):
        before = basis
        for start in range(len(basis) - 1):
            window = slice(start, start + _WINDOW)
            factor = np.transpose(np.linalg.qr(basis[: window.stop].T, mode="r"))[window, window]
            z, length = kernels.Lattice(factor, 0).shortest(DEFAULT_SEARCH_NODES)
            # The new vector can stand in for any whose coefficient is 1; there nearly always is.
            replaceable = np.flatnonzero(np.abs(z) == 1)
            if length < DELTA * factor[0, 0] ** 2 and len(replaceable):
                rest = np.delete(basis, start + replaceable[-1], axis=0)
                rows = np.insert(rest, start, z @ basis[window], axis=0)
                basis = kernels.Lattice(rows, DELTA, sort=False).vectors
        if basis is before:
            break
    return basis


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
