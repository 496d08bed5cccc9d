# An exact closest-point search that tests eight nodes at a time.
#
# Each level holds a chunk of nodes. Their children fill the chunk below, which is
# searched whenever it is full. No branch depends on one node, so this is
# several times faster than the sphere search, but it visits other nodes: it serves
# where only the answer counts. It prunes in single precision with SLACK to spare, and
# compares leaves in double precision.

cdef enum:
    CHUNK = 240         # each eight nodes have a bit in an int
    CHUNK_ROOM = 2 * CHUNK + LANES      # a chunk is overfilled before it is searched


cdef double SLACK = 1 + 1e-3


cdef int new_wide(Wide* wide, Arena arena, int size) except -1:
    cdef int fields = NODE_FIELDS * CHUNK_ROOM, k
    cdef float* room = <float*>arena.empty(4 * (size + 1) * (fields + CHUNK * padded(size)))
    wide.stride = padded(size)
    wide.chunks = <Nodes*>arena.empty((size + 1) * sizeof(Nodes))
    for k in range(size + 1):
        place_nodes(wide.chunks + k, room, CHUNK_ROOM)
        wide.buffers[k] = room + fields
        room += fields + CHUNK * wide.stride
    wide.mu = <float*>arena.zeros(size * wide.stride // 2)
    return 0


cdef void check_leaf(Wide* wide, int node) noexcept nogil:
    cdef double[MAX_SIZE] z, offset
    cdef Tree* tree = wide.tree
    cdef double distance = 0
    cdef int k
    for k in range(tree.size):
        z[k] = wide.chunks[k].choice[node]
        node = wide.chunks[k].parent[node]
    memcpy(&offset[0], tree.target, 8 * padded(tree.size))
    for k in range(tree.size - 1, -1, -1):
        distance += tree.weight[k] * (offset[k] - z[k]) * (offset[k] - z[k])
        subtract(&offset[0], &offset[0], tree.mu + k * tree.stride, z[k], 0, k)
    if distance < wide.result.distance:
        wide.result.distance = distance
        wide.result.found += 1
        wide.radius = <float>(SLACK * distance / wide.unit)
        memcpy(wide.z, &z[0], 8 * tree.size)


cdef inline long add_two_nearest(
    Wide* wide, int k, long count, long filled, int* crowded
) noexcept nogil:
    """Append to chunk k those of each node's two best children that are inside the radius.

    `crowded` gets a bit for each eight nodes among which a third child is inside too.
    """
    cdef float[LANES] z, cost
    cdef Nodes nodes = wide.chunks[k + 1], children = wide.chunks[k]
    cdef Lanes weight = splat(wide.weight[k]), radius = splat(wide.radius * wide.share[k])
    cdef Lanes best, gap, total, change
    cdef long first
    cdef int marks = 0
    for first in range(0, count, 8):
        best = nearest_each(load(nodes.centre + first))
        gap = load(nodes.centre + first) - best
        total = load(nodes.cost + first) + weight * gap * gap
        store(z, best)
        store(cost, total)
        filled += keep_children(&children, filled, first, z, cost, bits_of(less(total, radius)))
        # The next two lie 1 - |gap| and 1 + |gap| from the centre.
        total, change = total + weight, (weight + weight) * size_each(gap)
        store(z, best + sign_each(gap))
        store(cost, total - change)
        filled += keep_children(
            &children, filled, first, z, cost, bits_of(less(load(cost), radius))
        )
        marks = 2 * marks + (bits_of(less(total + change, radius)) != 0)
    crowded[0] = marks
    return filled


cdef inline long add_further(
    Wide* wide, int k, long last, int step, long filled, int* crowded
) noexcept nogil:
    """The same for the child `step` from the best. Bit 0 is for the nodes from `last` on."""
    cdef float[LANES] z, cost
    cdef Nodes nodes = wide.chunks[k + 1], children = wide.chunks[k]
    cdef float weight = wide.weight[k]
    cdef Lanes radius = splat(wide.radius * wide.share[k])
    cdef int left = crowded[0], marks = 0, bit, inside
    while left:
        bit = lowest_bit(left)
        left &= left - 1
        cost_children(&nodes, last - LANES * bit, step, weight, z, cost)
        inside = bits_of(less(load(cost), radius))
        filled += keep_children(&children, filled, last - LANES * bit, z, cost, inside)
        marks |= (inside != 0) << bit
    crowded[0] = marks
    return filled


cdef void visit(Wide* wide, int open_levels, int count) noexcept nogil:
    """Search below the `count` nodes that have `open_levels` levels still to choose."""
    cdef Nodes* nodes = wide.chunks + open_levels
    cdef Nodes* children = nodes - 1
    cdef int k = open_levels - 1, step = -1, filled, taken, crowded, i
    cdef bint spent = False
    wide.result.nodes += count
    if open_levels == 0:
        for i in range(count):
            if nodes.cost[i] < wide.radius:
                check_leaf(wide, i)
        return
    if wide.result.nodes > wide.pause:
        wide.pause += 16 * POLL_NODES
        if must_stop(wide.tree.stop):
            wide.result.status = STOPPED
    if wide.result.nodes > wide.max_nodes:
        wide.result.status = OUT_OF_NODES
    if count & 7:
        close_nodes(nodes, count)
    filled = add_two_nearest(wide, k, count, 0, &crowded)
    while (filled or crowded) and wide.result.status == DONE:
        if crowded and filled <= CHUNK:
            filled = add_further(wide, k, (count - 1) & -8, step, filled, &crowded)
            step = -step if step > 0 else 1 - step
            continue
        taken = filled if filled <= CHUNK else padded(filled >> 1)
        filled, wide.used = filled - taken, wide.used + 1
        children.rows = wide.buffers[wide.used]
        open_children(children, nodes.rows, wide.mu + k * wide.stride, k, taken)
        if not (filled or crowded):
            # These rows are done with, and the next level finds them in the cache.
            wide.used, spent = wide.used - 1, True
            wide.buffers[wide.used], wide.buffers[wide.used + 1] = children.rows, nodes.rows
        visit(wide, k, taken)
        wide.used -= not spent
        for i in range(0, filled, 8):
            store(children.cost + i, load(children.cost + taken + i))
            store(children.choice + i, load(children.choice + taken + i))
            memcpy(children.parent + i, children.parent + taken + i, 32)


cdef Result wide_search(
    Wide* wide, Tree* tree, double radius, double start, int64_t max_nodes, double* z
) noexcept nogil:
    """Find the closest point within `radius` of a target near the origin. `wide.mu` is the tree's.

    A path may use the share `start` of the radius at once, and more at each level. Below 1
    that prunes most of the tree, and may miss the point.
    """
    cdef int size = tree.size, i
    wide.tree, wide.z, wide.unit, wide.radius = tree, z, radius, <float>SLACK
    wide.max_nodes, wide.pause = max_nodes, 16 * POLL_NODES
    wide.result = Result(DONE, 0, 0, radius)
    for i in range(size):
        wide.weight[i] = <float>(tree.weight[i] / radius)
        wide.share[i] = <float>min(start + (size - i) / <double>size, 1.0)
    wide.used, wide.chunks[size].rows = 0, wide.buffers[0]
    start_at_root(wide.chunks + size, tree)
    visit(wide, size, 1)
    return wide.result
