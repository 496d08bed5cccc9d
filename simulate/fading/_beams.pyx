"""The strongest modes of a channel, and the filter that whitens interferers.

The modes are eigenvectors of Hermitian matrices A, by Jacobi's rotations, one in each lane. A
column there is one of V and then the same of A V, with each complex entry as a pair.
"""

from simulate._kernels.native cimport REALS, Reals, in_lane, larger, reals, root_of
from simulate._kernels.runtime cimport Arena
from simulate._kernels.vectors cimport root

import numpy as np


cdef inline Reals real_part(const Reals* v, const Reals* x, long M) noexcept nogil:
    """Of v^H x."""
    cdef Reals total = reals(0)
    cdef long i
    for i in range(2 * M):
        total = total + v[i] * x[i]
    return total


cdef void rotate(Reals* p, Reals* q, long M) noexcept nogil:
    """Make p^H A q zero, and p the stronger of the two."""
    cdef Reals real = real_part(p, q + 2 * M, M) + reals(1e-150), imaginary = reals(0), a, b
    cdef Reals half = (real_part(p, p + 2 * M, M) - real_part(q, q + 2 * M, M)) * reals(0.5)
    cdef long i
    for i in range(0, 2 * M, 2):
        imaginary = imaginary + (p[i] * q[2 * M + i + 1] - p[i + 1] * q[2 * M + i])
    cdef Reals square = real * real + imaginary * imaginary
    cdef Reals cosine = reals(0.5) + reals(0.5) * half / root_of(half * half + square)
    cdef Reals sine = root_of(larger(reals(1) - cosine, reals(0))) / root_of(square)
    cosine, real, imaginary = root_of(larger(cosine, reals(0))), sine * real, sine * imaginary
    for i in range(0, 4 * M, 2):
        a, b = p[i], p[i + 1]
        p[i] = cosine * a + (real * q[i] + imaginary * q[i + 1])
        p[i + 1] = cosine * b + (real * q[i + 1] - imaginary * q[i])
        q[i] = cosine * q[i] - (real * a - imaginary * b)
        q[i + 1] = cosine * q[i + 1] - (real * b + imaginary * a)


def strongest_modes(gram, long layers):
    """From n x M x M to n x M x layers."""
    cdef const double[:, :, ::1] A = np.ascontiguousarray(gram, complex).view(float)
    cdef long count = A.shape[0], M = A.shape[1], first = 0, lanes, lane, i, j, k
    if A.shape[2] != 2 * M or not 0 < layers <= M:
        raise ValueError("the layers do not fit the matrices")
    cdef Arena arena = Arena()
    cdef Reals* columns = <Reals*>arena.zeros(4 * M * M * REALS)
    array = np.empty((count, M, 2 * layers))
    cdef double[:, :, ::1] modes = array
    with nogil:
        while first < count:
            lanes = min(<long>REALS, count - first)
            for j in range(M):
                for i in range(2 * M):
                    columns[4 * M * j + i] = reals(i == 2 * j)
                    for lane in range(REALS):
                        in_lane(columns + 4 * M * j + 2 * M + i, lane)[0] = (
                            A[first + min(lane, lanes - 1), i // 2, 2 * j + i % 2]
                        )
            for _ in range(1 if M == 2 else 3 + M // 2):    # sweeps, for some six digits
                for j in range(M):
                    for k in range(j + 1, M):
                        rotate(columns + 4 * M * j, columns + 4 * M * k, M)
            for lane in range(lanes):
                for j in range(layers):
                    for i in range(2 * M):
                        modes[first + lane, i // 2, 2 * j + i % 2] = (
                            in_lane(columns + 4 * M * j + i, lane)[0]
                        )
            first += lanes
    return array.view(complex)


def whiten(double[:, :, ::1] matrices, const double[:, :, ::1] interferer):
    """Multiply each of n x N x 2K by (I + g g^H)^(-1/2), for its g of n x N x 2.

    That is I - g g^H / (r (1 + r)), with r^2 = 1 + |g|^2.
    """
    cdef long N = matrices.shape[1], index, i, j
    cdef double square, scale, real, imaginary
    cdef const double* g
    cdef double* entry
    if tuple(interferer.shape)[:3] != (matrices.shape[0], N, 2):
        raise ValueError("the interferer does not fit the matrices")
    with nogil:
        for index in range(matrices.shape[0]):
            g, square = &interferer[index, 0, 0], 1
            for i in range(2 * N):
                square += g[i] * g[i]
            scale = 1 / (square + root(square))
            for j in range(matrices.shape[2] // 2):
                real = imaginary = 0
                for i in range(N):
                    entry = &matrices[index, i, 2 * j]
                    real += scale * (g[2 * i] * entry[0] + g[2 * i + 1] * entry[1])
                    imaginary += scale * (g[2 * i] * entry[1] - g[2 * i + 1] * entry[0])
                for i in range(N):
                    entry = &matrices[index, i, 2 * j]
                    entry[0] -= real * g[2 * i] - imaginary * g[2 * i + 1]
                    entry[1] -= real * g[2 * i + 1] + imaginary * g[2 * i]
