# Schnorr-Euchner sphere search, depth first. A node counts when it is inside the radius.

cdef enum Goal:
    CLOSEST     # the closest point; the radius shrinks
    OTHER       # the same, but not the origin
    EVERY       # every point inside the radius


cdef struct Wanted:
    Goal goal
    double radius       # squared
    int64_t max_nodes
    int64_t max_points  # EVERY ends with RIVAL on reaching this many
    int64_t room        # points that fit in the output; the rest are only counted


cdef inline bint has_moved(double* z, int size) noexcept nogil:
    cdef int i, moved = 0
    for i in range(size):
        moved += z[i] != 0
    return moved != 0


cdef Result sphere_search(Tree* tree, Wanted wanted, double* out) noexcept nogil:
    cdef double[MAX_SIZE] z, step, centre, above
    cdef int size = tree.size, stride = tree.stride, k = size - 1
    cdef int64_t nodes = 0, found = 0, pause = min(<int64_t>POLL_NODES, wanted.max_nodes)
    cdef double radius = wanted.radius, last = radius, cost, gap
    cdef double* row = tree.centres + k * stride
    cdef double* mu
    memcpy(row, tree.target, 8 * size)
    above[k] = 0
    centre[k] = row[k]
    z[k] = nearest(centre[k])
    step[k] = copysign(1.0, centre[k] - z[k])
    while True:
        gap = centre[k] - z[k]
        cost = above[k] + tree.weight[k] * gap * gap
        if cost < radius:
            if nodes == pause:
                if nodes == wanted.max_nodes:
                    return Result(OUT_OF_NODES, nodes, found, last)
                if must_stop(tree.stop):
                    return Result(STOPPED, nodes, found, last)
                pause = min(nodes + POLL_NODES, wanted.max_nodes)
            nodes += 1
            if k > 0:
                row, mu = tree.centres + k * stride, tree.mu + k * stride
                centre[k - 1] = row[k - 1] - z[k] * mu[k - 1]
                subtract(row - stride, row, mu, z[k], 0, k - 1)
                k -= 1
                above[k] = cost
                z[k] = nearest(centre[k])
                step[k] = copysign(1.0, centre[k] - z[k])
                continue
            if wanted.goal == EVERY:
                if found < wanted.room:
                    memcpy(out + found * size, &z[0], 8 * size)
                found, last = found + 1, cost
                if found == wanted.max_points:
                    return Result(RIVAL, nodes, found, last)
            elif wanted.goal == CLOSEST or has_moved(&z[0], size):
                memcpy(out, &z[0], 8 * size)
                found += 1
                radius = last = cost
        else:
            k += 1
            if k == size:
                return Result(DONE, nodes, found, last)
        z[k] += step[k]
        step[k] = -step[k] - copysign(1.0, step[k])


cdef inline Result closest_search(Tree* tree, int64_t max_nodes, double* z) noexcept nogil:
    return sphere_search(tree, Wanted(CLOSEST, INFINITY, max_nodes, 0, 1), z)


cdef Result shortest_search(Tree* tree, int64_t max_nodes, double* z) noexcept nogil:
    cdef double[MAX_SIZE] origin
    cdef Tree centred = tree[0]
    memset(&origin[0], 0, 8 * tree.size)
    centred.target = &origin[0]
    return sphere_search(&centred, Wanted(OTHER, INFINITY, max_nodes, 0, 1), z)
