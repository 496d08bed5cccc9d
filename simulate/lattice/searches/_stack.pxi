# The stack sequential decoder, with a time-out and a guard.
#
# A path's metric is bias * depth - squared distance. Taking the best path off the stack
# counts one node, and pushes its best child and its next sibling.

cdef int new_stack(Stack* stack, Arena arena, int64_t max_nodes) except -1:
    # Pages that no search reaches are never touched, and cost no memory.
    stack.paths = <Path*>arena.empty((max_nodes + 1) * sizeof(Path))
    stack.heap = <Waiting*>arena.empty((max_nodes + 2) * sizeof(Waiting))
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


cdef Result stack_search(
    Tree* tree, Stack* stack, double bias, int64_t limit, Guards* guards, double* z
) noexcept nogil:
    """Search until the first leaf, and on until every guard is cleared."""
    cdef Result result = Result(DONE, 0, 0, INFINITY)
    cdef Waiting entry, sibling
    cdef Path* path
    cdef double leaf_metric = 0
    cdef int passed = 0, k
    guards.first_leaf, guards.reached = 0, 0
    for k in range(guards.count):
        guards.cleared[k] = 0
    stack.waiting, stack.in_bytes = 0, True
    memset(stack.paths, 0, sizeof(Path))
    stack.paths.level, stack.paths.centre = tree.size, tree.target[tree.size - 1]
    entry = child_of(tree, stack, 0, 0, bias)
    while True:
        if result.found:
            guards.reached = max(guards.reached, leaf_metric - entry.metric)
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
        path = take(tree, stack, entry, <int>result.nodes)
        k = -entry.step if entry.step > 0 else 1 - entry.step
        sibling = child_of(tree, stack, entry.parent, k, bias)
        if path.level:
            push(stack, sibling)
            entry = push_pop(stack, child_of(tree, stack, <int>result.nodes, 0, bias))
            continue
        if result.found:
            result.status = RIVAL
            return result
        result.found, result.distance = 1, path.distance
        leaf_metric, guards.first_leaf = entry.metric, result.nodes
        for k in range(tree.size):
            z[k] = path.z
            path = stack.paths + path.parent
        entry = push_pop(stack, sibling)
