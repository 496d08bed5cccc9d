"""Max-log LLRs of Gray-labelled PAM symbols x, whose levels lie 1 apart from -top to top.

A bit's LLR is the least cost of a vector in which it is 1, less the least in which it is 0. The
cost of x is |t - R x|^2 + ridge * sum(top^2 - x^2), for a triangle R. That is its squared distance
plus a constant, as in `_tree_searches.pxi`. All arrays have the channels first.
"""

from libc.math cimport INFINITY, copysign
from libc.stdint cimport int64_t, int8_t
from libc.string cimport memcpy

from simulate._kernels.runtime cimport MAX_SIZE, POLL_NODES, Arena, must_stop
from simulate._kernels.vectors cimport nearest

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


cdef inline int label_of(Problem* problem, double x) noexcept nogil:
    cdef int level = <int>(x + problem.top)
    return level ^ (level >> 1)


cdef inline int bit_of(Problem* problem, int label, int place) noexcept nogil:
    return label >> (problem.bits - 1 - place) & 1


cdef inline double rest_at(Problem* problem, int k, const double* x) noexcept nogil:
    """Row k of the target, less what the symbols above it explain."""
    cdef double rest = problem.target[k]
    cdef int j
    for j in range(k + 1, problem.size):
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
                            side = 2 * place + bit_of(&problem, level ^ (level >> 1), place)
                            least[side] = min(least[side], gap * gap)
                    for place in range(bits):
                        gap = least[2 * place + 1] - least[2 * place]
                        llrs[channel, vector, k, place] = precisions[channel, k] * gap
    return array
