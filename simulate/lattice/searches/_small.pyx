"""The closest point to one target in a small basis, where the set-up would outweigh the search.

The tree comes straight from the vectors' inner products. That is quicker than QR but loses
twice the digits, so an answer is given only if it beats every other point by more than rounding
can explain. Everything else, bad input too, is left to `Lattice`.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from simulate._kernels.matrix cimport (
    Matrix, as_matrix, copy_rows, empty_like, entry_at, real_array,
)
from simulate._kernels.runtime cimport DONE
from simulate._kernels.vectors cimport (
    clear, combine_inline, dot, dot_each, dot_sizes, place_of_least, root, subtract,
    subtract_products,
)
from simulate.lattice.searches._reduction cimport DELTA, EPSILON, is_moderate, reduce_factor
from simulate.lattice.searches._sphere cimport Result, Tree, clearly_closest

cnp.import_array()


cdef enum:
    SMALL = 16
    SMALL_NODES = 1 << 14


cdef double CLEAR = 1e-5    # the margin, as a share of the least weight


cdef struct Small:
    double[SMALL * SMALL] mu, centres
    double[SMALL] weight, target
    double[SMALL] lengths   # squared, of the vectors
    int[SMALL] order        # the vector of each level
    double least            # weight


cdef inline bint grow_tree(
    Small* small, double* vectors, double* point, int size, int stride, bint shortest_first
) noexcept nogil:
    """By Cholesky's method, sorted as in `triangulate`. False if that is ill-conditioned."""
    cdef double[SMALL * SMALL] gram, shares     # of each level's direction in each vector
    cdef double[SMALL] overlap, remaining, weights, known
    cdef double most = 0, least = INFINITY
    cdef double* column
    cdef long i, k, best
    dot_each(&overlap[0], point, vectors, stride, stride, stride)
    for i in range(size):
        # Unsorted, a level needs only the vectors from its own on.
        k = 0 if shortest_first else i & -4
        clear(&gram[i * stride], k)
        dot_each(
            &gram[i * stride + k], vectors + i * stride, vectors + k * stride, stride - k, stride,
            stride,
        )
        small.lengths[i] = remaining[i] = gram[i * stride + i]
        most = max(most, remaining[i])
    for i in range(size, stride):
        remaining[i] = INFINITY
    for k in range(size):
        best = place_of_least(&remaining[0], stride) if shortest_first else k
        column = &gram[best * stride]
        clear(&small.mu[k * stride], stride)
        for i in range(k):
            small.mu[k * stride + i] = shares[i * stride + best]
            weights[i] = shares[i * stride + best] * small.weight[i]
        combine_inline(&known[0], &weights[0], &shares[0], k, stride)
        small.order[k], small.weight[k] = best, column[best] - known[best]
        if not (best < size and small.weight[k] > 1e-4 * most):
            return False
        least, weights[k] = min(least, small.weight[k]), 1 / small.weight[k]
        small.target[k] = overlap[best] * weights[k]
        for i in range(stride):
            known[i] = column[i] - known[i]
            shares[k * stride + i] = known[i] * weights[k]
        subtract(&overlap[0], &overlap[0], &known[0], small.target[k], 0, stride)
        if shortest_first:
            subtract_products(&remaining[0], &known[0], &shares[k * stride], 1, stride)
            remaining[best] = INFINITY
    small.least = least
    return is_moderate(least, most)


cdef inline bint is_even(double* weight, int size) noexcept nogil:
    """Whether a search is short without LLL: no level weighs far less than all those below it."""
    cdef double total = 0
    cdef int k, uneven = 0
    for k in range(size):
        total, uneven = total + weight[k], uneven + (total > 120 * weight[k])
    return uneven == 0


