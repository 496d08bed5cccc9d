# The whole lattice of the symbols, which goes on past the constellation.

cdef void build_grid_tree(
    Grid* grid, System* system, double ridge, bint reduces, const double* origin
) noexcept nogil:
    """The origin is these symbols or, without any, the lowest corner."""
    cdef double[MAX_SIZE + 8] point, scale
    cdef Tree* tree = &system.tree
    cdef Basis* basis = grid.basis
    cdef int size = system.size, j, k, attempt
    factor_system(system, ridge)
    memcpy(&point[0], tree.target, 8 * padded(size))
    for j in range(size):
        grid.origin[j] = origin[system.order[j]] if origin != NULL else -system.top
        subtract(&point[0], &point[0], tree.mu + j * tree.stride, grid.origin[j], 0, j)
        point[j] -= grid.origin[j]
    for k in range(size):
        scale[k] = root(tree.weight[k])
        point[k] *= scale[k]
    for attempt in range(2):
        memset(basis.vectors, 0, 8 * size * basis.stride)
        for j in range(size):
            for k in range(j):
                basis.vectors[j * basis.stride + k] = tree.mu[j * tree.stride + k] * scale[k]
            basis.vectors[j * (basis.stride + 1)] = scale[j]
        if attempt or not reduces:
            keep_basis(basis, False)
            break
        if reduce_basis(basis, DELTA, True, True):
            break
    build_tree(grid.tree, basis)
    set_target(grid.tree, basis, &point[0])


cdef void grid_symbols(Grid* grid, System* system, double* z, double* x) noexcept nogil:
    """The symbols that the grid's point z stands for. They may lie outside the constellation."""
    cdef double[MAX_SIZE] steps
    cdef int k
    combine(&steps[0], z, grid.basis.transform, system.size, grid.basis.stride)
    for k in range(system.size):
        x[system.order[k]] = grid.origin[k] + steps[k]


cdef void clip_symbols(System* system, double* x) noexcept nogil:
    cdef int k
    for k in range(system.size):
        x[k] = level_near(system, x[k])
