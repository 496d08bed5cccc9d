from libc.string cimport memcpy


cdef struct Matrix:     # valid while its array lives; a vector is one row
    char* data
    Py_ssize_t rows
    Py_ssize_t columns
    Py_ssize_t row_step
    Py_ssize_t column_step
    int axes


cpdef real_array(str name, value)
cdef Matrix as_matrix(object value) except *
cdef object empty_like(object value)
cdef void copy_rows(double* rows, Matrix source, int stride) noexcept nogil
cdef Matrix checked_matrix(array, str name) except *


cdef inline double entry_at(Matrix* matrix, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef double value
    memcpy(&value, matrix.data + i * matrix.row_step + j * matrix.column_step, 8)
    return value
