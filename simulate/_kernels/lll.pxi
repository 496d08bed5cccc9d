# LLL on a triangular factor, in odd-even order.
#
# A sweep tests the disjoint pairs (0, 1), (2, 3), ... or (1, 2), (3, 4), ... These do
# not depend on each other, so their divisions overlap and one pass over the matrix
# applies all their rotations. A row holds a vector's coordinates and then its row of
# the unimodular transform, each `stride` entries wide.

cdef enum:
    # Swaps need only neighbours reduced; a full pass this often keeps entries small.
    SWEEPS_PER_SIZE_REDUCTION = 32


cdef void size_reduce(real* rows, int size, int stride) noexcept nogil:
    cdef real[MAX_SIZE] multiple
    cdef int[MAX_SIZE] index
    cdef int width = 2 * stride, i, j, count
    cdef real inverse
    cdef real* row
    for j in range(size - 2, -1, -1):
        inverse = <real>1 / rows[j * width + j]
        count = 0
        for i in range(j + 1, size):
            index[count] = i
            multiple[count] = nearest(rows[i * width + j] * inverse)
            count += multiple[count] != 0
        for i in range(count):
            row = rows + index[i] * width
            subtract(row, row, rows + j * width, multiple[i], 0, width)


cdef inline int failing_pairs(
    real* rows, int size, int width, int first, real delta, int* index, real* multiple
) noexcept nogil:
    """List the k in first, first + 2, ... whose pair (k, k + 1) fails Lovasz's test."""
    cdef int k, count = 0
    cdef real a, b, c
    for k in range(first, size - 1, 2):
        a = rows[k * width + k]
        b = rows[(k + 1) * width + k]
        c = rows[(k + 1) * width + k + 1]
        index[count] = k
        multiple[count] = nearest(b / a)
        b -= multiple[count] * a
        count += b * b + c * c < delta * a * a
    return count


cdef int sweep(real* rows, int size, int stride, int first, real delta) noexcept nogil:
    """Swap the failing pairs of one parity and return how many there were."""
    cdef real[MAX_SIZE] multiple, own, other
    cdef int[MAX_SIZE] index
    cdef int width = 2 * stride, lanes = 32 // sizeof(real), i, k, start, done = -1
    cdef int count = failing_pairs(rows, size, width, first, delta, index, &multiple[0])
    cdef real b, c, inverse
    cdef real* row
    for i in range(stride):
        own[i] = 1
        other[i] = 0
    for i in range(count):
        k = index[i]
        row = rows + k * width
        b = row[width + k] - multiple[i] * row[k]
        c = row[width + k + 1]
        inverse = <real>1 / root(b * b + c * c)
        own[k - first] = b * inverse
        own[k - first + 1] = -b * inverse
        other[k - first] = other[k - first + 1] = c * inverse
        exchange(row, row + width, multiple[i], width)
    for i in range(count):
        k = index[i]
        start = (k - first) & -lanes
        if start != done:
            row = rows + k * width + first + start
            mix_pairs(row, &own[start], &other[start], size - k, width)
            done = start
    for i in range(count):
        rows[index[i] * (width + 1) + 1] = 0
    return count


cdef bint reduce_factor(real* rows, int size, int stride, real delta) noexcept nogil:
    """Reduce in place. False if rounding errors keep the sweeps from ending."""
    cdef int count, quiet = 0
    for count in range(1, 200 * size * size):
        quiet = 0 if sweep(rows, size, stride, 1 - count % 2, delta) else quiet + 1
        if quiet == 2 or count % SWEEPS_PER_SIZE_REDUCTION == 0:
            size_reduce(rows, size, stride)
        if quiet == 2:
            return True
    return False


cdef bint is_reduced(double* rows, int size, int stride, double delta) noexcept nogil:
    cdef double[MAX_SIZE] multiple, bound
    cdef int[MAX_SIZE] index
    cdef int width = 2 * stride, i, j, large = 0
    for i in range(size):
        bound[i] = (0.5 + 1e-9) * fabs(rows[i * width + i])
        for j in range(i):
            large += fabs(rows[i * width + j]) > bound[j]
    for i in range(2):
        large += failing_pairs(rows, size, width, i, delta - 1e-9, index, &multiple[0])
    return large == 0
