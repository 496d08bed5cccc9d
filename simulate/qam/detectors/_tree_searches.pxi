# Tree searches that stay inside the constellation: the exact one, and K-best.
#
# A ridge makes a tree well conditioned, and gives one even with fewer equations than symbols. Each
# level takes its part of it back as ridge * (top^2 - x^2), which is never negative. So a leaf's
# cost is its squared distance plus a constant, and the cheapest leaf is the closest codeword.

cdef inline double level_cost(System* system, int k, double centre, double x) noexcept nogil:
    cdef double gap = centre - x
    return system.tree.weight[k] * gap * gap + system.added * (system.top * system.top - x * x)


cdef inline double pull_at(System* system, int k) noexcept nogil:
    """A level's cost is least this many times as far out as its centre."""
    cdef double weight = system.tree.weight[k]
    return weight / max(weight - system.added, 1e-9 * weight)


cdef inline void first_child(
    Children* children, System* system, double centre, double above, double pull
) noexcept nogil:
    children.centre, children.above = centre, above
    children.x = level_near(system, centre * pull)
    children.step = copysign(1.0, centre * pull - children.x)
    children.left = <int>(2 * system.top)


cdef inline void next_child(Children* children, System* system) noexcept nogil:
    """Zigzag outwards, past what lies outside. There must be a child left."""
    cdef double x = children.x + children.step
    cdef double step = -children.step - copysign(1.0, children.step)
    cdef bint outside = fabs(x) > system.top
    children.x = x + step if outside else x
    children.step = -step - copysign(1.0, step) if outside else step
    children.left -= 1


cdef double path_cost(System* system, const double* symbols) noexcept nogil:
    cdef double[MAX_SIZE + 8] row
    cdef Tree* tree = &system.tree
    cdef double total = 0, x
    cdef int k
    memcpy(&row[0], tree.target, 8 * padded(tree.size))
    for k in range(tree.size - 1, -1, -1):
        x = symbols[system.order[k]]
        total += level_cost(system, k, row[k], x)
        subtract(&row[0], &row[0], tree.mu + k * tree.stride, x, 0, k)
    return total


cdef Result closest_codeword(
    System* system, double radius, int64_t max_nodes, const double* avoided, double* x
) noexcept nogil:
    """Depth first. If there is an `avoided` codeword, the closest other one."""
    cdef Children[MAX_SIZE] path
    cdef double[MAX_SIZE] pull
    cdef Tree* tree = &system.tree
    cdef int size = tree.size, stride = tree.stride, k, j, differing
    cdef int64_t nodes = 0, found = 0
    cdef Children* node
    cdef double* row
    cdef double* mu
    # A leaf must win by more than this, or a channel of zeros would have its whole tree searched.
    cdef double cost, tie = 2 * size * system.top * system.top * system.least_ridge
    for k in range(size):
        pull[k] = pull_at(system, k)
    k = size - 1
    memcpy(tree.centres + k * stride, tree.target, 8 * size)
    first_child(&path[k], system, tree.target[k], 0, pull[k])
    while True:
        node = &path[k]
        cost = node.above + level_cost(system, k, node.centre, node.x)
        if cost < radius:
            if nodes == max_nodes:
                return Result(OUT_OF_NODES, nodes, found, radius)
            nodes += 1
            if nodes % POLL_NODES == 0 and must_stop(tree.stop):
                return Result(STOPPED, nodes, found, radius)
            if k > 0:
                row, mu = tree.centres + k * stride, tree.mu + k * stride
                k -= 1
                first_child(&path[k], system, row[k] - node.x * mu[k], cost, pull[k])
                subtract(row - stride, row, mu, node.x, 0, k)
                continue
            differing = avoided == NULL
            for j in range(0 if differing else size):
                differing += path[j].x != avoided[system.order[j]]
            if differing:
                found, radius, k = found + 1, cost - tie, 1
                for j in range(size):
                    x[system.order[j]] = path[j].x
        else:
            k += 1
        while k < size and not path[k].left:
            k += 1
        if k == size:
            return Result(DONE, nodes, found, radius)
        next_child(&path[k], system)


