"""Schnorr-Euchner sphere search, depth first. A node counts when it is inside the radius."""

from libc.math cimport INFINITY, M_PI, copysign, exp, lgamma, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from simulate._kernels.runtime cimport (
    DONE, MAX_SIZE, OUT_OF_NODES, POLL_NODES, RIVAL, STOPPED, Arena, must_stop,
)
from simulate._kernels.vectors cimport dot, nearest, padded, subtract, subtract_eights
from simulate.lattice.searches._reduction cimport Basis

include "_tree.pxi"


cdef inline Result walk_sphere(
    Tree* tree, Wanted wanted, double* share, double margin, bint halved, double* out
) noexcept nogil:
    """Unless `share` is NULL, each level may use only that part of the radius.

    With a `margin`, the search ends with RIVAL at a point that near in distance to the best so far.
    A `halved` search has the target 0, and meets only one of each pair z and -z.
    """
    cdef double[MAX_SIZE] z, centre, above, next_z, next_step, next_cost
    cdef long[MAX_SIZE + 2] open_levels     # those whose next node may be inside the radius
    cdef long size = tree.size, stride = tree.stride, k = size - 1, waiting = 0
    cdef int64_t nodes = 0, found = 0, pause = min(<int64_t>POLL_NODES, wanted.max_nodes)
    cdef double radius = wanted.radius, last = radius, below, best
    cdef double* weight = tree.weight
    cdef double* rows = tree.centres
    cdef double* mu = tree.mu
    memcpy(rows + k * stride, tree.target, 8 * size)
    # The node in hand stays in registers. The arrays hold each level's next one.
    cdef double middle = tree.target[k], choice = nearest(middle), gap = middle - choice
    cdef double step = copysign(1.0, gap), parent = 0, cost = weight[k] * gap * gap
    open_levels[0] = size
    while True:
        if cost < (radius * share[k] if share else radius):
            if nodes == pause:
                if nodes == wanted.max_nodes:
                    return Result(OUT_OF_NODES, nodes, found, last)
                if must_stop(tree.stop):
                    return Result(STOPPED, nodes, found, last)
                pause = min(nodes + POLL_NODES, wanted.max_nodes)
            nodes += 1
            z[k], centre[k], above[k], gap = choice, middle, parent, middle - (choice + step)
            next_z[k], next_cost[k] = choice + step, parent + weight[k] * gap * gap
            next_step[k] = 1 if halved and parent == 0 else -step - copysign(1.0, step)
            open_levels[waiting + 1] = k
            waiting += next_cost[k] < radius
            if k > 0:
                middle = rows[k * stride + k - 1] - choice * mu[k * stride + k - 1]
                best = nearest(middle)
                gap = middle - best
                below = cost + weight[k - 1] * gap * gap
                if below < radius:
                    subtract_eights(
                        rows + (k - 1) * stride, rows + k * stride, mu + k * stride, choice, k - 1,
                        size,
                    )
                    k, choice, step, parent, cost = k - 1, best, copysign(1.0, gap), cost, below
                    continue
            elif wanted.goal == EVERY:
                if found < wanted.room:
                    memcpy(out + found * size, &z[0], 8 * size)
                found, last = found + 1, cost
                if found == wanted.max_points:
                    return Result(RIVAL, nodes, found, last)
            elif wanted.goal == CLOSEST or has_moved(&z[0], size):
                if margin and cost > last - margin:
                    return Result(RIVAL, nodes, found, last)
                memcpy(out, &z[0], 8 * size)
                found, last, radius = found + 1, cost, cost + margin
        k, waiting = open_levels[waiting], waiting - 1
        if k == size:
            break
        choice, step, cost = next_z[k], next_step[k], next_cost[k]
        middle, parent = centre[k], above[k]
    return Result(DONE, nodes, found, last)


cdef Result sphere_search(Tree* tree, Wanted wanted, double* out) noexcept nogil:
    return walk_sphere(tree, wanted, NULL, 0, False, out)


cdef Result halved_search(Tree* tree, Wanted wanted, double* out) noexcept nogil:
    return walk_sphere(tree, wanted, NULL, 0, True, out)


cdef Result clearly_closest(Tree* tree, double margin, int64_t max_nodes, double* z) noexcept nogil:
    """It ends with RIVAL unless the closest point beats every other by the margin."""
    return walk_sphere(tree, Wanted(CLOSEST, INFINITY, max_nodes, 0, 1), NULL, margin, False, z)


cdef Result closest_search(Tree* tree, int64_t max_nodes, double* z) noexcept nogil:
    return walk_sphere(tree, Wanted(CLOSEST, INFINITY, max_nodes, 0, 1), NULL, 0, False, z)


cdef Result pruned_search(Tree* tree, Wanted wanted, double slack, double* out) noexcept nogil:
    """The first two levels may use the share `slack` of the radius, and each next two more."""
    cdef double[MAX_SIZE] share
    cdef int pairs = max((tree.size + 1) // 2 - 1, 1), k
    for k in range(tree.size):
        share[k] = min(slack + <double>((tree.size - 1 - k) // 2) / pairs, 1.0)
    share[0] = 1
    return walk_sphere(tree, wanted, &share[0], 0, False, out)


cdef Result shortest_search(Tree* tree, int64_t max_nodes, double* z) noexcept nogil:
    cdef double[MAX_SIZE] origin
    cdef Tree centred = tree[0]
    memset(&origin[0], 0, 8 * tree.size)
    centred.target = &origin[0]
    return sphere_search(&centred, Wanted(OTHER, INFINITY, max_nodes, 0, 1), z)
