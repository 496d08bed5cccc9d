"""The lattices of cyclic division algebras, as lists of matrices, antennas by columns.

A complex symbol has two matrices in a row: that of its real part, and that of its imaginary part.
"""

import numpy as np

from dmtkit._support.arrays import Array


def with_imaginary_parts(matrices: Array) -> Array:
    return np.stack([matrices, 1j * matrices], axis=1).reshape(-1, *matrices.shape[1:])


def _threaded(conjugates: Array, twist: complex) -> Array:
    """The code of a cyclic algebra. Row k of `conjugates` is a basis under the k-th automorphism.

    Each diagonal, wrapped round, holds the conjugates of one number, times `twist` where it wraps.
    """
    size = len(conjugates)
    shift = np.eye(size, k=1) + twist * np.eye(size, k=1 - size)
    layers = (np.linalg.matrix_power(shift, k) for k in range(size))
    return with_imaginary_parts(
        np.array([column[:, None] * layer for layer in layers for column in conjugates.T])
    )


def golden() -> Array:
    """Of Belfiore, Rekaya and Viterbo. Its least squared determinant over Z[i] is 1/5."""
    theta = (1 + np.array([[1], [-1]]) * np.sqrt(5)) / 2
    return _threaded((1 + 1j - 1j * theta) * theta ** np.arange(2) / np.sqrt(5), 1j)


def perfect(M: int) -> Array:
    """Of Oggier, Rekaya, Belfiore and Viterbo for M = 2 and 4.

    Theirs for M = 3 needs hexagonal symbols. So that one is of Elia, Sethuraman and Kumar: 5 stays
    prime in the field of cos(2 pi / 7), and so (2 + i) / (2 - i) is no norm.
    """
    if M == 2:
        return golden()
    if M == 3:
        odd = np.arange(1, 6, 2)
        return _threaded(2 / np.sqrt(7) * np.cos(np.outer(odd, odd) * np.pi / 14), (3 + 4j) / 5)
    theta = 2 * np.cos(2 * np.pi * 2 ** np.arange(4)[:, None] / 15)
    basis = np.hstack([theta**0, theta, theta**3 - 3 * theta, theta**3 + theta**2 - 3 * theta - 1])
    return _threaded((1 - 3j + 1j * theta**2) * basis / np.sqrt(15), 1j)
