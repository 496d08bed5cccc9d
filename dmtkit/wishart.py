"""The eigenvalues of H H^H, tilted by det(I + s H H^H)^-c, on a grid.

Their joint density is a squared Vandermonde determinant times a product of weights, so its
integrals are Hankel determinants of moments. Those are hopelessly ill-conditioned as they
stand; in the basis of the weight's own orthonormal polynomials they are not.
"""

import math
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array


class Ensemble(NamedTuple):
    polynomials: Array  # count x grid: orthonormal, each times the root of the weight
    log_norm: float  # of the Hankel determinant


def ensemble(eigenvalues: Array, log_weights: Array, count: int) -> Ensemble:
    """The first `count` orthonormal polynomials of a discrete weight, by Lanczos steps."""
    peak = log_weights.max()
    rows = np.zeros((count, len(eigenvalues)))
    row, log_norm = np.exp((log_weights - peak) / 2), count * peak
    for k in range(count):
        for _ in range(2):
            row = row - (rows[:k] @ row) @ rows[:k]
        length = math.sqrt(row @ row)
        log_norm += 2 * (count - k) * math.log(length)
        rows[k] = row / length
        row = eigenvalues * rows[k]
    return Ensemble(rows, log_norm)


def log_wishart_norm(M: int, N: int) -> float:
    """The logarithm of the Hankel determinant without tilt."""
    return sum(math.lgamma(k + 1) + math.lgamma(k + 1 + abs(M - N)) for k in range(min(M, N)))