cdef int new_beam(Beam* beam, Arena arena, int room, int size) except -1:
    beam.room = room
    beam.rows = arena.zeros(2 * room * padded(size))
    beam.children = <Children*>arena.empty(room * sizeof(Children))
    beam.costs, beam.kept = arena.zeros(padded(room)), arena.zeros(room)
    return 0


cdef bint keep_best(System* system, Beam* beam, int width, double radius, double* x) noexcept nogil:
    """Level by level, keep the `width` cheapest children in the radius. False if none is left."""
    cdef Tree* tree = &system.tree
    cdef int size = tree.size, stride = padded(size), count = 1, chosen, k, i, j
    cdef double* old = beam.rows
    cdef double* new = beam.rows + beam.room * stride
    cdef Children* node
    cdef double pull
    memcpy(old, tree.target, 8 * stride)
    beam.kept[0] = 0
    for k in range(size - 1, -1, -1):
        pull = pull_at(system, k)
        for i in range(count):
            node = beam.children + i
            first_child(node, system, old[i * stride + k], beam.kept[i], pull)
            beam.costs[i] = node.above + level_cost(system, k, node.centre, node.x)
        for i in range(count, padded(count)):
            beam.costs[i] = INFINITY
        chosen = min(width, count * <int>(2 * system.top + 1)) if k else 1
        for j in range(chosen):
            i = place_of_least(beam.costs, count)
            if not beam.costs[i] < radius:
                chosen = j
                break
            node, beam.kept[j] = beam.children + i, beam.costs[i]
            subtract(new + j * stride, old + i * stride, tree.mu + k * tree.stride, node.x, 0, size)
            new[j * stride + k] = node.x
            beam.costs[i] = INFINITY
            if node.left:
                next_child(node, system)
                beam.costs[i] = node.above + level_cost(system, k, node.centre, node.x)
        old, new, count = new, old, chosen
        if not count:
            return False
    for k in range(size):
        x[system.order[k]] = old[k]
    return True


cdef double straight_path(System* system, double* x, double* other) noexcept nogil:
    """The cost of taking each best child. `other` is the least at which any path leaves that."""
    cdef double[MAX_SIZE] centres
    cdef Tree* tree = &system.tree
    cdef Children node
    cdef double cost = 0, least = INFINITY
    cdef int k
    memcpy(&centres[0], tree.target, 8 * padded(tree.size))
    for k in range(tree.size - 1, -1, -1):
        first_child(&node, system, centres[k], cost, pull_at(system, k))
        cost, x[system.order[k]] = cost + level_cost(system, k, node.centre, node.x), node.x
        subtract(&centres[0], &centres[0], tree.mu + k * tree.stride, node.x, 0, k)
        if node.left:
            next_child(&node, system)
            least = min(least, node.above + level_cost(system, k, node.centre, node.x))
    other[0] = least
    return cost


cdef Result best_paths(System* system, Beam* beam, int width, double* x) noexcept nogil:
    """K-best. Its nodes are the paths that it keeps, whatever the channel.

    No path displaces a cheaper one. So if a leaf is found within some radius, the paths beyond it
    need no work, and the cost of one straight descent is nearly always such a radius.
    """
    cdef int64_t nodes = 1, count = 1
    cdef int k
    cdef double other
    beam.kept[0] = straight_path(system, x, &other)
    cdef double radius = beam.kept[0] * (1 + 1e-9) + 1e-300
    if other < radius and not keep_best(system, beam, width, radius, x):
        keep_best(system, beam, width, INFINITY, x)
    for k in range(system.size - 1):
        count = min(<int64_t>width, count * <int>(2 * system.top + 1))
        nodes += count
    return Result(DONE, nodes, 1, beam.kept[0])
