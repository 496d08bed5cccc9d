"""Block reduction (BKZ), for shaping lattices and for searches that run long after LLL.

A tour makes each vector in turn the shortest in the projection of the window that starts
at it. That evens out the factor's diagonal, whose small last entries make a tree bushy.
"""

from libc.math cimport M_PI, exp, fabs, lgamma, log
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy, memmove, memset

from simulate._kernels.runtime cimport MAX_SIZE
from simulate._kernels.vectors cimport combine, exchange, nearest, root
from simulate.lattice.searches._reduction cimport (
    DELTA, Basis, factorise, log_volume, multiply, reduce_basis, reduce_factor,
)
from simulate.lattice.searches._sphere cimport (
    OTHER, Tree, Wanted, ball_radius, build_tree, sphere_search,
)


cdef void retriangulate(Basis* basis, int k) noexcept nogil:
    """Rotate coordinates k and k + 1 so that vector k ends at coordinate k again."""
    cdef int width = 2 * basis.stride, i
    cdef double* pair = basis.factor + k * (width + 1)
    cdef double norm = root(pair[0] * pair[0] + pair[1] * pair[1])
    cdef double c = pair[0] / norm, s = pair[1] / norm
    for i in range(k, basis.size):
        pair = basis.factor + i * width + k
        pair[0], pair[1] = c * pair[0] + s * pair[1], c * pair[1] - s * pair[0]
    basis.factor[k * (width + 1) + 1] = 0


cdef int insert_in_factor(Basis* basis, int start, int count, double* z) noexcept nogil:
    """Make the window's point z its first vector, and LLL-reduce. Gives 1, or -1 on failure."""
    cdef int width = 2 * basis.stride, i
    cdef double multiple
    cdef double* row
    for i in range(count - 1, 0, -1):
        if z[i] == 0:
            continue
        row = basis.factor + (start + i - 1) * width
        while z[i] != 0:
            multiple = nearest(z[i - 1] / z[i])
            exchange(row, row + width, -multiple, width)
            z[i - 1], z[i] = z[i], z[i - 1] - multiple * z[i]
        retriangulate(basis, start + i - 1)
    return 1 if reduce_factor(basis.factor, basis.size, basis.stride, DELTA) else -1


cdef int insert_in_vectors(Basis* basis, int start, int count, double* z) noexcept nogil:
    """The same. The point replaces a vector whose coefficient is 1; with none, it gives 0."""
    cdef double[MAX_SIZE] point
    cdef int stride = basis.stride, last = count - 1
    cdef double* window = basis.vectors + start * stride
    while last >= 0 and fabs(z[last]) != 1:
        last -= 1
    if last < 0:
        return 0
    combine(&point[0], z, window, count, stride)
    memmove(window + stride, window, 8 * last * stride)
    memcpy(window, &point[0], 8 * stride)
    return 1 if reduce_basis(basis, DELTA, False, True) else -1


cdef int tour(Basis* basis, Tree* tree, int window, Insertion insertion) noexcept nogil:
    """Gives the number of new vectors, or -1 if LLL failed."""
    cdef double[MAX_SIZE] z, origin
    cdef Basis view = basis[0]
    cdef Tree part = tree[0]
    cdef int start, inserted = 0, outcome
    # A new vector must be shorter by this factor, squared.
    cdef double gain = 0.98 if insertion == IN_FACTOR else DELTA
    cdef int64_t nodes = WINDOW_NODES if insertion == IN_FACTOR else INT64_MAX
    memset(&origin[0], 0, sizeof(origin))
    part.target = &origin[0]
    for start in range(basis.size - 1):
        part.size = min(window, basis.size - start)
        view.factor = basis.factor + start * (2 * basis.stride + 1)
        build_tree(&part, &view)
        if not sphere_search(&part, Wanted(OTHER, gain * part.weight[0], nodes, 0, 1), z).found:
            continue
        if insertion == IN_FACTOR:
            outcome = insert_in_factor(basis, start, part.size, z)
        else:
            outcome = insert_in_vectors(basis, start, part.size, z)
        if outcome < 0:
            return -1
        inserted += outcome
    return inserted


cdef void block_reduce(Basis* basis, Tree* tree, int window, int tours) noexcept nogil:
    """Improve a factored basis, and build its tree. A tour that loses precision is thrown away."""
    cdef int size = basis.size, width = 2 * basis.stride
    cdef double volume
    factorise(basis, basis.factor, False)
    volume = log_volume(basis.factor, size, width)
    for _ in range(tours):
        if (
            tour(basis, tree, window, IN_FACTOR) <= 0
            or not fabs(log_volume(basis.factor, size, width) - volume) < 1e-6
        ):
            factorise(basis, basis.factor, False)
            break
        multiply(basis, basis.factor, basis.vectors)
        multiply(basis, basis.factor, basis.transform)
        factorise(basis, basis.factor, False)
    build_tree(tree, basis)


cdef double expected_nodes(Tree* tree) noexcept nogil:
    """Of an exact search whose ball holds one point on average, by the volumes of its levels."""
    cdef int size = tree.size, k
    cdef double log_area = log(M_PI * ball_radius(tree.weight, size, 1)), log_count = 0, total = 0
    for k in range(1, size + 1):
        log_count += (log_area - log(tree.weight[size - k])) / 2
        total += exp(log_count - lgamma(k / 2.0 + 1))
    return total


cdef bint reduce_for(Basis* basis, Tree* tree, double searches) noexcept nogil:
    """Widen the window while the searches would cost more than the tours. True if any ran."""
    cdef int window = 10
    cdef double cost = 3.0 * basis.size * basis.size * basis.size
    while window <= 30 and searches * expected_nodes(tree) > cost:
        block_reduce(basis, tree, window, 2)
        window, cost = window + 4, 4 * cost
    return window > 10
