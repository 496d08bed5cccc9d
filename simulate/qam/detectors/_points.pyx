"""A single tree search over complex symbols that take any points. Each has two rows of R.

The cost of x is |t - R x|^2 + ridge * sum(top - |x_k|^2), where top is the largest energy of a
point. No level then lowers it, and it is the squared distance plus a constant.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int64_t, int8_t
from libc.string cimport memcmp, memcpy

from simulate._kernels.runtime cimport MAX_SIZE, POLL_NODES, must_stop

import numpy as np

cdef enum:
    MAX_BITS = 10


cdef struct Search:
    int symbols
    int bits
    const double* points        # by their labels, I and then Q
    const double* spare         # ridge * (top - energy) of each
    const double* triangle
    const double* target
    const int16_t* avoided      # a vector that does not count, or NULL
    double* costs               # of each level's children
    double clip
    double best
    int64_t nodes
    int64_t max_nodes
    const int8_t* stop
    int16_t[MAX_SIZE] path
    int16_t[MAX_SIZE] found
    # For each bit, the lowest first: the least cost of a vector in which it is not the best's.
    double[MAX_SIZE * MAX_BITS] opposed


cdef void take_leaf(Search* s, double cost) noexcept nogil:
    cdef double loser = max(cost, s.best)
    cdef double* opposed
    cdef bint wins = cost < s.best
    cdef int k, place
    s.best = min(cost, s.best)
    for k in range(s.symbols):
        for place in range(s.bits):
            opposed = &s.opposed[k * s.bits + place]
            if (s.path[k] ^ s.found[k]) >> place & 1:
                opposed[0] = loser if wins else min(opposed[0], loser)
            opposed[0] = min(opposed[0], s.best + s.clip)
    if wins:
        memcpy(s.found, s.path, 2 * s.symbols)


cdef double reach(Search* s, int fixed) noexcept nogil:
    """The largest cost that a vector can lower, if it has the path's symbols from `fixed` on."""
    cdef double largest = s.best
    cdef int k, place
    if s.clip:
        for k in range(s.symbols):
            for place in range(s.bits):
                if k < fixed or (s.path[k] ^ s.found[k]) >> place & 1:
                    largest = max(largest, s.opposed[k * s.bits + place])
    return largest


cdef bint descend(Search* s, int k, double above) noexcept nogil:
    """Visit the children on level k, the cheapest first. False ends the search."""
    cdef int size = 2 * s.symbols, count = 1 << s.bits, j, label
    cdef const double* upper = s.triangle + 2 * k * size
    cdef const double* lower = upper + size
    cdef double* costs = s.costs + k * count
    cdef double first = s.target[2 * k], second = s.target[2 * k + 1], x, a, b, cost
    for j in range(2 * k + 2, size):
        x = s.points[2 * s.path[j // 2] + j % 2]
        first -= upper[j] * x
        second -= lower[j] * x
    for j in range(count):
        a = first - upper[2 * k] * s.points[2 * j] - upper[2 * k + 1] * s.points[2 * j + 1]
        b = second - lower[2 * k + 1] * s.points[2 * j + 1]
        costs[j] = above + a * a + b * b + s.spare[j]
    while True:
        label = 0
        for j in range(1, count):
            if costs[j] < costs[label]:
                label = j
        cost, costs[label], s.path[k] = costs[label], INFINITY, label
        if not cost < reach(s, k + 1):
            return True
        if cost < reach(s, k):
            s.nodes += 1
            if s.nodes > s.max_nodes or (s.nodes % POLL_NODES == 0 and must_stop(s.stop)):
                return False
            if k:
                if not descend(s, k - 1, cost):
                    return False
            elif s.avoided == NULL or memcmp(s.path, s.avoided, 2 * s.symbols):
                take_leaf(s, cost)


def search_points(
    const double[:, :, ::1] triangles, const double[:, :, ::1] targets,
    const double[:, ::1] points, double ridge, double clip, int64_t max_nodes,
    const int8_t[::1] stop, const int16_t[:, ::1] avoided=None,
):
    """For channels x vectors: the closest labels, their max-log LLRs up to `clip`, and the nodes.

    A search that ran out has more nodes than `max_nodes`. `avoided` has a row for each channel.
    """
    cdef Py_ssize_t count = targets.shape[0], vectors = targets.shape[1], channel, vector
    cdef int size = targets.shape[2], bits = len(points).bit_length() - 1, k, place
    cdef double gap
    cdef Search s
    if (
        np.shape(triangles) != (count, size, size) or size % 2 or not 0 < size <= MAX_SIZE
        or np.shape(points) != (1 << bits, 2) or not 0 < bits <= MAX_BITS or len(stop) != 1
        or (avoided is not None and np.shape(avoided) != (count, size // 2))
    ):
        raise ValueError("the vectors, the channels and the points do not fit")
    energies, shape = np.square(points).sum(axis=1), (count, vectors, size // 2)
    arrays = np.zeros(shape, np.int16), np.zeros((*shape, bits)), np.zeros(shape[:2], np.int64)
    cdef int16_t[:, :, ::1] found = arrays[0]
    cdef double[:, :, :, ::1] llrs = arrays[1]
    cdef int64_t[:, ::1] nodes = arrays[2]
    cdef double[::1] spare = ridge * (energies.max() - energies), costs = np.empty(size << bits)
    s.symbols, s.bits, s.clip, s.max_nodes = size // 2, bits, clip, max_nodes
    s.points, s.spare, s.costs, s.stop = &points[0, 0], &spare[0], &costs[0], &stop[0]
    s.avoided = NULL
    with nogil:
        for channel in range(count):
            s.triangle = &triangles[channel, 0, 0]
            if avoided is not None:
                s.avoided = &avoided[channel, 0]
            for vector in range(vectors):
                if must_stop(s.stop):
                    break
                s.target, s.best, s.nodes = &targets[channel, vector, 0], INFINITY, 0
                for k in range(s.symbols):
                    s.found[k] = 0
                for k in range(s.symbols * bits):
                    s.opposed[k] = INFINITY
                descend(&s, s.symbols - 1, 0)
                nodes[channel, vector] = s.nodes
                for k in range(s.symbols):
                    found[channel, vector, k] = s.found[k]
                    for place in range(bits):
                        gap = s.opposed[k * bits + place] - s.best
                        llrs[channel, vector, k, bits - 1 - place] = (
                            -gap if s.found[k] >> place & 1 else gap
                        )
    return arrays
