# Exact LLRs in one depth-first search, known as the single tree search.
#
# It keeps the best vector so far and, for each bit, the least cost of a vector that differs from
# it there. A node is left once it can lower none of the costs that its leaves could lower.

cdef struct Leaves:
    double best
    int[MAX_SIZE] levels                    # of the best vector, counted from 0
    double[MAX_SIZE * MAX_BITS] opposed     # for each bit, the lowest first
    double[MAX_SIZE + 1] below              # the largest of those on the rows under each
    # For each row and level: the largest opposed cost among the bits in which it is not the best.
    double[MAX_SIZE << MAX_BITS] reach


cdef struct Node:
    double rest
    double above        # the cost of the path that leads to it
    double reach        # the largest opposed cost that this path can lower, above this row
    int level
    int step
    int left


cdef inline void take_leaf(
    Leaves* leaves, const Node* path, int size, int bits, double cost, double clip
) noexcept nogil:
    cdef double loser = max(cost, leaves.best), largest = 0, reach
    cdef bint wins = cost < leaves.best
    cdef int k, place, level, differing
    cdef double* opposed
    leaves.best = min(cost, leaves.best)
    for k in range(size):
        opposed, differing = &leaves.opposed[k * bits], gray(path[k].level ^ leaves.levels[k])
        if wins:
            leaves.levels[k] = path[k].level
        if wins or differing:
            for place in range(bits):
                if differing >> place & 1:
                    opposed[place] = loser if wins else min(opposed[place], loser)
                opposed[place] = min(opposed[place], leaves.best + clip)
            for level in range(1 << bits):
                reach, differing = leaves.best, gray(level ^ leaves.levels[k])
                for place in range(bits):
                    reach = max(reach, opposed[place] if differing >> place & 1 else 0)
                leaves.reach[(k << bits) + level] = reach
        for place in range(bits):
            largest = max(largest, opposed[place])
        leaves.below[k + 1] = largest


cdef inline void first_child(Problem* problem, Node* node, double centre) noexcept nogil:
    cdef double level = nearest(min(max(centre + problem.top, 0), 2 * problem.top))
    node.level, node.left = <int>level, <int>(2 * problem.top)
    node.step = 1 - 2 * (centre + problem.top < level)


cdef inline void next_child(Node* node, int bits) noexcept nogil:
    """Zigzag outwards, past what lies outside."""
    cdef int back = -node.step - (1 if node.step > 0 else -1)
    cdef bint outside = (node.level + node.step) >> bits != 0
    node.level += node.step + (back if outside else 0)
    node.step = node.step + (2 if node.step > 0 else -2) if outside else back
    node.left -= 1


cdef inline bint search_sized(
    Problem* problem, Leaves* leaves, int size, int bits, double clip, int64_t max_nodes,
    const int8_t* stop, const double* penalties,
) noexcept nogil:
    """False if it ran out of nodes, or was stopped."""
    cdef Node[MAX_SIZE] path
    cdef double[MAX_SIZE] x, to_centre
    cdef Node* node
    cdef int k, j
    cdef int64_t nodes = 0
    cdef double cost, reach, diagonal
    leaves.best, leaves.below[0] = INFINITY, 0
    for k in range(size):
        leaves.levels[k], leaves.below[k + 1] = 0, INFINITY
        diagonal = problem.triangle[k * (size + 1)]
        to_centre[k] = diagonal / max(diagonal * diagonal - problem.ridge, 1e-12 * problem.ridge)
    for k in range(size * bits):
        leaves.opposed[k] = INFINITY
    for k in range(size << bits):
        leaves.reach[k] = INFINITY
    k, node = size - 1, &path[size - 1]
    node.above, node.reach, node.rest = 0, 0, problem.target[k]
    first_child(problem, node, node.rest * to_centre[k])
    while True:
        x[k] = node.level - problem.top
        cost = node.above + level_cost(problem, k, node.rest, x[k])
        if cost >= max(node.reach, leaves.below[k + 1]):
            node.left = 0   # its later siblings cost more
        else:
            if penalties != NULL:
                cost += penalties[(k << bits) + node.level]
            reach = max(node.reach, leaves.reach[(k << bits) + node.level])
            if cost < max(reach, leaves.below[k]):
                nodes += 1
                if nodes > max_nodes or (nodes % POLL_NODES == 0 and must_stop(stop)):
                    return False
                if k:
                    k, node = k - 1, node - 1
                    node.above, node.reach, node.rest = cost, reach, rest_at(problem, k, &x[0])
                    first_child(problem, node, node.rest * to_centre[k])
                    continue
                take_leaf(leaves, &path[0], size, bits, cost, clip)
                for j in range(size - 1, 0, -1):
                    reach = leaves.reach[(j << bits) + path[j].level]
                    path[j - 1].reach = max(path[j].reach, reach)
        while not node.left:
            k, node = k + 1, node + 1
            if k == size:
                return True
        next_child(node, bits)


cdef bint search_all_bits(
    Problem* problem, Leaves* leaves, double clip, int64_t max_nodes, const int8_t* stop
) noexcept nogil:
    """QPSK and 16QAM get their own copies, with loops that the compiler unrolls."""
    cdef int size = problem.size, bits = problem.bits
    if bits == 1 and problem.priors == NULL:
        return search_sized(problem, leaves, size, 1, clip, max_nodes, stop, NULL)
    if bits == 2 and problem.priors == NULL:
        return search_sized(problem, leaves, size, 2, clip, max_nodes, stop, NULL)
    return search_sized(problem, leaves, size, bits, clip, max_nodes, stop, problem.penalties)


cdef bint by_tree_search(
    Problem* problem, double clip, int64_t max_nodes, const int8_t* stop, double* llrs
) noexcept nogil:
    cdef Leaves leaves
    cdef int bits = problem.bits, k, place
    cdef double gap
    if not search_all_bits(problem, &leaves, clip, max_nodes, stop):
        return False
    for k in range(problem.size):
        for place in range(bits):
            gap = leaves.opposed[k * bits + bits - 1 - place] - leaves.best
            llrs[k * bits + place] = -gap if bit_of(problem, gray(leaves.levels[k]), place) else gap
    return True
