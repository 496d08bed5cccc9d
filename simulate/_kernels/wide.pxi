# An exact closest-point search that tests eight nodes at a time.
#
# Each level holds a chunk of nodes. Their children, best first, fill the chunk below,
# which is searched whenever it is full. No branch depends on one node, so this is
# several times faster than the sphere search, but it visits other nodes: it serves
# where only the answer counts. It prunes in single precision with SLACK to spare, and
# compares leaves in double precision.

cdef extern from "lanes.h" nogil:
    cdef cppclass Lanes:
        Lanes operator+(Lanes)
        Lanes operator-(Lanes)
        Lanes operator*(Lanes)

    Lanes load(const float* source)
    void store(float* target, Lanes values)
    Lanes splat(float value)
    Lanes nearest_each(Lanes values)
    Lanes sign_each(Lanes values)
    uint64_t below(Lanes values, float bound)

cdef enum:
    CHUNK = 64          # one bit a node in a 64-bit mask

cdef double SLACK = 1 + 1e-3


cdef struct Chunk:
    float[CHUNK + 8] cost
    float[CHUNK + 8] centre     # of each node's children
    float[CHUNK] choice
    int[CHUNK] parent


cdef struct Wide:
    Tree* tree
    int stride
    Chunk* chunks       # by the number of levels still open
    float* centres      # for each chunk and node, a row with the centres of those levels
    float* mu           # the tree's, in single precision
    float[MAX_SIZE] weight
    float[MAX_SIZE] share   # of the radius that each level may use
    double unit         # costs are in units of the first radius
    float radius
    int64_t max_nodes
    int64_t pause
    double* z
    Result result


cdef int new_wide(Wide* wide, Arena arena, int size) except -1:
    wide.stride = padded(size)
    wide.chunks = <Chunk*>arena.empty((size + 1) * sizeof(Chunk))
    wide.centres = <float*>arena.empty(4 * (size + 1) * CHUNK * wide.stride)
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


cdef inline uint64_t try_children(
    Wide* wide, int k, int count, int step, float* z, float* cost
) noexcept nogil:
    """Cost each node's child `step` from its best, and mark those inside the radius."""
    cdef Chunk* nodes = wide.chunks + k + 1
    cdef Lanes weight = splat(wide.weight[k]), centre, choice, total
    cdef float radius = wide.radius * wide.share[k]
    cdef uint64_t inside = 0
    cdef int first
    for first in range(0, count, 8):
        centre = load(&nodes.centre[first])
        choice = nearest_each(centre)
        choice = choice + splat(step) * sign_each(centre - choice)
        total = load(&nodes.cost[first]) + weight * (centre - choice) * (centre - choice)
        store(z + first, choice)
        store(cost + first, total)
        inside |= below(total, radius) << first
    return inside


cdef inline int add_children(
    Wide* wide, int k, int width, long filled, uint64_t* inside, float* z, float* cost
) noexcept nogil:
    """Move marked children into chunk k, which holds `filled`, until it is full."""
    cdef Chunk* children = wide.chunks + k
    cdef float* above = wide.centres + (k + 1) * CHUNK * wide.stride
    cdef float* rows = wide.centres + k * CHUNK * wide.stride
    cdef float* mu = wide.mu + k * wide.stride
    cdef float* row
    cdef long parent, last = max(k - 1, 0), parent_width = padded(k + 1)
    cdef float choice, last_mu = mu[last]
    cdef uint64_t left = inside[0]
    while left and filled < CHUNK:
        parent = lowest_bit(left)
        left &= left - 1
        choice, row = z[parent], above + parent * parent_width
        children.cost[filled] = cost[parent]
        children.centre[filled] = row[last] - choice * last_mu
        children.choice[filled] = choice
        children.parent[filled] = parent
        subtract(rows + filled * width, row, mu, choice, 0, width)
        filled += 1
    inside[0] = left
    return filled


cdef void visit(Wide* wide, int open_levels, int count) noexcept nogil:
    """Search below the `count` nodes that have `open_levels` levels still to choose."""
    cdef float[CHUNK] z, cost
    cdef Chunk* nodes = wide.chunks + open_levels
    cdef int k = open_levels - 1, filled = 0, step = 0, leaf
    cdef uint64_t inside
    wide.result.nodes += count
    if open_levels == 0:
        for leaf in range(count):
            if nodes.cost[leaf] < wide.radius:
                check_leaf(wide, leaf)
        return
    if wide.result.nodes > wide.pause:
        wide.pause += 16 * POLL_NODES
        if must_stop(wide.tree.stop):
            wide.result.status = STOPPED
    if wide.result.nodes > wide.max_nodes:
        wide.result.status = OUT_OF_NODES
    store(&nodes.cost[count], splat(INFINITY))
    store(&nodes.centre[count], splat(0))
    while wide.result.status == DONE:
        inside = try_children(wide, k, count, step, z, cost)
        if not inside:
            break
        while inside:
            # With the width a constant, the compiler unrolls the commonest rows.
            if padded(k) == 8:
                filled = add_children(wide, k, 8, filled, &inside, z, cost)
            elif padded(k) == 16:
                filled = add_children(wide, k, 16, filled, &inside, z, cost)
            elif padded(k) == 24:
                filled = add_children(wide, k, 24, filled, &inside, z, cost)
            else:
                filled = add_children(wide, k, padded(k), filled, &inside, z, cost)
            if filled == CHUNK:
                visit(wide, k, filled)
                filled = 0
        step = -step if step > 0 else 1 - step
    if filled:
        visit(wide, k, filled)


cdef Result wide_search(
    Wide* wide, Tree* tree, double radius, double start, int64_t max_nodes, double* z
) noexcept nogil:
    """Find the closest point within `radius` of a target that lies near the origin.

    A path may use the share `start` of the radius at once, and more at each level. Below 1
    that prunes most of the tree, and may miss the point.
    """
    cdef int size = tree.size, i, j
    cdef float* top = wide.centres + size * CHUNK * wide.stride
    wide.tree, wide.z, wide.unit, wide.radius = tree, z, radius, <float>SLACK
    wide.max_nodes, wide.pause = max_nodes, 16 * POLL_NODES
    wide.result = Result(DONE, 0, 0, radius)
    memset(top, 0, 4 * padded(size))
    for i in range(size):
        top[i] = <float>tree.target[i]
        wide.weight[i] = <float>(tree.weight[i] / radius)
        wide.share[i] = <float>min(start + (size - i) / <double>size, 1.0)
        for j in range(i):
            wide.mu[i * wide.stride + j] = <float>tree.mu[i * tree.stride + j]
    wide.chunks[size].cost[0], wide.chunks[size].centre[0] = 0, top[size - 1]
    visit(wide, size, 1)
    return wide.result
