# [A; sqrt(ridge) I] = Q R in each lane, and the filters that follow from it.
#
# The lower part of Q is sqrt(ridge) R^-1. So W = (A^T A + ridge I)^-1 needs no inversion.

cdef inline Reals dot(const Reals* a, const Reals* b, long length) noexcept nogil:
    cdef Reals total = reals(0)
    cdef long i
    for i in range(length):
        total = total + a[i] * b[i]
    return total


cdef inline Reals* column_of(Factors* factors, long k) noexcept nogil:
    return factors.columns + k * (factors.rows + factors.size)


cdef void copy_columns(Factors* factors) noexcept nogil:
    cdef long i, k
    for k in range(factors.size):
        for i in range(factors.rows):
            column_of(factors, k)[i] = factors.channel[i * factors.size + k]


cdef inline Reals energy_of(Factors* factors) noexcept nogil:
    return dot(factors.channel, factors.channel, factors.rows * factors.size)


cdef void orthogonalise(Factors* factors, Reals ridge) noexcept nogil:
    """Gram-Schmidt. A second pass keeps Q orthogonal on channels that are all but singular."""
    cdef long rows = factors.rows, size = factors.size, i, j, k
    cdef Reals overlap, scale, padding = root_of(ridge)
    cdef Reals* R = factors.triangle
    cdef Reals* column
    cdef Reals* earlier
    for k in range(size):
        column = column_of(factors, k)
        for j in range(size):
            column[rows + j] = R[j * size + k] = reals(0)
        column[rows + k] = padding
        for _ in range(2):
            for j in range(k):
                earlier = column_of(factors, j)
                overlap = dot(earlier, column, rows + j + 1)
                R[j * size + k] = R[j * size + k] + overlap
                for i in range(rows + j + 1):
                    column[i] = column[i] - overlap * earlier[i]
        R[k * size + k] = root_of(dot(column, column, rows + k + 1))
        scale = reals(1) / R[k * size + k]
        for i in range(rows + k + 1):
            column[i] = column[i] * scale


cdef inline Reals error_share(Factors* factors, long k) noexcept nogil:
    """ridge W_kk, which is symbol k's MMSE error over its variance."""
    cdef Reals total = reals(0), entry
    cdef long j
    for j in range(k, factors.size):
        entry = column_of(factors, j)[factors.rows + k]
        total = total + entry * entry
    return total


cdef void linear_filter(Factors* factors, double prior) noexcept nogil:
    """The estimate W A^T y of symbol k has the gain 1 - ridge W_kk.

    Divided by that gain, it is the symbol plus an error of variance W_kk / (2 gain).
    """
    cdef long rows = factors.rows, size = factors.size, i, j, k
    cdef Reals ridge = reals(prior), share, gain, scale, total
    if not prior:   # a trace of a ridge gives LLRs of 0 for what cannot be solved
        ridge = reals(1e-20) * energy_of(factors) + reals(1e-100)
    copy_columns(factors)
    orthogonalise(factors, ridge)
    cdef Reals padding = root_of(ridge)
    for k in range(size):
        share = error_share(factors, k)
        gain = larger(reals(1) - share, reals(1e-12))
        factors.precisions[k], scale = gain * ridge / share, reals(1) / (gain * padding)
        for i in range(rows):
            total = reals(0)
            for j in range(k, size):
                total = total + column_of(factors, j)[rows + k] * column_of(factors, j)[i]
            factors.filter[k * rows + i] = total * scale


cdef void sort_by_error(Factors* factors, const Reals* errors, long lane) noexcept nogil:
    cdef long width = factors.width, symbol, place, j
    cdef int* order = factors.order + lane * factors.size
    for symbol in range(factors.size // width):
        place = symbol
        while place and (
            in_lane(errors + order[place - 1], lane)[0] < in_lane(errors + symbol, lane)[0]
        ):
            order[place], place = order[place - 1], place - 1
        order[place] = symbol
    for j in range(factors.size - 1, -1, -1):
        order[j] = order[j // width] * width + j % width


cdef void sorted_triangle(Factors* factors, double ridge) noexcept nogil:
    """The symbols go by falling MMSE error, and a search starts at the last."""
    cdef long rows = factors.rows, size = factors.size, width = factors.width, lane, i, k
    cdef Reals* errors = factors.precisions
    cdef const double* source
    copy_columns(factors)
    orthogonalise(factors, reals(ridge) + reals(1e-13) * energy_of(factors))
    for k in range(size // width):
        errors[k] = reals(0)
        for i in range(width):
            errors[k] = errors[k] + error_share(factors, k * width + i)
        # The two parts of a complex symbol tie, and rounding must not decide between them.
        errors[k] = errors[k] * reals(1 - 1e-6 * k)
    for lane in range(REALS):
        sort_by_error(factors, errors, lane)
        for k in range(size):
            source = in_lane(factors.channel + factors.order[lane * size + k], lane)
            for i in range(rows):
                in_lane(column_of(factors, k) + i, lane)[0] = source[i * size * REALS]
    orthogonalise(factors, reals(ridge))
    for k in range(size):
        memcpy(factors.filter + k * rows, column_of(factors, k), rows * sizeof(Reals))
