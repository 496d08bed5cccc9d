"""Max-log LLRs of Gray-labelled PAM symbols x, whose levels lie 1 apart from -top to top.

A bit's LLR is the least cost of a vector in which it is 1, less the least in which it is 0. The
cost of x is |t - R x|^2 + ridge * sum(top^2 - x^2), for a triangle R. That is its squared distance
plus a constant, as in `_tree_searches.pxi`. All arrays have the channels first.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, int8_t
from libc.string cimport memcpy, memset

from simulate._kernels.runtime cimport MAX_SIZE, POLL_NODES, Arena, must_stop
from simulate._kernels.vectors cimport keep_least, nearest, root, subtract
from simulate.qam.detectors._detectors cimport System, factor_columns, new_system

import numpy as np

cdef enum:
    MAX_BITS = 6    # of a real symbol


cdef struct Problem:
    int size
    int bits
    double top
    double ridge
    const double* triangle      # size x size
    const double* target


cdef inline int gray(int level) noexcept nogil:
    return level ^ (level >> 1)


cdef inline int label_of(Problem* problem, double x) noexcept nogil:
    return gray(<int>(x + problem.top))


cdef inline int bit_of(Problem* problem, int label, int place) noexcept nogil:
    return label >> (problem.bits - 1 - place) & 1


cdef inline double rest_at(Problem* problem, int k, const double* x) noexcept nogil:
    """Row k of the target, less what the symbols above it explain."""
    cdef double rest = problem.target[k]
    cdef int j
    for j in range(problem.size - 1, k, -1):    # the newest symbol last
        rest -= problem.triangle[k * problem.size + j] * x[j]
    return rest


cdef inline double level_cost(Problem* problem, int k, double rest, double x) noexcept nogil:
    cdef double gap = rest - problem.triangle[k * (problem.size + 1)] * x
    return gap * gap + problem.ridge * (problem.top * problem.top - x * x)


cdef Problem new_problem(triangles, targets, int bits, double ridge) except *:
    size = targets.shape[2]
    if triangles.shape != (len(targets), size, size) or size > MAX_SIZE or not 0 < bits <= MAX_BITS:
        raise ValueError("the vectors and the channels do not fit")
    return Problem(size, bits, ((1 << bits) - 1) / 2.0, ridge, NULL, NULL)


include "_soft_tree.pxi"
include "_soft_lists.pxi"


def sorted_triangles(const double[:, :, ::1] A, const double[:, ::1] y, double ridge):
    """For one vector a channel: R, the target, and the order of the columns, weakest first."""
    cdef Py_ssize_t count = A.shape[0], channel
    cdef int rows = A.shape[1], size = A.shape[2], i, j, k
    cdef System system
    cdef Arena arena = Arena()
    cdef double scale
    if np.shape(y) != (count, rows) or size > MAX_SIZE:
        raise ValueError("the vectors and the channels do not fit")
    new_system(&system, arena, size, 2, 1, rows)
    system.rows = rows
    arrays = (
        np.zeros((count, size, size)), np.empty((count, 1, size)), np.empty((count, size), "i8")
    )
    cdef double[:, :, ::1] R = arrays[0], target = arrays[1]
    cdef int64_t[:, ::1] order = arrays[2]
    with nogil:
        for channel in range(count):
            for i in range(rows):
                for j in range(size):
                    system.columns[j * system.stride + i] = A[channel, i, j]
                system.columns[size * system.stride + i] = y[channel, i]
            memset(system.tree.mu, 0, 8 * size * system.tree.stride)
            factor_columns(&system, ridge)
            for k in range(size):
                R[channel, k, k] = scale = root(system.tree.weight[k])
                for j in range(k + 1, size):
                    R[channel, k, j] = scale * system.tree.mu[j * system.tree.stride + k]
                target[channel, 0, k] = scale * system.tree.target[k]
                order[channel, k] = system.order[k]
    return arrays


def of_estimates(const double[:, :, ::1] estimates, const double[:, ::1] precisions, int bits):
    """For symbols that are each seen alone, at the cost precision * (estimate - x)^2.

    `estimates` is channels x vectors x symbols. The result has one more axis, for the bits.
    """
    cdef double[2 * MAX_BITS] least
    cdef Problem problem = Problem(1, bits, ((1 << bits) - 1) / 2.0, 0, NULL, NULL)
    cdef Py_ssize_t size = estimates.shape[2], channel, vector, k
    cdef int level, place, side
    cdef double gap
    if np.shape(precisions) != (estimates.shape[0], size) or not 0 < bits <= MAX_BITS:
        raise ValueError("the estimates and their precisions do not fit")
    array = np.empty((estimates.shape[0], estimates.shape[1], size, bits))
    cdef double[:, :, :, ::1] llrs = array
    with nogil:
        for channel in range(estimates.shape[0]):
            for vector in range(estimates.shape[1]):
                for k in range(size):
                    for place in range(2 * bits):
                        least[place] = INFINITY
                    for level in range(1 << bits):
                        gap = estimates[channel, vector, k] - (level - problem.top)
                        for place in range(bits):
                            side = 2 * place + bit_of(&problem, gray(level), place)
                            least[side] = min(least[side], gap * gap)
                    for place in range(bits):
                        gap = least[2 * place + 1] - least[2 * place]
                        llrs[channel, vector, k, place] = precisions[channel, k] * gap
    return array
