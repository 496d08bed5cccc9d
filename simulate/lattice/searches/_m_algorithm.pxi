# A near point at a fixed cost: each level keeps only its KEPT best nodes.
#
# This is the pruned transmitter's search. Its answer moves with the target by any lattice
# vector, as the closest point does, so the targets that it maps to the origin still tile space.

cdef enum:
    KEPT = 512
    KEPT_ROOM = KEPT + 2 * LANES
    STEPS = 3      # children tried for each node
    PRUNED_FROM = 25      # levels; below, an exact search costs no more


cdef int new_pruner(Pruner* pruner, Arena arena, int size) except -1:
    cdef int stride = padded(size), k
    cdef float* room = <float*>arena.empty(4 * NODE_FIELDS * (size + 1) * KEPT_ROOM)
    cdef float* rows = <float*>arena.empty(8 * KEPT * stride)
    pruner.stride = stride
    pruner.levels = <Nodes*>arena.empty((size + 1) * sizeof(Nodes))
    for k in range(size + 1):
        place_nodes(pruner.levels + k, room + NODE_FIELDS * k * KEPT_ROOM, KEPT_ROOM)
        pruner.levels[k].rows = rows + k % 2 * KEPT * stride
    pruner.mu = <float*>arena.zeros(size * stride // 2)
    pruner.choices = <float*>arena.empty(4 * STEPS * KEPT)
    pruner.costs = <float*>arena.empty(4 * STEPS * KEPT)
    return 0


cdef float edge_of_kept(float* costs, int count, int parents) noexcept nogil:
    """A cost with little more than KEPT of these below it. Each parent's best child comes first."""
    cdef Lanes least = load(costs), most = least, inside
    cdef float low = INFINITY, high = 0, middle, total
    cdef int i
    for i in range(0, KEPT if parents == KEPT else count, 8):
        least = smaller(least, load(costs + i))
        most = larger(most, where(less(load(costs + i), splat(INFINITY)), load(costs + i)))
    for i in range(LANES):
        low, high = min(low, in_lane(least, i)), max(high, in_lane(most, i))
    high = <float>1.001 * high + <float>1e-30
    for _ in range(8):
        middle, total, inside = (low + high) / 2, 0, splat(0)
        for i in range(0, count, 8):
            inside = inside + where(less(load(costs + i), splat(middle)), splat(1))
        for i in range(LANES):
            total += in_lane(inside, i)
        low, high = (middle, high) if total < KEPT else (low, middle)
    return high


cdef int next_level(Pruner* pruner, int k, int count, float weight) noexcept nogil:
    """Choose level k below `count` nodes, and give the number of children kept."""
    cdef Nodes nodes = pruner.levels[k + 1], children = pruner.levels[k]
    cdef int span = padded(count), filled = 0, step, first, place, inside
    cdef float edge = INFINITY
    close_nodes(&nodes, count)
    for step in range(STEPS):
        for first in range(0, span, 8):
            place = step * span + first
            cost_children(
                &nodes, first, step if step < 2 else -1, weight,
                pruner.choices + place, pruner.costs + place,
            )
    if STEPS * count > KEPT:
        edge = edge_of_kept(pruner.costs, STEPS * span, count)
    for step in range(STEPS):
        for first in range(0, span, 8):
            place = step * span + first
            if filled < KEPT:
                inside = bits_of(less(load(pruner.costs + place), splat(edge)))
                filled += keep_children(
                    &children, filled, first, pruner.choices + place, pruner.costs + place, inside
                )
    filled = min(filled, <int>KEPT)
    open_children(&children, nodes.rows, pruner.mu + k * pruner.stride, k, filled)
    return filled


cdef Result near_search(Pruner* pruner, Tree* tree, double* z) noexcept nogil:
    """For a target that lies near the origin."""
    cdef Result result = Result(DONE, 0, 1, 0)
    cdef double unit = 0
    cdef int count = 1, best = 0, k
    for k in range(tree.size):
        unit = max(unit, tree.weight[k])
    single_mu(pruner.mu, tree, pruner.stride)
    start_at_root(pruner.levels + tree.size, tree)
    for k in range(tree.size - 1, -1, -1):
        count = next_level(pruner, k, count, <float>(tree.weight[k] / unit))
        result.nodes += count
    for k in range(count):
        best = k if pruner.levels[0].cost[k] < pruner.levels[0].cost[best] else best
    result.distance = unit * pruner.levels[0].cost[best]
    for k in range(tree.size):
        z[k], best = pruner.levels[k].choice[best], pruner.levels[k].parent[best]
    return result
