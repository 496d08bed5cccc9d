"""The user's own LDPC code, from its parity checks."""

import heapq
import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.coded.codes._ldpc import Rows
from simulate.coded.codes.ldpc import Ldpc, sums_of
from simulate.coded.codes.sizes import Decoding
from simulate.coded.codes.warnings import CodeWarning
from simulate.reading.check_tables import check_size, of_lists
from simulate.reading.parity_checks import ParityChecks, read_parity_checks

# Dense elimination takes seconds at this many bits or checks. A code within that and so many ones
# is all eliminated, which fixes the places of its message.
_DENSE_SIDE, _DENSE_ONES = 16_384, 2**16 - 1
# A matrix with more rows than columns is in doubt if it leaves a code of a rate under the first. An
# alist file is taken to list its rows first under the second.
_DOUBTFUL_RATE, _UNLIKELY_RATE = 1 / 3, 0.1
_MOST_FIXED_DEGREE = 127


def _as_matrix(given: Any) -> sparse.coo_array:
    is_lists = isinstance(given, list) and all(isinstance(row, list) for row in given)
    numbers = [x for row in given for x in row] if is_lists else []
    if numbers and all(isinstance(x, int) for x in numbers) and max(numbers) > 2:
        given = of_lists(given)
    try:
        matrix = sparse.coo_array(given)
    except (TypeError, ValueError):
        raise InputError("fec must be a spec, a file or a matrix of parity checks") from None
    matrix = matrix.astype(np.result_type(matrix.dtype, float))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.ndim != 2 or (matrix.data != 1).any() or not matrix.nnz:
        raise InputError("parity checks must be a matrix of zeros and ones, with a row for each")
    check_size(matrix.shape[0], matrix.shape[1], matrix.nnz)
    return matrix.real


def _is_transposed(matrix: sparse.coo_array, is_alist: bool) -> bool:
    """More checks than bits make an overcomplete matrix, or else a transposed one."""
    checks, bits = matrix.shape
    if checks <= bits:
        return False
    if checks > _DENSE_SIDE:
        return is_alist
    k = bits - len(_eliminated(sparse.csr_array(matrix, dtype=np.int8))[1])
    is_transposed = is_alist and k < _UNLIKELY_RATE * bits
    if 0 < k < _DOUBTFUL_RATE * bits:
        codes = [f"n = {bits} and k = {k}", f"n = {checks} and k = {checks - bits + k}"]
        warnings.warn(
            f"the parity checks are {checks} x {bits}, and are read as a code with "
            f"{codes[is_transposed]}; for that with {codes[not is_transposed]}, give "
            f"own_ldpc(transpose={not is_transposed})",
            CodeWarning,
            stacklevel=2,
        )
    return is_transposed


def _checked_places(punctured: Any, bits: int) -> list[int]:
    places = np.asarray(
        list(punctured) if isinstance(punctured, range | set) else punctured
    ).ravel()
    if places.dtype == bool and len(places) == bits:
        places = np.flatnonzero(places)
    if len(places) and (
        places.dtype.kind not in "iu" or not 0 <= places.min() <= places.max() < bits
    ):
        raise InputError(
            f"punctured must be columns from 0 to {bits - 1}, or True for each of those"
        )
    if len(unique := np.unique(places)) == bits:
        raise InputError("every bit is punctured, so none is sent")
    return unique.tolist()


def checked_code(
    given: Any, variable: str | None = None, transpose: bool | None = None, punctured: Any = None
) -> tuple[sparse.coo_array, list[int]]:
    """From a file or a matrix: its checks x bits, and the bits that are not sent."""
    is_file = isinstance(given, str | os.PathLike)
    found = read_parity_checks(given, variable) if is_file else ParityChecks(given)
    try:
        matrix = _as_matrix(found.matrix)
    except InputError as error:
        raise InputError(f"{given}: {error}" if is_file else str(error)) from None
    if _is_transposed(matrix, found.is_alist) if transpose is None else transpose:
        matrix = _as_matrix(matrix.T)
    return matrix, _checked_places(
        found.punctured if punctured is None else punctured, matrix.shape[1]
    )


