# LLRs from the costs of all vectors, which stand in the order of their labels.
#
# The cost of x is |A x|^2 - 2 x . A^T y, plus |y|^2 for all alike.

cdef void list_energies(
    Factors* factors, const Reals* levels, long bits, Reals* energies
) noexcept nogil:
    """|A x|^2 of each x, one symbol at a time. The filter gives the targets 2 A^T y."""
    cdef Reals[LISTED_BITS] gram
    cdef Reals known, overlap, x
    cdef long rows = factors.rows, last = (1 << bits) - 1, word, label, j, k
    copy_columns(factors)
    energies[0] = reals(0)
    for k in range(factors.size):
        for j in range(rows):
            factors.filter[k * rows + j] = reals(2) * column_of(factors, k)[j]
        for j in range(k + 1):
            gram[j] = dot(column_of(factors, j), column_of(factors, k), rows)
        for word in range((1 << k * bits) - 1, -1, -1):
            known, overlap = energies[word], reals(0)
            for j in range(k):
                overlap = overlap + gram[j] * levels[word >> (k - 1 - j) * bits & last]
            for label in range(last + 1):
                x = levels[label]
                energies[(word << bits) + label] = known + x * (overlap + overlap + x * gram[k])


cdef inline Reals fold_first(Reals* costs, long half) noexcept nogil:
    """The list's two halves differ in the first bit. Their entrywise least lists the other bits."""
    cdef Reals zero = costs[0], one = costs[half]
    cdef long i
    costs[0] = smaller(zero, one)
    for i in range(1, half):
        zero, one = smaller(zero, costs[i]), smaller(one, costs[half + i])
        costs[i] = smaller(costs[i], costs[half + i])
    return one - zero


cdef inline void fold(Reals* costs, long bits, Reals* llrs) noexcept nogil:
    """The last three bits are written out, so that their lists stay in registers."""
    cdef long place
    for place in range(bits - 3):
        llrs[place] = fold_first(costs, 1 << (bits - 1 - place))
    if bits >= 3:
        llrs[bits - 3] = fold_first(costs, 4)
    if bits >= 2:
        llrs[bits - 2] = fold_first(costs, 2)
    llrs[bits - 1] = fold_first(costs, 1)


cdef inline void list_products(
    Reals* products, const Reals* targets, const Reals* levels, long size, long bits
) noexcept nogil:
    """x . targets, for all x of `size` symbols."""
    cdef long word, label, k
    for label in range(1 << bits):
        products[label] = levels[label] * targets[size - 1]
    for k in range(1, size):
        for label in range((1 << bits) - 1, -1, -1):
            for word in range(1 << k * bits):
                products[(label << k * bits) + word] = (
                    products[word] + levels[label] * targets[size - 1 - k]
                )


cdef inline void list_sized(
    const Reals* targets, const Reals* energies, const Reals* levels, long size, long bits,
    long count, Reals* costs, Reals* llrs,
) noexcept nogil:
    cdef Reals[1 << MAX_BITS] firsts, lasts     # for the two halves of x
    cdef long half = size // 2, shift = (size - half) * bits, vector, first, last
    firsts[0] = reals(0)
    for vector in range(count):
        if half:
            list_products(&firsts[0], targets + vector * size, levels, half, bits)
        list_products(&lasts[0], targets + vector * size + half, levels, size - half, bits)
        for first in range(1 << half * bits):
            for last in range(1 << shift):
                costs[(first << shift) + last] = (
                    energies[(first << shift) + last] - firsts[first] - lasts[last]
                )
        fold(costs, size * bits, llrs + vector * size * bits)


cdef void by_listing(
    const Reals* targets, const Reals* energies, const Reals* levels, long size, long bits,
    long count, Reals* llrs,
) noexcept nogil:
    """QPSK on one or two antennas gets its own copies, with loops that the compiler unrolls."""
    cdef Reals[4] four
    cdef Reals[16] sixteen
    cdef Reals[1 << LISTED_BITS] costs
    if bits == 1 and size == 2:
        list_sized(targets, energies, levels, 2, 1, count, &four[0], llrs)
    elif bits == 1 and size == 4:
        list_sized(targets, energies, levels, 4, 1, count, &sixteen[0], llrs)
    else:
        list_sized(targets, energies, levels, size, bits, count, &costs[0], llrs)


cdef inline void each_sized(
    const Reals* estimates, const Reals* precisions, const Reals* levels, long size, long bits,
    long count, Reals* llrs,
) noexcept nogil:
    cdef Reals[1 << MAX_BITS] costs
    cdef Reals twice
    cdef long vector, label, k
    for vector in range(count):
        for k in range(size):
            twice = estimates[vector * size + k] + estimates[vector * size + k]
            for label in range(1 << bits):
                costs[label] = precisions[k] * (levels[label] * (levels[label] - twice))
            fold(&costs[0], bits, llrs + (vector * size + k) * bits)


cdef void each_alone(
    const Reals* estimates, const Reals* precisions, const Reals* levels, long size, long bits,
    long count, Reals* llrs,
) noexcept nogil:
    """For symbols that each cost precision * (estimate - x)^2."""
    if bits == 1:
        each_sized(estimates, precisions, levels, size, 1, count, llrs)
    elif bits == 2:
        each_sized(estimates, precisions, levels, size, 2, count, llrs)
    else:
        each_sized(estimates, precisions, levels, size, bits, count, llrs)
