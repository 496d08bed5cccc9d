# Exact LLRs in one depth-first search, known as the single tree search.
#
# It keeps the best vector so far and, for each bit, the least cost of a vector that differs from
# it there. A node is left once it can lower none of the costs that its leaves could lower.

cdef struct Leaves:
    double best
    int[MAX_SIZE] labels                    # of the best vector
    double[MAX_SIZE * MAX_BITS] opposed     # for each bit
    double[MAX_SIZE + 1] below              # the largest of those on the levels under each


cdef struct Node:
    double rest
    double above        # the cost of the path that leads to it
    double reach        # the largest opposed cost that this path can lower, above this level
    double step
    int left


cdef void take_leaf(
    Problem* problem, Leaves* leaves, const double* x, double cost, double clip
) noexcept nogil:
    cdef int k, place, label
    cdef double loser = max(cost, leaves.best), largest = 0
    cdef bint wins = cost < leaves.best
    cdef double* opposed
    leaves.best = min(cost, leaves.best)
    for k in range(problem.size):
        label, opposed = label_of(problem, x[k]), &leaves.opposed[k * problem.bits]
        for place in range(problem.bits):
            if bit_of(problem, label ^ leaves.labels[k], place):
                opposed[place] = loser if wins else min(opposed[place], loser)
            opposed[place] = min(opposed[place], leaves.best + clip)
            largest = max(largest, opposed[place])
        leaves.labels[k], leaves.below[k + 1] = label if wins else leaves.labels[k], largest


cdef inline double reach_of(Problem* problem, Leaves* leaves, int k, double x) noexcept nogil:
    """The largest opposed cost among the bits in which x differs from the best on level k."""
    cdef int differing = label_of(problem, x) ^ leaves.labels[k], place
    cdef double reach = leaves.best
    for place in range(problem.bits):
        if bit_of(problem, differing, place):
            reach = max(reach, leaves.opposed[k * problem.bits + place])
    return reach


cdef inline void first_child(Problem* problem, Node* node, int k, double* x) noexcept nogil:
    cdef double diagonal = problem.triangle[k * (problem.size + 1)], top = problem.top
    node.rest = rest_at(problem, k, x)
    cdef double centre = node.rest * diagonal / max(
        diagonal * diagonal - problem.ridge, 1e-12 * problem.ridge
    )
    x[k] = nearest(min(max(centre, -top), top) + top) - top
    node.step, node.left = copysign(1.0, centre - x[k]), <int>(2 * top)


cdef inline void next_child(Problem* problem, Node* node, double* x) noexcept nogil:
    """Zigzag outwards, past what lies outside."""
    node.left -= 1
    for _ in range(2):
        x[0] += node.step
        node.step = -node.step - copysign(1.0, node.step)
        if -problem.top <= x[0] <= problem.top:
            return


cdef bint search_all_bits(
    Problem* problem, Leaves* leaves, double clip, int64_t max_nodes, const int8_t* stop
) noexcept nogil:
    """False if it ran out of nodes, or was stopped."""
    cdef Node[MAX_SIZE] path
    cdef double[MAX_SIZE] x
    cdef int size = problem.size, k, j
    cdef int64_t nodes = 0
    cdef double cost, reach
    leaves.best, leaves.below[0] = INFINITY, 0
    for k in range(size):
        leaves.labels[k], leaves.below[k + 1] = 0, INFINITY
    for k in range(size * problem.bits):
        leaves.opposed[k] = INFINITY
    k = size - 1
    path[k].above = path[k].reach = 0
    first_child(problem, &path[k], k, &x[0])
    while True:
        cost = path[k].above + level_cost(problem, k, path[k].rest, x[k])
        if cost >= max(path[k].reach, leaves.below[k + 1]):
            path[k].left = 0    # its later siblings cost more
        else:
            reach = max(path[k].reach, reach_of(problem, leaves, k, x[k]))
            if cost < max(reach, leaves.below[k]):
                nodes += 1
                if nodes > max_nodes or (nodes % POLL_NODES == 0 and must_stop(stop)):
                    return False
                if k:
                    k -= 1
                    path[k].above, path[k].reach = cost, reach
                    first_child(problem, &path[k], k, &x[0])
                    continue
                take_leaf(problem, leaves, &x[0], cost, clip)
                for j in range(size - 1, 0, -1):
                    path[j - 1].reach = max(path[j].reach, reach_of(problem, leaves, j, x[j]))
        while not path[k].left:
            k += 1
            if k == size:
                return True
        next_child(problem, &path[k], &x[k])


def by_tree_search(
    triangles, targets, int bits, double ridge, double clip, int64_t max_nodes,
    const int8_t[::1] stop,
):
    """channels x vectors x symbols x bits, or None if a search did not end."""
    cdef Problem problem = new_problem(triangles, targets, bits, ridge)
    cdef const double[:, :, ::1] R = triangles, t = targets
    cdef Leaves leaves
    cdef Py_ssize_t channel, vector
    cdef int k, place
    cdef double gap
    array = np.empty((*targets.shape, bits))
    cdef double[:, :, :, ::1] llrs = array
    with nogil:
        for channel in range(t.shape[0]):
            for vector in range(t.shape[1]):
                problem.triangle, problem.target = &R[channel, 0, 0], &t[channel, vector, 0]
                if stop[0] or not search_all_bits(&problem, &leaves, clip, max_nodes, &stop[0]):
                    with gil:
                        return None
                for k in range(problem.size):
                    for place in range(bits):
                        gap = leaves.opposed[k * bits + place] - leaves.best
                        llrs[channel, vector, k, place] = (
                            -gap if bit_of(&problem, leaves.labels[k], place) else gap
                        )
    return array
