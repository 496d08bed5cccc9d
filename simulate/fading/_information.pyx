"""The mutual information of complex channels, by rotations, which stay accurate at any SNR."""

from libc.math cimport log
from libc.string cimport memcpy, memset

from simulate._kernels.runtime cimport MAX_ANTENNAS, Arena
from simulate._kernels.vectors cimport root

import numpy as np


cdef void start_triangle(double complex* triangle, int size, double diagonal) noexcept nogil:
    cdef int i
    memset(<void*>triangle, 0, size * size * sizeof(double complex))
    for i in range(size):
        triangle[i * (size + 1)] = diagonal


cdef double absorb(double complex* triangle, int size, double complex* vector) noexcept nogil:
    """Add v v^H to W W^H, where row i holds column i of the lower triangle W.

    It uses up the vector, and gives the factor by which det W grew.
    """
    cdef double complex* column
    cdef double complex sine, entry
    cdef double growth = 1, inverse, cosine
    cdef int i, j
    for i in range(size):
        column = triangle + i * size
        inverse = 1 / root(column[i].real * column[i].real + energy_of(vector[i]))
        cosine, sine = column[i].real * inverse, vector[i] * inverse
        column[i] = 1 / inverse
        growth *= cosine
        for j in range(i + 1, size):
            entry = column[j]
            column[j] = cosine * entry + sine.conjugate() * vector[j]
            vector[j] = cosine * vector[j] - sine * entry
    return 1 / growth


def stacked_information(const double[:, :, :, ::1] channel, double gain):
    """ln det(I + gain H^H H), where H stacks the first 1, 2, ... of count x layers x N x 2M."""
    cdef double complex[MAX_ANTENNAS] vector
    cdef int M = channel.shape[3] // 2
    cdef Py_ssize_t index, layer, i
    cdef double total, product
    if M == 1:
        return np.log1p(gain * np.einsum("flij,flij->fl", channel, channel).cumsum(axis=1))
    if M > MAX_ANTENNAS:
        raise ValueError("the channels have too many antennas")
    cdef Arena arena = Arena()
    cdef double complex* triangle = <double complex*>arena.zeros(2 * M * M)
    array = np.empty((channel.shape[0], channel.shape[1]))
    cdef double[:, ::1] nats = array
    with nogil:
        for index in range(channel.shape[0]):
            start_triangle(triangle, M, 1 / root(gain))
            total, product = 0, 1
            for layer in range(channel.shape[1]):
                for i in range(channel.shape[2]):
                    memcpy(<void*>&vector[0], &channel[index, layer, i, 0], 16 * M)
                    product *= absorb(triangle, M, &vector[0])
                    if product > 1e100:
                        total, product = total + log(product), 1
                nats[index, layer] = 2 * (total + log(product))
    return array
