"""The user's own LDPC code, from its parity checks."""

import os
from typing import Any

import numpy as np
from scipy import sparse

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.coded.codes.ldpc import Ldpc, Rows
from simulate.reading.alist import read_alist

# The encoder comes from dense elimination, which takes seconds at these sizes.
MOST_BITS, MOST_ONES = 16_384, 2**16 - 1


def checked_matrix(given: Any) -> sparse.coo_array:
    """From an alist file, or a matrix of checks x bits that may be sparse."""
    if isinstance(given, str | os.PathLike):
        given = read_alist(given)
    try:
        matrix = sparse.coo_array(given).astype(float)
    except (TypeError, ValueError):
        raise InputError("fec must be a spec, an alist file or a matrix of parity checks") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.ndim != 2 or (matrix.data != 1).any() or not matrix.nnz:
        raise InputError("parity checks must be a matrix of zeros and ones, with a row for each")
    if max(matrix.shape) > MOST_BITS or matrix.nnz > MOST_ONES:
        raise InputError(
            f"the parity checks are {matrix.shape[0]} x {matrix.shape[1]} with {matrix.nnz:,} "
            f"ones; the limits are {MOST_BITS:,} bits and {MOST_ONES:,} ones"
        )
    return matrix


def _eliminated(matrix: sparse.csr_array) -> tuple[Array, Array]:
    """The reduced echelon form over GF(2), less its zero rows, and the pivot of each row.

    Pivots are taken from the last column down, where a systematic code has its parity bits.
    """
    rows, pivots = np.packbits(matrix.toarray(), axis=1), list[int]()
    for column in reversed(range(matrix.shape[1])):
        rank, has_it = len(pivots), np.flatnonzero(rows[:, column // 8] >> (7 - column % 8) & 1)
        if len(free := has_it[has_it >= rank]):
            rows[has_it[has_it != free[0]]] ^= rows[free[0]]
            rows[[rank, free[0]]] = rows[[free[0], rank]]
            pivots.append(column)
    return np.unpackbits(rows[: len(pivots)], axis=1, count=matrix.shape[1]), np.array(pivots)


class OwnLdpc(Ldpc):
    """Checks that follow from the others stay in the decoder, and take nothing off k."""

    def __init__(self, matrix: sparse.coo_array, algorithm: str, iterations: int) -> None:
        checks = sparse.csr_array(matrix, dtype=np.int8)
        echelon, pivots = _eliminated(checks)
        free = np.setdiff1d(np.arange(checks.shape[1]), pivots)
        if not len(free):
            raise InputError(
                f"the {checks.shape[0]} parity checks leave none of the {checks.shape[1]} bits "
                "for a message; a row must be a check, so the matrix may need transposing"
            )
        super().__init__(len(free), checks.shape[1], algorithm, iterations)
        order = np.concatenate([free, pivots])
        self._places, self.H = np.argsort(order), checks[checks.sum(axis=1) > 0][:, order]
        starts, sources = Rows.of(sparse.csr_array(echelon[:, free]))
        targets = self.k + np.arange(len(pivots), dtype=np.int32)
        self._encoder = Rows(
            starts + np.arange(len(starts), dtype=np.int32),
            np.insert(sources, starts[:-1], targets),
        )

    def places(self, rv: int = 0, modulation: str = "qpsk") -> Array:
        """The bits are sent in the order of the matrix's columns."""
        return self._places
