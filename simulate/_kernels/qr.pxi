# Householder QR on row vectors.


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
