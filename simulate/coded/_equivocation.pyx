"""The entropy that is left of the symbols x, once y = A x + noise is known.

It sums over the tree of symbols, a level at a time. A level that grows too wide drops paths at
random, and weights up those that stay. The path that was sent always stays.
"""

from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport int16_t

from simulate._kernels.elementary cimport exp_each
from simulate._kernels.runtime cimport MAX_SIZE

import numpy as np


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


cdef inline double price_children(
    Tree* t, const Path* paths, int count, int row, int width
) noexcept nogil:
    """Each adds |rest - R x|^2 - ridge |x|^2 on its rows. It gives the least cost."""
    cdef const double* R = t.triangle + row * (t.size + 1)
    cdef const double* x
    cdef double least = INFINITY, cost, gap
    cdef int p, j, r, c
    for p in range(count):
        for j in range(t.choices):
            cost, x = paths[p].cost, t.points + j * width
            for r in range(width):
                gap = paths[p].rest[row + r]
                for c in range(r, width):
                    gap -= R[r * t.size + c] * x[c]
                cost += gap * gap - t.ridge * x[r] * x[r]
            t.costs[p * t.choices + j], least = cost, min(least, cost)
    return least


cdef void weigh_children(Tree* t, const Path* paths, int count, double least) noexcept nogil:
    """Set the root of each child's weight, which is its parent's factor times exp(least - cost)."""
    cdef int child, p
    cdef double factor
    for child in range(count * t.choices):
        t.roots[child] = (least - t.costs[child]) / 2
    exp_each(t.roots, count * t.choices)
    for p in range(count):
        factor = sqrt(paths[p].factor)
        for child in range(p * t.choices, (p + 1) * t.choices):
            t.roots[child] *= factor


cdef inline void extend(Tree* t, const Path* paths, int child, int row, Path* new) noexcept nogil:
    cdef const Path* parent = paths + child // t.choices
    cdef const double* x = t.points + child % t.choices * t.width
    cdef int r, c
    new.cost, new.factor = t.costs[child], parent.factor
    for r in range(row):
        new.rest[r] = parent.rest[r] - t.triangle[r * t.size + row] * x[0]
    for c in range(1, t.width):
        for r in range(row):
            new.rest[r] -= t.triangle[r * t.size + row + c] * x[c]


cdef double entropy_of_leaves(Tree* t, int leaves, double least) noexcept nogil:
    """ln Z + E cost, where a vector has the probability exp(-cost) / Z."""
    cdef double total = 0, moment = 0, weight
    cdef int leaf
    for leaf in range(leaves):
        weight = t.roots[leaf] * t.roots[leaf]
        total, moment = total + weight, moment + weight * (t.costs[leaf] - least)
    return log(total) + moment / total


cdef double entropy(Tree* t, const int16_t* sent, Path* paths, Path* others) noexcept nogil:
    """Go down the tree to its leaves. Path 0 is that sent."""
    cdef int count = 1, kept, row = t.size, child
    cdef double least, total, chance, scale, turn
    while True:
        row -= t.width
        if t.width == 1:    # QAM gets a copy with no inner loops
            least = price_children(t, paths, count, row, 1)
        else:
            least = price_children(t, paths, count, row, t.width)
        weigh_children(t, paths, count, least)
        if not row:
            return entropy_of_leaves(t, count * t.choices, least)
        total = 0
        for child in range(count * t.choices):
            total += t.roots[child]
        extend(t, paths, sent[row // t.width], row, others)
        t.roots[sent[row // t.width]], kept, scale, turn = 0, 1, t.room / total, t.turn
        for child in range(count * t.choices):
            chance = min(t.roots[child] * scale, 1)
            turn += chance
            if turn >= 1:
                extend(t, paths, child, row, others + kept)
                others[kept].factor /= chance
                turn, kept = turn - 1, kept + 1
        paths, others, count, t.turn = others, paths, kept, turn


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
    # The last 4 are the padding that `exp_each` needs.
    cdef double[:, ::1] work = np.zeros((2, (room + 3) * len(points) + 4))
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
