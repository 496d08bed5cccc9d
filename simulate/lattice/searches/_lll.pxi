# LLL on a triangular factor, in odd-even order.
#
# A sweep tests the disjoint pairs (0, 1), (2, 3), ... or (1, 2), (3, 4), ... These do
# not depend on each other, so their divisions overlap and one pass over the matrix
# applies all their rotations. A row holds a vector's coordinates and then its row of
# the unimodular transform, each `stride` entries wide.

cdef double ROUGH_GROWTH = 1e12


cdef inline void size_reduce(real* rows, int size, int stride) noexcept nogil:
    cdef real[64] multiple
    cdef int width = 2 * stride, first, i, j
    cdef uint64_t pending
    cdef real inverse
    cdef real* row
    for j in range(size - 2, -1, -1):
        inverse = <real>1 / rows[j * width + j]
        for first in range(j + 1, size, 64):
            pending = 0
            for i in range(min(size - first, 64)):
                multiple[i] = nearest(rows[(first + i) * width + j] * inverse)
                pending |= <uint64_t>(fabs(multiple[i]) > 0) << i
            while pending:
                i = lowest_bit(pending)
                pending &= pending - 1
                row = rows + (first + i) * width
                subtract(row, row, rows + j * width, multiple[i], 0, width)


cdef inline uint64_t failing_pairs(
    real* rows, int size, int width, int first, real delta, real* multiple
) noexcept nogil:
    """Set bit i if the pair that starts at row first + 2i fails Lovasz's test."""
    cdef uint64_t failing = 0
    cdef real* corner
    cdef real a, b, c
    cdef int i
    for i in range((size - first) // 2):
        corner = rows + (first + 2 * i) * (width + 1)
        a, b, c = corner[0], corner[width], corner[width + 1]
        multiple[i] = nearest(b / a)
        b -= multiple[i] * a
        failing |= <uint64_t>(b * b + c * c < delta * a * a) << i
    return failing


cdef inline double sweep(real* rows, int size, int stride, int first, real delta) noexcept nogil:
    """Swap the failing pairs of one parity. Returns the most that an entry can grow, or 0."""
    cdef real[MAX_SIZE] multiple, cosines, sines
    cdef int width = 2 * stride, lanes = 32 // sizeof(real), i, k, start
    cdef uint64_t failing = failing_pairs(rows, size, width, first, delta, &multiple[0])
    cdef uint64_t pending = failing
    cdef real b, c, inverse, largest = 0
    cdef real* row
    for i in range(stride):
        cosines[i] = 1
        sines[i] = 0
    while pending:
        i = lowest_bit(pending)
        pending &= pending - 1
        k = first + 2 * i
        row = rows + k * width
        b = row[width + k] - multiple[i] * row[k]
        c = row[width + k + 1]
        inverse = <real>1 / root(b * b + c * c)
        cosines[2 * i], cosines[2 * i + 1] = b * inverse, -b * inverse
        sines[2 * i] = sines[2 * i + 1] = c * inverse
        exchange(row, row + width, multiple[i], width)
        largest = max(largest, <real>fabs(multiple[i]))
    for i in range((size - first + lanes - 2) // lanes):
        start = i * lanes
        if failing >> start // 2 & ((1 << lanes // 2) - 1):
            row = rows + (first + start) * (width + 1)
            mix_pairs(row, &cosines[start], &sines[start], size - first - start, width)
    for i in range((size - first) // 2):
        rows[(first + 2 * i) * (width + 1) + 1] = 0
    return 1.0 + largest if failing else 0


cdef inline bint sweep_until_quiet(real* rows, int size, int stride, real delta) noexcept nogil:
    # Swaps need only neighbours reduced, but the other entries then grow. The rough pass
    # gambles that they grow far less than they could; the exact one does not.
    cdef double allowed = ROUGH_GROWTH if real is float else 1e3, growth = 1, factor
    cdef int count, quiet = 0
    for count in range(200 * size * size):
        factor = sweep(rows, size, stride, count % 2, delta)
        quiet = 0 if factor else quiet + 1
        growth *= max(factor, 1.0)
        if quiet == 2 or growth > allowed:
            size_reduce(rows, size, stride)
            growth = 1
        if quiet == 2:
            return True
    return False


cdef bint reduce_factor(real* rows, int size, int stride, real delta) noexcept nogil:
    """Reduce in place. False if rounding errors keep the sweeps from ending."""
    # The usual widths get their own copies, with rows that the compiler unrolls.
    if stride == 8:
        return sweep_until_quiet(rows, size, 8, delta)
    if real is float:
        if stride == 16:
            return sweep_until_quiet(rows, size, 16, delta)
        if stride == 24:
            return sweep_until_quiet(rows, size, 24, delta)
    return sweep_until_quiet(rows, size, stride, delta)


cdef bint is_reduced(double* rows, int size, int stride, double delta) noexcept nogil:
    cdef double[MAX_SIZE] multiple, bound
    cdef int width = 2 * stride, i, j, large = 0
    for i in range(size):
        bound[i] = (0.5 + 1e-9) * fabs(rows[i * width + i])
        for j in range(i):
            large += fabs(rows[i * width + j]) > bound[j]
    for i in range(2):
        large += failing_pairs(rows, size, width, i, delta - 1e-9, &multiple[0]) != 0
    return large == 0
