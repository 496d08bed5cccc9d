"""The entropy that is left of the symbols x, once y = A x + noise is known.

It sums over the tree of symbols, a level at a time. A level that grows too wide drops paths at
random, and weights up those that stay. The path that was sent always stays.
"""

from libc.math cimport INFINITY, exp, log, sqrt
from libc.stdint cimport int16_t

from simulate._kernels.runtime cimport MAX_SIZE

import numpy as np

cdef enum:
    NEGLIGIBLE = 30     # nats over the cheapest path


cdef struct Path:
    double cost
    double factor               # how many paths it stands for
    double[MAX_SIZE] rest       # the target, less what its symbols explain


cdef struct Tree:
    int size
    int width                   # the real symbols of a level
    int choices
    int room                    # about so many paths stay
    double ridge
    double turn                 # from 0 to 1: the paths that stay are where it passes 1
    const double* triangle
    const double* points
    double* costs               # of each path's children
    double* roots               # of their weights


cdef double price_children(Tree* t, const Path* paths, int count, int row) noexcept nogil:
    """Each adds |rest - R x|^2 - ridge |x|^2 on its rows. It gives the least cost."""
    cdef const double* R = t.triangle + row * (t.size + 1)
    cdef const double* x
    cdef double least = INFINITY, cost, gap
    cdef int p, j, r, c
    for p in range(count):
        for j in range(t.choices):
            cost, x = paths[p].cost, t.points + j * t.width
            for r in range(t.width):
                gap = paths[p].rest[row + r]
                for c in range(r, t.width):
                    gap -= R[r * t.size + c] * x[c]
                cost += gap * gap - t.ridge * x[r] * x[r]
            t.costs[p * t.choices + j], least = cost, min(least, cost)
    return least


cdef void extend(Tree* t, const Path* paths, int child, int row, Path* new) noexcept nogil:
    cdef const Path* parent = paths + child // t.choices
    cdef const double* x = t.points + child % t.choices * t.width
    cdef int r, c
    new.cost, new.factor = t.costs[child], parent.factor
    for r in range(row):
        new.rest[r] = parent.rest[r]
        for c in range(t.width):
            new.rest[r] -= t.triangle[r * t.size + row + c] * x[c]


cdef double entropy(Tree* t, const int16_t* sent, Path* paths, Path* others) noexcept nogil:
    """ln Z + E cost, where a vector has the probability exp(-cost) / Z. Path 0 is that sent."""
    cdef int count = 1, kept, row = t.size, child
    cdef double least, total, moment, gap, weight, chance
    while True:
        row -= t.width
        least, total, moment = price_children(t, paths, count, row), 0, 0
        for child in range(count * t.choices):
            gap, t.roots[child] = t.costs[child] - least, 0
            if gap < NEGLIGIBLE:
                weight = paths[child // t.choices].factor * exp(-gap)
                t.roots[child] = sqrt(weight) if row else weight
                total, moment = total + t.roots[child], moment + weight * gap
        if not row:
            return log(total) + moment / total
        extend(t, paths, sent[row // t.width], row, others)
        t.roots[sent[row // t.width]], kept = 0, 1
        for child in range(count * t.choices):
            chance = min(t.roots[child] * t.room / total, 1)
            t.turn += chance
            if t.turn >= 1:
                extend(t, paths, child, row, others + kept)
                others[kept].factor /= chance
                t.turn, kept = t.turn - 1, kept + 1
        paths, others, count = others, paths, kept


def equivocations(
    const double[:, :, ::1] triangles, const double[:, :, ::1] targets,
    const int16_t[:, :, ::1] sent, const double[:, ::1] points, double ridge, int room,
):
    """In nats, for channels x vectors. The triangles and targets are as in `qam.soft`."""
    cdef Py_ssize_t count = targets.shape[0], vectors = targets.shape[1], channel, vector
    cdef int size = targets.shape[2], width = points.shape[1], r
    if (
        np.shape(triangles) != (count, size, size) or size > MAX_SIZE or size % width or room < 1
        or np.shape(sent) != (count, vectors, size // width)
        or not 0 <= np.min(sent) <= np.max(sent) < len(points)
    ):
        raise ValueError("the vectors, the channels and the points do not fit")
    cdef double[:, ::1] work = np.empty((2, (room + 3) * len(points)))
    cdef double[:, ::1] stores = np.empty((2, (room + 3) * sizeof(Path) // 8))
    cdef Path* paths = <Path*>&stores[0, 0]
    cdef Tree t = Tree(
        size, width, len(points), room, ridge, 0.5, NULL, &points[0, 0], &work[0, 0], &work[1, 0]
    )
    array = np.empty((count, vectors))
    cdef double[:, ::1] nats = array
    with nogil:
        for channel in range(count):
            t.triangle = &triangles[channel, 0, 0]
            for vector in range(vectors):
                paths.cost, paths.factor = 0, 1
                for r in range(size):
                    paths.rest[r] = targets[channel, vector, r]
                nats[channel, vector] = entropy(
                    &t, &sent[channel, vector, 0], paths, <Path*>&stores[1, 0]
                )
    return array
