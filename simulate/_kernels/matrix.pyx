"""Reading users' arrays in place. A typed memoryview takes as long as a small search."""

cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy

import numpy as np
from dmtkit._support.checks import InputError

cnp.import_array()


cdef inline bint holds_doubles(value) noexcept:
    return (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_TYPE(<cnp.ndarray>value) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISNOTSWAPPED(<cnp.ndarray>value)
    )


cpdef real_array(str name, value):
    """`value` as a float64 array, without a copy if it is one."""
    if holds_doubles(value):
        return value
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError
        result = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, in rows of one length") from None
    if array.dtype.kind in "iuO" and np.any(np.abs(result) > 2**53):
        raise InputError(
            f"{name} holds integers past 2^53, which double precision rounds"
        )
    return result


cdef Matrix as_matrix(value) except *:
    cdef cnp.ndarray array = value
    cdef int last = array.ndim - 1
    if not (0 <= last <= 1 and cnp.PyArray_ITEMSIZE(array) == 8):
        raise InputError(
            f"an array of shape {np.shape(array)} is neither a vector nor a matrix"
        )
    return Matrix(
        array.data, array.shape[0] if last else 1, array.shape[last], array.strides[0],
        array.strides[last], array.ndim,
    )


cdef object empty_like(value):
    cdef cnp.ndarray array = value
    return cnp.PyArray_EMPTY(array.ndim, array.shape, cnp.NPY_DOUBLE, False)


cdef void copy_rows(double* rows, Matrix source, int stride) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(source.rows):
        if source.column_step == 8:
            memcpy(rows + i * stride, source.data + i * source.row_step, 8 * source.columns)
            continue
        for j in range(source.columns):
            rows[i * stride + j] = entry_at(&source, i, j)


cdef Matrix checked_matrix(array, str name) except *:
    cdef Matrix matrix = as_matrix(array)
    cdef Py_ssize_t i, j
    for i in range(matrix.rows):
        for j in range(matrix.columns):
            if not fabs(entry_at(&matrix, i, j)) < 1e100:
                raise InputError(
                    f"{name} holds {entry_at(&matrix, i, j)} in row {i + 1}, column {j + 1}; "
                    "entries must be finite and below 1e100"
                )
    return matrix
