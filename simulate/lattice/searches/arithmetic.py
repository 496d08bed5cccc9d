"""Linear algebra that gives the same bits on every machine, for building codes.

BLAS adds in an order that depends on the processor. These use element-wise operations only.
"""

import math

import numpy as np

from dmtkit._support.arrays import Array


def product(left: Array, right: Array) -> Array:
    """`left @ right`, for a vector or a matrix on the left."""
    total = np.zeros((*left.shape[:-1], right.shape[1]))
    for k, row in enumerate(right):
        total += left[..., k, None] * row
    return total


def random_rotation(size: int, rng: np.random.Generator) -> Array:
    """An orthogonal matrix, uniform over all of them: Gram-Schmidt on Gaussian columns."""
    rows = rng.standard_normal((size, size)).T.copy()
    for k, row in enumerate(rows):
        for _ in range(2):  # the second pass removes what rounding left of the first
            row -= product(product(row, rows[:k].T), rows[:k])
        row /= math.sqrt(math.fsum(row * row))
    return rows.T


def cholesky(gram: Array) -> Array | None:
    """The lower triangular B with B B^T = `gram`, or None if that is not positive definite."""
    rest, factor = gram.copy(), np.zeros_like(gram)
    for k in range(len(gram)):
        if not rest[k, k] > 1e-13 * abs(gram[k, k]):
            return None
        factor[k:, k] = rest[k:, k] / math.sqrt(rest[k, k])
        rest -= factor[:, k, None] * factor[:, k]
    return factor