cdef inline bint reduce_small(
    Small* small, double* vectors, double* point, double* bulk, int size, int stride
) noexcept nogil:
    """LLL in single precision, and a new tree. `bulk` bounds the terms that make each vector."""
    cdef float[2 * SMALL * SMALL] rows
    cdef double[SMALL * SMALL] given
    cdef double[SMALL] before, lengths, diagonal, multiples
    cdef double volume = 1
    cdef long i, j
    clear(&lengths[0], stride)
    clear(&diagonal[0], stride)
    for i in range(size):
        before[i], lengths[i] = small.weight[i], root(small.lengths[i])
        diagonal[i] = root(before[i])
        for j in range(stride):
            rows[2 * i * stride + j] = <float>(small.mu[i * stride + j] * diagonal[j])
            rows[(2 * i + 1) * stride + j] = 0
        rows[2 * i * stride + i] = <float>diagonal[i]
        rows[(2 * i + 1) * stride + small.order[i]] = 1
    if not reduce_factor(&rows[0], size, stride, <float>DELTA):
        return False
    memcpy(&given[0], vectors, 8 * stride * stride)
    for i in range(size):
        for j in range(stride):
            multiples[j] = rows[(2 * i + 1) * stride + j]
        combine_inline(vectors + i * stride, &multiples[0], &given[0], size, stride)
        bulk[i] = dot_sizes(&multiples[0], &lengths[0], stride)
    if not grow_tree(small, vectors, point, size, stride, False):
        return False
    for i in range(size):
        volume *= small.weight[i] / before[i]
    return fabs(volume - 1) < 0.1


cdef inline double small_error(
    Small* small, double* z, double* bulk, double distance, double length, int size, int stride
) noexcept nogil:
    """For the squared distances of the points as near as z to a target of this length."""
    cdef double[SMALL] spans    # how far such a point's coordinates can be from z's
    cdef double reach = length, drift = 0, most
    cdef long i, k
    for k in range(stride):
        spans[k] = 2 * root(distance / small.weight[k])
    for k in range(size - 1, -1, -1):
        most = spans[k]
        reach += (fabs(z[k]) + most) * root(small.lengths[small.order[k]])
        drift += (fabs(z[k]) + most) * bulk[k]
        for i in range(stride):
            spans[i] += most * fabs(small.mu[k * stride + i])
    drift *= stride * EPSILON
    return 2 * stride * EPSILON * reach * reach + drift * (2 * root(distance) + drift)


cdef inline bint solve_small(Matrix* basis, Matrix* target, int stride, double* out) noexcept nogil:
    cdef Small small
    cdef double[SMALL * SMALL] vectors
    cdef double[SMALL] point, bulk, z, multiples
    cdef int size = basis.rows, k
    if size < stride or basis.columns < stride:
        clear(&vectors[0], stride * stride)
    for k in range(stride):
        point[k] = entry_at(target, 0, k) if k < target.columns else 0
        bulk[k], small.weight[k] = 0, 1
    copy_rows(&vectors[0], basis[0], stride)
    if not grow_tree(&small, &vectors[0], &point[0], size, stride, True):
        return False
    if not (
        is_even(&small.weight[0], size)
        or reduce_small(&small, &vectors[0], &point[0], &bulk[0], size, stride)
    ):
        return False
    clear(&small.centres[(size - 1) * stride], stride)
    cdef Tree tree = Tree(
        size, stride, &small.mu[0], &small.weight[0], &small.target[0], &small.centres[0], NULL
    )
    cdef double margin = CLEAR * small.least, length = root(dot(&point[0], &point[0], 0, stride))
    cdef Result result = clearly_closest(&tree, margin, SMALL_NODES, &z[0])
    if result.status != DONE or not result.found:
        return False
    if not 2 * small_error(&small, z, bulk, result.distance, length, size, stride) < margin:
        return False
    for k in range(size):
        multiples[small.order[k]] = z[k]
    combine_inline(&point[0], &multiples[0], &vectors[0], size, stride)
    memcpy(out, &point[0], 8 * target.columns)
    return True


def closest_in_small(basis, target):
    """The closest point to one target, or None if this shortcut cannot vouch for it."""
    if not (cnp.PyArray_CheckExact(basis) and cnp.PyArray_CheckExact(target)):
        return None
    if (<cnp.ndarray>basis).ndim != 2 or (<cnp.ndarray>target).ndim != 1:
        return None
    basis, target = real_array("the basis", basis), real_array("the target", target)
    cdef Matrix rows = as_matrix(basis), point = as_matrix(target)
    if not 1 <= rows.rows <= rows.columns == point.columns <= SMALL:
        return None
    cdef cnp.ndarray found = empty_like(target)
    cdef double* out = <double*>found.data
    cdef bint solved
    # Each width gets its own copy, with loops that the compiler unrolls.
    if rows.columns <= 8:
        solved = solve_small(&rows, &point, 8, out)
    else:
        with nogil:
            solved = solve_small(&rows, &point, 16, out)
    return found if solved else None
