# Householder QR, in two layouts that round differently.
#
# Where LLL meets a tie, the last bits of the factor choose the reduced basis, and stored codes
# and node counts rest on those of `triangulate`. Everything else takes the quicker one.


cdef void triangulate(
    real* rows, int size, int length, int width, bint shortest_first
) noexcept nogil:
    """Rotate `size` vectors so that vector k ends at coordinate k.

    A row holds `length` coordinates and is `width` entries wide. With `shortest_first`
    each step takes the vector nearest the span so far, which saves LLL many swaps.
    """
    cdef real[MAX_SIZE] mirror, remaining, overlap
    cdef real norm, scale
    cdef real* pivot
    cdef int i, k, best
    if shortest_first:
        for i in range(size):
            remaining[i] = dot(rows + i * width, rows + i * width, 0, length)
    for k in range(size):
        pivot = rows + k * width
        if shortest_first:
            best = k
            norm = remaining[k]
            for i in range(k + 1, size):
                best = i if remaining[i] < norm else best
                norm = min(remaining[i], norm)
            exchange(pivot, rows + best * width, <real>0, width)
            remaining[best] = remaining[k]
        for i in range(k & -8, padded(length)):
            mirror[i] = pivot[i] if i >= k else 0
            pivot[i] -= mirror[i]
        norm = root(dot(&mirror[0], &mirror[0], k, length))
        if norm == 0:
            continue
        if mirror[k] < 0:
            norm = -norm
        mirror[k] += norm
        scale = <real>1 / (norm * mirror[k])
        pivot[k] = -norm
        for i in range(k + 1, size):
            overlap[i] = scale * dot(rows + i * width, &mirror[0], k, length)
        for i in range(k + 1, size):
            pivot = rows + i * width
            subtract(pivot, pivot, &mirror[0], overlap[i], k, length)
        if shortest_first:
            for i in range(k + 1, size):
                remaining[i] -= rows[i * width + k] * rows[i * width + k]


cdef inline void triangulate_columns(
    real* columns, int size, int length, int stride, bint shortest_first, int* order
) noexcept nogil:
    """As `triangulate`, for vectors that stand in columns. They stay in their places."""
    cdef real[MAX_SIZE] mirror
    cdef double[MAX_SIZE] remaining
    cdef real norm
    cdef real* row
    cdef int first = 0, best, i, k
    if shortest_first:
        for i in range(padded(size)):
            remaining[i] = 0 if i < size else INFINITY
        for k in range(length):
            for i in range(padded(size)):
                remaining[i] += columns[k * stride + i] * columns[k * stride + i]
    for k in range(size):
        row, best, norm = columns + k * stride, k, 0
        if shortest_first:
            best = place_of_least(&remaining[0], size)
            remaining[best] = INFINITY
        else:
            first = k & -(32 // <int>sizeof(real))
        order[k] = best
        for i in range(length - k):
            mirror[i] = row[i * stride + best]
            norm += mirror[i] * mirror[i]
        if norm == 0:
            continue
        norm = root(norm) if mirror[0] >= 0 else -root(norm)
        mirror[0] += norm
        reflect(
            row + first, &mirror[0], <real>1 / (norm * mirror[0]), length - k, size - first, stride
        )
        if shortest_first:
            for i in range(padded(size)):
                remaining[i] -= row[i] * row[i]


cdef double log_volume(real* factor, int size, int width) noexcept nogil:
    """The logarithm of a triangular factor's determinant, with few calls to log."""
    cdef double total = 0, product = 1
    cdef int k
    for k in range(size):
        product *= fabs(factor[k * width + k])
        if not 1e-150 < product < 1e150:
            total += log(product)
            product = 1
    return total + log(product)
