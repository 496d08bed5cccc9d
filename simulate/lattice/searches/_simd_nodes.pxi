# One level's nodes in single precision, for the searches that take eight at a time.

cdef enum:
    NODE_FIELDS = 4


cdef void place_nodes(Nodes* nodes, float* room, int count) noexcept nogil:
    """Give all arrays but the rows their part of NODE_FIELDS * count floats."""
    nodes.cost, nodes.centre, nodes.choice = room, room + count, room + 2 * count
    nodes.parent = <int*>(room + 3 * count)


cdef void single_mu(float* out, Tree* tree, int stride) noexcept nogil:
    """Minus the tree's mu."""
    cdef int i, j
    for i in range(tree.size):
        for j in range(i):
            out[i * stride + j] = -<float>tree.mu[i * tree.stride + j]


cdef void start_at_root(Nodes* top, Tree* tree) noexcept nogil:
    cdef int i
    for i in range(padded(tree.size)):
        top.rows[i] = <float>tree.target[i] if i < tree.size else 0
    top.cost[0], top.centre[0] = 0, top.rows[tree.size - 1]


cdef inline void close_nodes(Nodes* nodes, int count) noexcept nogil:
    """Fill the last lanes with nodes that no radius holds."""
    store(nodes.cost + count, splat(INFINITY))
    store(nodes.centre + count, splat(0))


cdef inline void cost_children(
    Nodes* nodes, int first, int step, float weight, float* z, float* cost
) noexcept nogil:
    """For eight nodes, the child that lies `step` from the best."""
    cdef Lanes centre = load(nodes.centre + first), choice = nearest_each(centre)
    if step:
        choice = choice + splat(step) * sign_each(centre - choice)
    centre = centre - choice
    store(z, choice)
    store(cost, load(nodes.cost + first) + splat(weight) * centre * centre)


cdef inline int keep_children(
    Nodes* children, long filled, int first, float* z, float* cost, int lanes
) noexcept nogil:
    """Append the children in these lanes, and give their number."""
    pack(children.cost + filled, cost, lanes)
    pack(children.choice + filled, z, lanes)
    pack_places(children.parent + filled, first, lanes)
    return count_bits(lanes)


cdef inline void fill_row(
    float* row, float* above, Lanes choice, Lanes* slope, float* mu, long width
) noexcept nogil:
    cdef long j
    for j in range(min(width // LANES, 4)):
        store(row + j * LANES, load(above + j * LANES) + choice * slope[j])
    for j in range(4 * LANES, width, 8):
        store(row + j, load(above + j) + choice * load(mu + j))


cdef inline void fill_rows(
    Nodes* children, float* above, float* mu, long k, long width, long count
) noexcept nogil:
    cdef Nodes nodes = children[0]
    cdef long parent_width = padded(k + 1), first, i
    cdef Lanes[4] slope
    cdef float* row = nodes.rows
    for i in range(min(width // LANES, 4)):
        slope[i] = load(mu + i * LANES)
    for first in range(0, count - 3, 4):
        for i in range(4):
            fill_row(
                row + i * width, above + nodes.parent[first + i] * parent_width,
                splat(nodes.choice[first + i]), &slope[0], mu, width,
            )
            nodes.centre[first + i] = row[i * width + k - 1]
        row += 4 * width
    for i in range(count & -4, count):
        fill_row(
            row, above + nodes.parent[i] * parent_width, splat(nodes.choice[i]), &slope[0], mu,
            width,
        )
        nodes.centre[i] = row[k - 1]
        row += width


cdef void open_children(Nodes* children, float* above, float* mu, int k, int count) noexcept nogil:
    """Give the nodes that have chosen level k their centres, from their parents' rows."""
    # With the width a constant, the compiler unrolls the commonest rows.
    if k > 24:
        fill_rows(children, above, mu, k, max(padded(k), 32), count)
    elif k > 16:
        fill_rows(children, above, mu, k, 24, count)
    elif k > 8:
        fill_rows(children, above, mu, k, 16, count)
    elif k > 0:
        fill_rows(children, above, mu, k, 8, count)
