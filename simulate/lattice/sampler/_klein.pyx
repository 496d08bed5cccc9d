"""Klein's sampler: lattice vectors c with about the law exp(-|c|^2 / width)."""

from libc.math cimport erfc, exp, fabs, log
from libc.stdint cimport uint64_t

from simulate._kernels.draws cimport Stream, draw_normals, draw_uniform
from simulate._kernels.runtime cimport MAX_SIZE, Arena
from simulate._kernels.vectors cimport clear, nearest, root, subtract

import numpy as np

cdef enum:
    REACH = 4   # integers to either side, which is over four deviations of a narrow level


cdef double draw_wide(Stream* stream, double centre, double steep, double* z) noexcept nogil:
    """A rounded Gaussian of density exp(-steep x^2). It gives the probability of its draw."""
    cdef double[2] normals
    cdef double scale = root(steep)
    draw_normals(stream, &normals[0], 2)
    z[0] = nearest(centre + normals[0] / scale)
    cdef double gap = fabs(z[0] - centre)
    return (erfc((gap - 0.5) * scale) - erfc((gap + 0.5) * scale)) / 2


cdef double draw_narrow(
    Stream* stream, double centre, double steep, double fall, double* z
) noexcept nogil:
    """The same for exp(-steep x^2) on the integers. `fall` is exp(-2 steep)."""
    cdef double[2 * REACH + 1] chances
    cdef double up = exp(steep * (2 * (centre - nearest(centre)) - 1)), down = fall / up, total = 1
    cdef int k
    chances[REACH] = 1
    for k in range(1, REACH + 1):
        chances[REACH + k] = chances[REACH + k - 1] * up
        chances[REACH - k] = chances[REACH - k + 1] * down
        total += chances[REACH + k] + chances[REACH - k]
        up, down = up * fall, down * fall
    cdef double pick = total * draw_uniform(stream)
    k = 0
    while k < 2 * REACH and pick >= chances[k]:
        pick, k = pick - chances[k], k + 1
    z[0] = nearest(centre) + k - REACH
    return chances[k] / total


def klein(double[:, ::1] factor, double width, Py_ssize_t count, uint64_t key):
    """Coordinates z, and ln of the probability of each, where |c| = |factor z| is triangular."""
    cdef double[MAX_SIZE] steeps, falls, centres
    cdef int size = factor.shape[0], k, j
    cdef Py_ssize_t row
    cdef Stream stream = key
    cdef double centre, chance
    if size > MAX_SIZE or factor.shape[1] != size:
        raise ValueError("the lattice does not fit the kernel")
    cdef Arena arena = Arena()
    cdef double* mu = arena.zeros(size * MAX_SIZE)
    for k in range(size):
        for j in range(k):
            mu[k * MAX_SIZE + j] = factor[j, k] / factor[j, j]
        steeps[k] = min(factor[k, k] * factor[k, k] / width, 100.0)
        falls[k] = exp(-2 * steeps[k])
    arrays = np.zeros((count, size)), np.empty(count)
    cdef double[:, ::1] z = arrays[0]
    cdef double[::1] logs = arrays[1]
    with nogil:
        for row in range(count):
            chance, logs[row] = 1, 0
            clear(&centres[0], size)
            for k in range(size - 1, -1, -1):
                centre = centres[k]
                if steeps[k] < 0.5:
                    chance *= draw_wide(&stream, centre, steeps[k], &z[row, k])
                else:
                    chance *= draw_narrow(&stream, centre, steeps[k], falls[k], &z[row, k])
                subtract(&centres[0], &centres[0], mu + k * MAX_SIZE, z[row, k], 0, k)
                if chance < 1e-200 or k == 0:
                    chance, logs[row] = 1, logs[row] + log(chance)
    return arrays
