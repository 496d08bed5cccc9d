"""Projections of the columns of many small channels."""

from libc.math cimport log

from simulate.fading._spectrum cimport inner

import numpy as np


def residuals(double complex[:, :, ::1] vectors, int spanning):
    """In each set of vectors, take the span of the first so many out of the others, in place.

    Gives ln det of the Gram matrix of those first ones.
    """
    cdef Py_ssize_t index, i, j, k
    cdef int length = vectors.shape[2]
    cdef double complex* pivot
    cdef double complex share
    cdef double energy
    if not 0 <= spanning <= min(vectors.shape[1], length):
        raise ValueError("the vectors are too few, or too short")
    array = np.zeros(vectors.shape[0])
    cdef double[::1] volumes = array
    with nogil:
        for index in range(vectors.shape[0]):
            for k in range(spanning):
                pivot = &vectors[index, k, 0]
                energy = inner(pivot, pivot, length).real
                volumes[index] += log(energy)
                for j in range(k + 1, vectors.shape[1]):
                    share = inner(&vectors[index, j, 0], pivot, length) * (1 / energy)
                    for i in range(length):
                        vectors[index, j, i] = vectors[index, j, i] - share * pivot[i]
    return array
