# PAM symbols seen through a real matrix, y = A x + w, and their search trees.
#
# The levels of a symbol lie 1 apart, from -top to top. A ridge is a weight on |x|^2, which is
# added to the squared distance; MMSE has the noise's variance over the symbols'.

cdef int new_system(
    System* system, Arena arena, int size, int levels, int width, int rows
) except -1:
    if not (1 <= size <= MAX_SIZE and 2 <= levels <= 64 and 1 <= width <= 2 and rows >= 1):
        raise ValueError("the symbols do not fit a kernel")
    system.size, system.width, system.top = size, width, (levels - 1) / 2.0
    system.stride = padded(rows + size)
    system.complex_linear = False
    # The two parts of a complex symbol tie, and rounding must not decide between them.
    for j in range(MAX_SIZE + 8):
        system.favour[j] = 1 + 1e-8 * j
    system.columns = arena.zeros((size + 4) * system.stride)
    system.work = arena.zeros((size + 1) * system.stride)
    new_tree(&system.tree, arena, size)
    system.error_covariance = arena.zeros(size * system.tree.stride)
    return 0


cdef inline double level_near(System* system, double value) noexcept nogil:
    value = value if value < system.top else system.top
    value = value if value > -system.top else -system.top
    return nearest(value + system.top) - system.top


cdef void solve_tree(Tree* tree, double* x) noexcept nogil:
    """The real point at which the tree's cost is 0."""
    cdef int k
    memcpy(x, tree.target, 8 * padded(tree.size))
    for k in range(tree.size - 1, 0, -1):
        subtract(x, x, tree.mu + k * tree.stride, x[k], 0, k)
