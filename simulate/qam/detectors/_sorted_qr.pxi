# A system's tree. The weakest column is factored first, so a search meets the strongest first.

# The Gram matrix squares the condition number, so it serves only down to this share of its largest
# entry.
cdef double LEAST_PIVOT = 1e-6
# What is left of a column under this share of the largest energy is only rounding errors.
cdef double NO_COLUMN = 1e-27
# Those errors grow with whole / left, the energy that an earlier pivot lost by cancelling.
# NO_COLUMN allows for 1000. The cap keeps all columns up to a condition number of 1e11.
cdef double MOST_GROWTH = 1e5


cdef inline void set_ridge(System* system, double ridge, double largest) noexcept nogil:
    """Even a singular matrix then has a tree."""
    system.least_ridge = 10 * NO_COLUMN * largest + 1e-200
    system.added = max(ridge, system.least_ridge)


cdef inline void fill_gram(System* system, int size, double* gram, int stride) noexcept nogil:
    cdef int i = 0, j
    cdef double* row
    cdef double* column
    while i < size:
        row = gram + i * stride
        column = system.columns + i * system.stride
        dot_each(row, column, system.columns, size, system.rows, system.stride)
        for j in range(size // 2 if system.complex_linear else 0):
            row[stride + 2 * j], row[stride + 2 * j + 1] = -row[2 * j + 1], row[2 * j]
        i += 1 + system.complex_linear


cdef inline bint factor_sized(System* system, int size, double ridge) noexcept nogil:
    """By Cholesky's method, in the columns' own order. False if that would lose too many digits."""
    cdef double[MAX_SIZE + 8] remaining, seen, inverse, known
    cdef Tree* tree = &system.tree
    cdef int stride = (size + 3) & -4, j, k, best
    cdef double* gram = system.error_covariance     # which is worked out only after this
    cdef double* rows = tree.centres
    cdef double largest = 0, weight
    cdef double* row
    cdef double* weights
    fill_gram(system, size, gram, stride)
    row = system.columns + size * system.stride
    dot_each(&seen[0], row, system.columns, size, system.rows, system.stride)
    for j in range(size):
        largest = max(largest, gram[j * (stride + 1)])
    set_ridge(system, ridge, largest)
    for j in range(stride):
        weight = gram[j * (stride + 1)] + system.added if j < size else INFINITY
        remaining[j] = weight * system.favour[j]
    best = place_of_least(&remaining[0], size)
    for k in range(size):
        row = rows + k * stride
        weights = tree.mu + k * tree.stride
        memcpy(&known[0], gram + best * stride, 8 * stride)
        for j in range(k):
            weights[j] = rows[j * stride + best] * inverse[j]
            subtract(&known[0], &known[0], rows + j * stride, weights[j], 0, size)
        memcpy(row, &known[0], 8 * stride)
        weight = row[best] + system.added
        if not weight > LEAST_PIVOT * largest:
            return False
        inverse[k], system.order[k], tree.weight[k] = 1 / weight, best, weight
        tree.target[k] = seen[best] * inverse[k]
        subtract(&seen[0], &seen[0], row, tree.target[k], 0, size)
        best = next_pivot(&remaining[0], row, &system.favour[0], inverse[k], best, size)
    return True


cdef bint factor_gram(System* system, double ridge) noexcept nogil:
    """The usual sizes get their own copies, with loops that the compiler unrolls."""
    if system.size == 4:
        return factor_sized(system, 4, ridge)
    if system.size == 8:
        return factor_sized(system, 8, ridge)
    if system.size == 16:
        return factor_sized(system, 16, ridge)
    return factor_sized(system, system.size, ridge)


cdef inline double energy_up_to(double* column, int rows) noexcept nogil:
    """The energy of exactly so many entries. `dot` goes on to the end of a vector."""
    cdef double energy = 0
    cdef int i
    for i in range(rows):
        energy += column[i] * column[i]
    return energy


cdef void factor_columns(System* system, double ridge) noexcept nogil:
    """By Gram-Schmidt on the columns themselves."""
    cdef double* vectors[MAX_SIZE + 1]
    cdef double[MAX_SIZE + 1] remaining, overlap
    cdef Tree* tree = &system.tree
    cdef int size = system.size, length = system.rows, i, j, k, best
    cdef double largest = 0, growth = 1, least, score, left, whole
    cdef double* pivot
    memcpy(system.work, system.columns, 8 * (size + 1) * system.stride)
    for j in range(size + 1):
        vectors[j] = system.work + j * system.stride
    for j in range(size):
        system.order[j], remaining[j] = j, dot(vectors[j], vectors[j], 0, length)
        largest = max(largest, remaining[j])
    set_ridge(system, ridge, largest)
    for k in range(size):
        best, least = k, INFINITY
        for j in range(k, size):
            score = (remaining[j] + system.added) * system.favour[system.order[j]]
            if score < least:
                best, least = j, score
        pivot, vectors[best] = vectors[best], vectors[k]
        i, system.order[best] = system.order[best], system.order[k]
        system.order[k] = i
        exchange(tree.mu + k * tree.stride, tree.mu + best * tree.stride, 0.0, k)
        # Taking that as 0 gives the answer of least norm, as the pseudo-inverse does.
        left = energy_up_to(pivot, system.rows)
        if left <= NO_COLUMN * largest * growth:
            memset(pivot, 0, 8 * system.rows)
        else:
            whole = energy_up_to(system.columns + i * system.stride, system.rows)
            growth = min(max(growth, whole / left / 1000), MOST_GROWTH)
        # The ridge is one more equation for each symbol, which no earlier column has touched.
        pivot[length] = root(system.added)
        length += 1
        tree.weight[k] = dot(pivot, pivot, 0, length)
        for j in range(k + 1, size + 1):
            overlap[j] = dot(vectors[j], pivot, 0, length) / tree.weight[k]
            subtract(vectors[j], vectors[j], pivot, overlap[j], 0, length)
        for j in range(k + 1, size):
            tree.mu[j * tree.stride + k] = overlap[j]
            remaining[j] = dot(vectors[j], vectors[j], 0, length)
        tree.target[k] = overlap[size]
