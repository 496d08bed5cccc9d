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
    cdef double[MAX_SIZE] z, centre, above, next_z, next_step, next_cost, inverse
    cdef long[MAX_SIZE + 2] open_levels     # those whose next node may be inside the radius
    cdef long size = tree.size, stride = tree.stride, k, waiting = 0, top
    cdef int64_t nodes = 0, found = 0, pause = min(<int64_t>POLL_NODES, wanted.max_nodes)
    cdef double radius = wanted.radius, last = radius, cost, choice, step, gap, best
    cdef double* weight = tree.weight
    cdef double* rows = tree.centres
    cdef double* mu = tree.mu
    cdef bint inside
    for k in range(size):
        inverse[k] = 1 / weight[k]
    k = size - 1
    memcpy(rows + k * stride, tree.target, 8 * size)
    above[k], centre[k], next_z[k] = 0, tree.target[k], nearest(tree.target[k])
    gap = centre[k] - next_z[k]
    next_step[k], next_cost[k], open_levels[0] = copysign(1.0, gap), weight[k] * gap * gap, size
    # Whether to go down or back is a coin toss, so it is done without a branch.
    while k < size:
        choice, step, cost = next_z[k], next_step[k], next_cost[k]
        if not cost < (radius * share[k] if share else radius):
            k, waiting = open_levels[waiting], waiting - 1
            continue
        if nodes == pause:
            if nodes == wanted.max_nodes:
                return Result(OUT_OF_NODES, nodes, found, last)
            if must_stop(tree.stop):
                return Result(STOPPED, nodes, found, last)
            pause = min(nodes + POLL_NODES, wanted.max_nodes)
        nodes += 1
        z[k], next_z[k], next_step[k] = choice, choice + step, -step - copysign(1.0, step)
        if halved and above[k] == 0:
            next_step[k] = 1
        gap = centre[k] - next_z[k]
        next_cost[k], open_levels[waiting + 1] = above[k] + weight[k] * gap * gap, k
        waiting += next_cost[k] < radius
        top, inside = open_levels[waiting], False
        if k > 0:
            centre[k - 1] = rows[k * stride + k - 1] - choice * mu[k * stride + k - 1]
            best = nearest(centre[k - 1])
            gap = centre[k - 1] - best
            inside = gap * gap < (radius * (1 + 1e-12) - cost) * inverse[k - 1]
            above[k - 1], next_cost[k - 1] = cost, cost + weight[k - 1] * gap * gap
            next_z[k - 1], next_step[k - 1] = best, copysign(1.0, gap)
            subtract_eights(
                rows + (k - 1) * stride, rows + k * stride, mu + k * stride, choice, k - 1, size
            )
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
        k, waiting = top ^ ((top ^ (k - 1)) & -<long>inside), waiting - 1 + inside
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
