"""From the array in a file to basis vectors. It may hold a Gram matrix, or space-time matrices."""

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.matrix import real_array
from simulate.lattice.codes.built_in import space_time_rows
from simulate.lattice.searches.arithmetic import cholesky
from simulate.lattice.searches.search import lll
from simulate.link.limits import MAX_DIMENSION
from simulate.reading.tables import SPARSE
from simulate.reading.titles import Notes
from simulate.reading.values import COMPLEX


def _space_time(matrices: Array, antennas: int | None) -> Array:
    count, rows, times = matrices.shape
    holds = f"it holds {count} matrices of {rows} x {times}"
    if count > 2 * rows * times:
        raise InputError(f"{holds}; at most {2 * rows * times} can be independent")
    if not matrices.imag.any():
        raise InputError(f"{holds}, all real; keep one basis alone, or complex space-time matrices")
    if antennas not in (None, rows):
        raise InputError(f"its matrices are {rows} x {times}, but the link has M = {antennas}")
    parts = real_array("the basis", matrices.real), matrices.imag
    return space_time_rows(parts[0] + 1j * parts[1])


def _is_gram(matrix: Array, notes: Notes, gram: bool | None) -> bool:
    square = matrix.shape[0] == matrix.shape[1]
    symmetric = square and np.allclose(matrix, matrix.T, rtol=1e-12, atol=0)
    if gram is None and notes.gram and notes.basis:
        if not symmetric:
            return False
        raise InputError(
            "it speaks of both a basis and a Gram matrix, and this one may be either; keep one "
            "of those words, or use read_lattice(gram=...)"
        )
    if (notes.gram if gram is None else gram) and not symmetric:
        raise InputError("it is given as a Gram matrix, but is not symmetric")
    return notes.gram if gram is None else gram


def _is_listing(rows: Array) -> bool:
    """Whether rows of three may each be a place and a non-zero value."""
    places = rows[:, :2]
    indices = ((places % 1 == 0) & (places >= 0) & (places < len(rows))).all()
    return bool(indices and len(np.unique(places, axis=0)) == len(rows) and rows[:, 2].all())


def _check_count(rows: Array) -> None:
    count, length = rows.shape
    if max(count, length) > MAX_DIMENSION:
        raise InputError(
            f"the matrix is {count} x {length}; the limit is {MAX_DIMENSION} dimensions"
        )
    if count > length:
        if length == 3 and _is_listing(rows):
            raise InputError(f"{count} vectors in 3 dimensions are no basis: {SPARSE}")
        raise InputError(
            f"it holds {count} x {length} numbers, and {count} vectors in {length} dimensions are "
            "not a basis; remove those that depend on the rest, or say that they are columns"
        )


def as_basis(
    array: Array, notes: Notes, *, columns: bool, antennas: int | None, gram: bool | None
) -> Array:
    if array.ndim not in (2, 3) or not array.size or array.dtype.kind not in "biufc":
        sizes = " x ".join(map(str, array.shape)) or "one"
        raise InputError(f"it holds {sizes} values of type {array.dtype}, not a matrix of numbers")
    if notes.in_columns and not columns:
        raise InputError(
            f"line {notes.in_columns} speaks of columns; if the basis vectors are columns, pass "
            "--lattice-columns (columns=True), and if not, delete the line"
        )
    if array.ndim == 3:
        rows = _space_time(array.transpose(0, 2, 1) if columns else array, antennas)
    elif array.imag.any():
        raise InputError(COMPLEX)
    else:
        rows = real_array("the basis", array.real.T if columns else array.real)
        _check_count(rows)
        if _is_gram(rows, notes, gram):
            factor = cholesky(rows)
            if factor is None:
                raise InputError("the Gram matrix is not positive definite, so no basis has it")
            rows = factor
    lll(rows)
    return np.ascontiguousarray(rows)
