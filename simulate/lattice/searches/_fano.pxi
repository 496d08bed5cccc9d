# Fano's sequential decoder, with a time-out and a guard. It keeps one path, and no stack.
#
# It moves forward while the metric stays over a threshold, and backs up when it does not. Where it
# can do neither, it lowers the threshold by a step. Each move forward counts one node.

cdef struct Trail:      # for each level: the child being looked at, and the distance above it
    double[MAX_SIZE] z
    double[MAX_SIZE] turn
    double[MAX_SIZE] centre
    double[MAX_SIZE] above


cdef inline void best_child(Trail* trail, int k) noexcept nogil:
    trail.z[k] = nearest(trail.centre[k])
    trail.turn[k] = copysign(1.0, trail.centre[k] - trail.z[k])


cdef inline void enter_level(Trail* trail, Tree* tree, int k, double above) noexcept nogil:
    cdef double centre = tree.target[k]
    cdef int j
    for j in range(k + 1, tree.size):
        centre -= trail.z[j] * tree.mu[j * tree.stride + k]
    trail.centre[k], trail.above[k] = centre, above
    best_child(trail, k)


cdef inline void next_sibling(Trail* trail, int k) noexcept nogil:
    trail.z[k] += trail.turn[k]
    trail.turn[k] = -trail.turn[k] - copysign(1.0, trail.turn[k])


cdef inline double child_distance(Trail* trail, Tree* tree, int k) noexcept nogil:
    cdef double gap = trail.centre[k] - trail.z[k]
    return trail.above[k] + tree.weight[k] * gap * gap


cdef inline bint may_move(Result* result, Tree* tree, int64_t limit) noexcept nogil:
    if result.nodes >= limit:
        result.status = OUT_OF_NODES
        return False
    result.nodes += 1
    if result.nodes % POLL_NODES == 0 and must_stop(tree.stop):
        result.status = STOPPED
    return result.status == DONE


cdef void fano_leaf(
    Result* result, Trail* trail, Tree* tree, double bias, double step, int64_t limit
) noexcept nogil:
    cdef int size = tree.size, k = size - 1
    cdef double steps = 0, distance, metric, parent     # the threshold is steps * step
    enter_level(trail, tree, k, 0)
    while True:
        distance = child_distance(trail, tree, k)
        metric = bias * (size - k) - distance
        if metric >= steps * step:
            if not may_move(result, tree, limit):
                return
            if k == 0:
                result.found, result.distance = 1, distance
                return
            # The threshold is tightened only on a first visit, or the search would go in circles.
            if bias * (size - k - 1) - trail.above[k] < (steps + 1) * step:
                steps = max(floor(metric / step), steps)
            k -= 1
            enter_level(trail, tree, k, distance)
            continue
        parent = bias * (size - k - 2) - trail.above[k + 1] if k + 1 < size else -INFINITY
        if parent >= steps * step:
            k += 1
            next_sibling(trail, k)
        else:
            best_child(trail, k)
            metric = max(bias * (size - k) - child_distance(trail, tree, k), parent)
            steps = min(floor(metric / step), steps - 1)


cdef void clear_guard(
    Result* result, Trail* trail, Tree* tree, double bias, double least, int64_t limit, double* z
) noexcept nogil:
    """Follow every branch off the path z for as long as its metric is at least `least`."""
    cdef double distance
    cdef int top, k
    for top in range(tree.size):
        k = top
        best_child(trail, k)
        while k <= top:
            distance = child_distance(trail, tree, k)
            if bias * (tree.size - k) - distance < least:
                k += 1
            elif k < top or trail.z[k] != z[k]:
                if not may_move(result, tree, limit):
                    return
                if k == 0:
                    result.status = RIVAL
                    return
                k -= 1
                enter_level(trail, tree, k, distance)
                continue
            if k <= top:
                next_sibling(trail, k)


cdef Result fano_search(
    Tree* tree, double bias, double step, int64_t limit, double depth, double* z
) noexcept nogil:
    """A negative depth means no guard."""
    cdef Result result = Result(DONE, 0, 0, INFINITY)
    cdef Trail trail
    fano_leaf(&result, &trail, tree, bias, step, limit)
    if result.found:
        memcpy(z, &trail.z[0], 8 * tree.size)
        if depth >= 0:
            clear_guard(
                &result, &trail, tree, bias, bias * tree.size - result.distance - depth, limit, z
            )
    return result
