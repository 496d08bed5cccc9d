# How far rounding errors can have moved a search's squared distances.

# The bounds below are loose by a factor of hundreds. Under this share of the least squared
# Gram-Schmidt length they are taken as no error at all.
cdef double NEGLIGIBLE = 1e-6


cdef struct Rounding:
    double[MAX_SIZE] largest    # entry of each vector as given
    double[MAX_SIZE] bulk   # for each vector, the size of the terms that were added to make it
    double least            # weight of the tree


cdef bint weigh_given(Rounding* rounding, Basis* basis) noexcept nogil:
    """Call before the vectors change. False if an entry is not finite and below 1e100."""
    cdef double* row
    cdef int i
    for i in range(basis.size):
        row = basis.vectors + i * basis.stride
        rounding.largest[i] = largest_of(row, basis.length)
        if not (rounding.largest[i] < 1e100 and dot(row, row, 0, basis.length) >= 0):
            return False
    for i in range(basis.size, basis.stride):
        rounding.largest[i] = 0
    return True


cdef void weigh_vectors(Rounding* rounding, Basis* basis) noexcept nogil:
    cdef double diagonal
    cdef int i
    rounding.least = INFINITY
    for i in range(basis.size):
        diagonal = basis.factor[i * (2 * basis.stride + 1)]
        rounding.least = min(rounding.least, diagonal * diagonal)
        rounding.bulk[i] = dot_sizes(
            basis.transform + i * basis.stride, &rounding.largest[0], basis.size
        )


cdef bint is_independent(Rounding* rounding, Basis* basis) noexcept nogil:
    """Whether each vector stands clear of the rounding errors that went into it."""
    cdef int i
    for i in range(basis.size):
        if not fabs(basis.factor[i * (2 * basis.stride + 1)]) > 1e-100 + 1e-14 * rounding.bulk[i]:
            return False
    return True


cdef double distance_error(
    Rounding* rounding, Tree* tree, double* z, double distance, double target_length
) noexcept nogil:
    """For the points that lie within this squared distance of the target, as z does."""
    cdef double drift = target_length, span
    cdef int i
    for i in range(tree.size):
        # How far another such point's coordinate can be from z's.
        span = 2 * root(distance / tree.weight[i])
        drift += (fabs(z[i]) + (span if span >= 1 else 0)) * rounding.bulk[i]
    drift *= 32 * EPSILON
    return 2 * drift * (root(distance) + drift) + 4 * tree.size * EPSILON * distance
