# The stack sequential decoder, with a time-out and a guard.
#
# A path's metric is bias * depth - squared distance. Taking the best path off the stack
# counts one node, and pushes its best child and its next sibling.

cdef int new_stack(Stack* stack, Arena arena, int64_t max_nodes) except -1:
    # Pages that no search reaches are never touched, and cost no memory.
    stack.paths = <Path*>arena.empty((max_nodes + 1) * sizeof(Path))
    stack.heap = <Waiting*>arena.empty((max_nodes + 2) * sizeof(Waiting))
    stack.kept = NULL
    return 0


cdef inline void push(Stack* stack, Waiting entry) noexcept nogil:
    cdef int hole = stack.waiting
    stack.waiting += 1
    while hole and stack.heap[(hole - 1) >> 1].metric < entry.metric:
        stack.heap[hole] = stack.heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    stack.heap[hole] = entry


cdef inline Waiting push_pop(Stack* stack, Waiting entry) noexcept nogil:
    """Push an entry and take the best one; on a straight descent that is the same."""
    cdef Waiting* heap = stack.heap
    cdef int hole = 0, child = 1
    if stack.waiting == 0 or entry.metric >= heap[0].metric:
        return entry
    cdef Waiting best = heap[0]
    heap[stack.waiting].metric = -INFINITY
    prefetch(stack.paths + best.parent)
    while child < stack.waiting:
        # A long search outgrows the cache, so ask for the eight entries two levels further down.
        prefetch(heap + 4 * child + 3)
        prefetch(heap + 4 * child + 7)
        prefetch(heap + 4 * child + 10)
        child += heap[child + 1].metric > heap[child].metric
        if heap[child].metric <= entry.metric:
            break
        heap[hole] = heap[child]
        hole, child = child, 2 * child + 1
    heap[hole] = entry
    return best


cdef inline double choice(Path* parent, int step) noexcept nogil:
    cdef double best = nearest(parent.centre)
    return best + step * copysign(1.0, parent.centre - best)


cdef inline double distance_to(Tree* tree, Path* parent, double z) noexcept nogil:
    cdef double gap = parent.centre - z
    return parent.distance + tree.weight[parent.level - 1] * gap * gap


cdef inline Waiting child_of(
    Tree* tree, Stack* stack, int index, int step, double bias
) noexcept nogil:
    cdef Path* parent = stack.paths + index
    cdef double distance = distance_to(tree, parent, choice(parent, step))
    return Waiting(bias * (tree.size - parent.level + 1) - distance, index, step)


cdef inline double centre_below(Tree* tree, Stack* stack, Path* path) noexcept nogil:
    cdef int level = path.level, k = level, i
    cdef double centre = tree.target[level - 1]
    cdef double* mu = tree.mu + level - 1
    if not stack.in_bytes:
        for k in range(level, tree.size):
            centre -= path.z * mu[k * tree.stride]
            path = stack.paths + path.parent
        return centre
    while k < tree.size:
        for i in range(k % RECENT, min(<int>RECENT, k % RECENT + tree.size - k)):
            centre -= path.recent[i] * mu[k * tree.stride]
            k += 1
        path = stack.paths + path.anchor
    return centre


cdef inline Path* take(Tree* tree, Stack* stack, Waiting entry, int index) noexcept nogil:
    """Record a path as taken, with the centre of its children."""
    cdef Path* path = stack.paths + index
    cdef Path* above = stack.paths + entry.parent
    cdef int level = above.level - 1
    cdef double z = choice(above, entry.step)
    path[0] = above[0]
    path.parent, path.level, path.z = entry.parent, level, z
    path.distance = distance_to(tree, above, z)
    if level % RECENT == RECENT - 1:
        path.anchor = entry.parent
    if fabs(z) < 128:
        path.recent[level % RECENT] = <int8_t>z
    else:
        stack.in_bytes = False
    if level:
        path.centre = centre_below(tree, stack, path)
    return path


cdef inline void start_search(Tree* tree, Stack* stack, double bias) noexcept nogil:
    stack.kept = NULL
    stack.bias = bias
    stack.taken, stack.waiting, stack.in_bytes = 0, 0, True
    memset(stack.paths, 0, sizeof(Path))
    stack.paths.level, stack.paths.centre = tree.size, tree.target[tree.size - 1]
    stack.best = child_of(tree, stack, 0, 0, bias)


cdef inline void take_best(Tree* tree, Stack* stack) noexcept nogil:
    cdef Waiting entry = stack.best
    cdef int step = -entry.step if entry.step > 0 else 1 - entry.step
    stack.taken += 1
    cdef Path* path = take(tree, stack, entry, stack.taken)
    entry = child_of(tree, stack, entry.parent, step, stack.bias)
    if path.level:
        push(stack, entry)
        entry = child_of(tree, stack, stack.taken, 0, stack.bias)
    stack.best = push_pop(stack, entry)


cdef inline double metric_at(Tree* tree, Stack* stack, int64_t node) noexcept nogil:
    """Of the path that was taken as this node, or that will be taken next."""
    if node > stack.taken:
        return stack.best.metric
    return stack.bias * (tree.size - stack.paths[node].level) - stack.paths[node].distance


cdef Result stack_search(
    Tree* tree, Stack* stack, double bias, int64_t limit, Guards* guards, double* z
) noexcept nogil:
    """Search until the first leaf, and on until every guard is cleared.

    Searches of one tree with one bias take the same paths, and differ only in where they end. So
    one that finds its tree `kept` reads the paths that are taken, and adds to them if it must.
    """
    cdef Result result = Result(DONE, 0, 0, INFINITY)
    cdef Path* path
    cdef double leaf_metric = 0
    cdef int passed = 0, k
    guards.first_leaf, guards.reached = 0, 0
    for k in range(guards.count):
        guards.cleared[k] = 0
    if stack.kept != tree or stack.bias != bias:
        start_search(tree, stack, bias)
    while True:
        if result.found:
            guards.reached = max(
                guards.reached, leaf_metric - metric_at(tree, stack, result.nodes + 1)
            )
            while passed < guards.count and guards.reached > guards.depth[passed]:
                guards.cleared[passed] = result.nodes
                passed += 1
            if passed == guards.count:
                return result
        if result.nodes >= limit:
            result.status = OUT_OF_NODES
            return result
        result.nodes += 1
        if result.nodes % POLL_NODES == 0 and must_stop(tree.stop):
            result.status = STOPPED
            return result
        if result.nodes > stack.taken:
            take_best(tree, stack)
        path = stack.paths + result.nodes
        if path.level:
            continue
        if result.found:
            result.status = RIVAL
            return result
        result.found, result.distance = 1, path.distance
        leaf_metric, guards.first_leaf = metric_at(tree, stack, result.nodes), result.nodes
        for k in range(tree.size):
            z[k] = path.z
            path = stack.paths + path.parent