def _peeled(checks: sparse.csr_array) -> tuple[list[int], list[int]]:
    """Checks that each give a bit which no later one reads, and those bits. The last go first.

    A code that is made to be encoded quickly, such as DVB-S2's, has no other checks.
    """
    by_bit = checks.tocsc()
    degrees, is_left = np.diff(by_bit.indptr).tolist(), np.ones(checks.shape[0], bool)
    lone = [-bit for bit, degree in enumerate(degrees) if degree == 1]
    heapq.heapify(lone)
    rows, pivots = list[int](), list[int]()
    while lone:
        bit = -heapq.heappop(lone)
        readers = by_bit.indices[by_bit.indptr[bit] : by_bit.indptr[bit + 1]]
        for row in readers[is_left[readers]].tolist():  # there is one at most
            is_left[row] = False
            rows.append(row)
            pivots.append(bit)
            for other in checks.indices[checks.indptr[row] : checks.indptr[row + 1]].tolist():
                degrees[other] -= 1
                if degrees[other] == 1:
                    heapq.heappush(lone, -other)
    return rows, pivots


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


def _sums(checks: sparse.csr_array) -> tuple[sparse.csr_array, Array]:
    """Independent checks that give the parity bits in turn, and the bit that each gives."""
    is_small = max(checks.shape) <= _DENSE_SIDE and checks.nnz <= _DENSE_ONES
    rows, last = ([], []) if is_small else _peeled(checks)
    rest = checks[np.setdiff1d(np.arange(checks.shape[0]), rows)]
    bits = np.unique(rest.indices)
    if rest.shape[0] * len(bits) > _DENSE_SIDE**2:
        raise InputError(
            f"{rest.shape[0]:,} checks on {len(bits):,} bits have no triangular form to encode by, "
            f"and the limit for those is {_DENSE_SIDE:,} by {_DENSE_SIDE:,}"
        )
    echelon, pivots = _eliminated(rest[:, bits])
    dense = sparse.csr_array(echelon, dtype=np.int8)
    dense = sparse.csr_array(
        (dense.data, bits[dense.indices], dense.indptr), (len(pivots), rest.shape[1])
    )
    sums = sparse.vstack([dense, checks[np.array(rows[::-1], int)]], "csr")
    return sums, np.append(bits[pivots.astype(int)], last[::-1]).astype(int)


class OwnLdpc(Ldpc):
    """Checks that follow from the others stay in the decoder, and take nothing off k."""

    def __init__(
        self, matrix: sparse.coo_array, punctured: Sequence[int], decoding: Decoding
    ) -> None:
        checks = sparse.csr_array(matrix, dtype=np.int8)
        sums, pivots = _sums(checks)
        free = np.setdiff1d(np.arange(checks.shape[1]), pivots)
        if not len(free):
            raise InputError(
                f"the {checks.shape[0]} parity checks leave none of the {checks.shape[1]} bits "
                "for a message; a row must be a check, so the matrix may need transposing"
            )
        super().__init__(len(free), checks.shape[1] - len(punctured), decoding)
        order = np.concatenate([free, pivots])
        self._places = np.delete(np.argsort(order), list(punctured))
        self.H = checks[np.diff(checks.indptr) > 0][:, order]
        self._sums = sums[:, order]
        if self.algorithm == "fixed-point" and (degree := self.H.sum(0).max()) > _MOST_FIXED_DEGREE:
            raise InputError(
                f"a bit is in {degree} checks, and 16 bits hold the sum of {_MOST_FIXED_DEGREE}; "
                "use min-sum"
            )

    @cached_property
    def encoder(self) -> Rows:
        return sums_of(self._sums)

    def places(self, rv: int = 0, modulation: str = "qpsk", n: int | None = None) -> Array:
        """The bits are sent in the order of the matrix's columns."""
        return self._places
