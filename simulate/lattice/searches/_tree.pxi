# The search tree of a factored basis and a target.
#
# Level k picks the integer z[k], from the last level down. Its cost is
# weight[k] * (centre - z[k])^2, where centre = target[k] - sum(z[i] * mu[i, k], i > k).

cdef int new_tree(Tree* tree, Arena arena, int size) except -1:
    # Spare entries let a search start at any column.
    cdef int stride = padded(size) + 4
    tree.size, tree.stride = size, stride
    tree.stop = NULL
    tree.mu = arena.zeros(size * stride + 8)
    tree.centres = arena.zeros(size * stride)
    tree.weight = arena.zeros(stride)
    tree.target = arena.zeros(stride)
    return 0


cdef void build_tree(Tree* tree, Basis* basis) noexcept nogil:
    cdef double[MAX_SIZE] inverse
    cdef double* row
    cdef int i, j
    for i in range(tree.size):
        row = basis.factor + 2 * i * basis.stride
        tree.weight[i] = row[i] * row[i]
        inverse[i] = 1 / row[i]
        for j in range(i):
            tree.mu[i * tree.stride + j] = row[j] * inverse[j]


cdef void set_target(Tree* tree, Basis* basis, double* point) noexcept nogil:
    """Make `point`, padded with zeros, the target."""
    cdef double[MAX_SIZE] overlap
    cdef int i, j
    for i in range(tree.size):
        overlap[i] = dot(basis.vectors + i * basis.stride, point, 0, basis.length)
    for i in range(tree.size):
        for j in range(i + 1, tree.size):
            overlap[j] -= tree.mu[j * tree.stride + i] * overlap[i]
        tree.target[i] = overlap[i] / tree.weight[i]


cdef Result babai_point(Tree* tree, double* z, double* offset) noexcept nogil:
    """Round level by level (Babai's point, MMSE-DFE); `offset` is the target less it."""
    cdef Result result = Result(DONE, tree.size, 1, 0)
    cdef int k
    memcpy(offset, tree.target, 8 * padded(tree.size))
    for k in range(tree.size - 1, -1, -1):
        z[k] = nearest(offset[k])
        offset[k] -= z[k]
        result.distance += tree.weight[k] * offset[k] * offset[k]
        subtract(offset, offset, tree.mu + k * tree.stride, z[k], 0, k)
    return result


cdef double ball_radius(double* weight, int size, double points) noexcept nogil:
    """The squared radius of a ball that holds this many lattice points on average."""
    cdef double volume = log(points) + lgamma(size / 2.0 + 1)
    cdef int k
    for k in range(size):
        volume += log(weight[k]) / 2
    return exp(2 * volume / size) / M_PI
