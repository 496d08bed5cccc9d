# The linear detectors, and successive cancellation.

cdef void find_error_covariance(System* system) noexcept nogil:
    """Put the inverse of A^T A + ridge I in `error_covariance`, in the order of the levels."""
    cdef Tree* tree = &system.tree
    cdef int size = tree.size, stride = tree.stride, i, j
    cdef double* inverse = tree.centres     # of the unit triangle, one column a row
    cdef double* row
    memset(inverse, 0, 8 * size * stride)
    memset(system.error_covariance, 0, 8 * size * stride)
    for j in range(size):
        row = inverse + j * stride
        row[j] = 1
        for i in range(j):
            subtract(row, row, inverse + i * stride, tree.mu[j * stride + i], 0, i + 1)
        for i in range(j + 1):
            subtract(
                system.error_covariance + i * stride, system.error_covariance + i * stride, row,
                -row[i] / tree.weight[j], 0, j + 1,
            )


cdef inline double slice_unbiased(System* system, double* estimate, int k) noexcept nogil:
    """MMSE shrinks its estimate towards 0, which would favour the inner levels."""
    cdef double kept = 1 - system.added * system.error_covariance[k * (system.tree.stride + 1)]
    return level_near(system, estimate[k] / max(kept, 1e-15))


cdef void equalise(System* system, double ridge, double* x) noexcept nogil:
    cdef double[MAX_SIZE + 8] estimate
    cdef int k
    factor_system(system, ridge)
    solve_tree(&system.tree, &estimate[0])
    if ridge:
        find_error_covariance(system)
    for k in range(system.size):
        x[system.order[k]] = (
            slice_unbiased(system, &estimate[0], k) if ridge else level_near(system, estimate[k])
        )


cdef void sic(System* system, double* x) noexcept nogil:
    """Slice the symbol with the least mean square error, take it as known, and go on."""
    cdef double[MAX_SIZE + 8] estimate, column
    cdef int[MAX_SIZE] level
    cdef bint[MAX_SIZE] known
    cdef int size = system.size, stride = system.tree.stride, width = system.width
    cdef int first, best, i, j, k
    cdef double error, least
    cdef double* covariance = system.error_covariance
    factor_system(system, system.prior)
    solve_tree(&system.tree, &estimate[0])
    find_error_covariance(system)
    for k in range(size):
        level[system.order[k]], known[k] = k, False
    for _ in range((size + width - 1) // width):
        best, least, first = -1, INFINITY, 0
        while first < size:
            error = 0
            for i in range(first, min(first + width, size)):
                error = max(error, covariance[level[i] * (stride + 1)])
            if not known[first] and (best < 0 or error < least):
                best, least = first, error * (1 - 1e-9)
            first += width
        known[best] = True
        for i in range(best, min(best + width, size)):
            k = level[i]
            x[i] = slice_unbiased(system, &estimate[0], k)
            memcpy(&column[0], covariance + k * stride, 8 * padded(size))
            error = (estimate[k] - x[i]) / column[k]
            subtract(&estimate[0], &estimate[0], &column[0], error, 0, size)
            for j in range(size):
                subtract(
                    covariance + j * stride, covariance + j * stride, &column[0],
                    column[j] / column[k], 0, size,
                )


cdef void round_reduced(
    System* system, Grid* grid, double ridge, bint successive, double* x
) noexcept nogil:
    """Round in an LLL-reduced basis, all at once or level by level, and clip the answer."""
    cdef double[MAX_SIZE + 8] z, offset
    cdef int k
    build_grid_tree(grid, system, ridge, True, NULL)
    if successive:
        babai_point(grid.tree, &z[0], &offset[0])
    else:
        solve_tree(grid.tree, &z[0])
        for k in range(system.size):
            z[k] = nearest(z[k])
    grid_symbols(grid, system, &z[0], x)
    clip_symbols(system, x)
