# Householder QR, in two layouts that round differently.
#
# Where LLL meets a tie, the last bits of the factor choose the reduced basis, and stored codes
# and node counts rest on those of the row layout. Everything else takes the column layout, which
# `python -m benchmarks factorisations` shows to be quicker.

ctypedef fused entry:
    float
    double
    Lanes       # the same entry of several bases


cdef inline void reflect_rows(entry* rows, int size, int length, int width, int k) noexcept nogil:
    """Apply I - 2 v v^T / |v|^2 to vectors k and on, so that vector k ends at coordinate k."""
    cdef entry[MAX_SIZE] mirror, overlap
    cdef entry* row = rows + k * width
    cdef entry zero, one, norm, scale
    cdef int i
    if entry is Lanes:
        zero, one = splat(0), splat(1)
    else:
        zero, one = 0, 1
    for i in range(k & -8, padded(length)):
        mirror[i] = row[i] if i >= k else zero
        row[i] = row[i] - mirror[i]
    norm = root(dot(&mirror[0], &mirror[0], k, length))
    if entry is Lanes:
        norm = choose(less(mirror[k], zero), zero - norm, norm)
    elif norm == 0:
        return
    elif mirror[k] < 0:
        norm = -norm
    mirror[k] = mirror[k] + norm
    scale, row[k] = one / (norm * mirror[k]), zero - norm
    for i in range(k + 1, size):
        overlap[i] = scale * dot(rows + i * width, &mirror[0], k, length)
    for i in range(k + 1, size):
        row = rows + i * width
        subtract(row, row, &mirror[0], overlap[i], k, length)


cdef void triangulate(
    real* rows, int size, int length, int width, bint shortest_first
) noexcept nogil:
    """Rotate `size` vectors so that vector k ends at coordinate k.

    A row holds `length` coordinates and is `width` entries wide. With `shortest_first`
    each step takes the vector nearest the span so far, which saves LLL many swaps.
    """
    cdef real[MAX_SIZE] remaining
    cdef real least
    cdef int i, k, best
    if shortest_first:
        for i in range(size):
            remaining[i] = dot(rows + i * width, rows + i * width, 0, length)
    for k in range(size):
        if shortest_first:
            best, least = k, remaining[k]
            for i in range(k + 1, size):
                best = i if remaining[i] < least else best
                least = min(remaining[i], least)
            exchange(rows + k * width, rows + best * width, <real>0, width)
            remaining[best] = remaining[k]
        reflect_rows(rows, size, length, width, k)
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
            first = k & -(8 if real is float else LANES // 2)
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
