# A random walk to the lattice points around a target, with Russian roulette.
#
# A path's metric is its bias less its squared distance. Each ln 2 by which that falls below a
# floor halves its chance to go on, and doubles the weight of the leaves below it. The weighted
# leaves therefore stand for all lattice points without bias, however the floor is moved.

cdef enum:
    # Past this many nodes, or leaves, the floor rises, so that every walk ends soon.
    WALK_NODES = 1 << 12
    WALK_LEAVES = 32


ctypedef void (*Meet)(void* host, double* z, double distance, double weight) noexcept nogil


cdef void walk_biases(Tree* tree, double* open_bias) noexcept nogil:
    """For each level, the bias of the levels below it.

    With it a path's chance follows the root mean square of what its leaves add up to.
    """
    cdef int k
    open_bias[0] = 0
    for k in range(1, tree.size):
        open_bias[k] = open_bias[k - 1] + log(tree.weight[k - 1] * 2 / M_PI) / 4


cdef void walk_rivals(
    Tree* tree, double* open_bias, double reach, Stream* stream, Meet meet, void* host
) noexcept nogil:
    """Call `meet` at leaves. It is sure to near the squared distance `reach` and within."""
    cdef double[MAX_SIZE] z, step, centre, above
    cdef int[MAX_SIZE] halved, most
    cdef int size = tree.size, stride = tree.stride, k = size - 1, needed
    cdef int64_t work = 0, pause = WALK_NODES
    cdef double cost, gap
    cdef double* row = tree.centres + k * stride
    cdef double* mu
    memcpy(row, tree.target, 8 * size)
    above[k], halved[k], most[k] = 0, 0, draw_halvings(stream)
    centre[k] = row[k]
    z[k] = nearest(centre[k])
    step[k] = copysign(1.0, centre[k] - z[k])
    while True:
        gap = centre[k] - z[k]
        cost = above[k] + tree.weight[k] * gap * gap
        needed = <int>max(min((cost + open_bias[k] - reach) * M_LOG2E, 1e6), <double>halved[k])
        # The floor only rises, so a sibling that fails here dooms all later ones.
        if needed <= most[k]:
            work += 1 if k else WALK_NODES // WALK_LEAVES
            if work > pause:
                pause, reach = pause + WALK_NODES // 2, reach - M_LN2
            if k > 0:
                row, mu = tree.centres + k * stride, tree.mu + k * stride
                centre[k - 1] = row[k - 1] - z[k] * mu[k - 1]
                subtract_eights(row - stride, row, mu, z[k], k - 1, size)
                k -= 1
                above[k], halved[k], most[k] = cost, needed, needed + draw_halvings(stream)
                z[k] = nearest(centre[k])
                step[k] = copysign(1.0, centre[k] - z[k])
                continue
            meet(host, &z[0], cost, ldexp(1, needed))
        else:
            k += 1
            if k == size:
                return
        z[k] += step[k]
        step[k] = -step[k] - copysign(1.0, step[k])
