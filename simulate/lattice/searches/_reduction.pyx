"""A basis on its way to a search: reduced, and factored in double precision.

Single precision only proposes a transform. It is applied to the double-precision
vectors, which are factored afresh; the transform is kept only if the volume shows
it unimodular, and LLL goes on in double precision until that factor is reduced.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from simulate._kernels.masks cimport (
    bits_of, choose, larger, less, mask_of, pack_places, smaller, where,
)
from simulate._kernels.runtime cimport MAX_SIZE, Arena
from simulate._kernels.vectors cimport (
    LANES, Lanes, clear, combine_inline, count_bits, dot, exchange, in_lane, lowest_bit, mix_pairs,
    nearest, nearest_each, padded, place_of_least, real, reflect, root, size_each, splat, subtract,
)

include "_qr.pxi"
include "_lll.pxi"


cdef int new_basis(Basis* basis, Arena arena, int size, int length) except -1:
    if not 1 <= size <= length <= MAX_SIZE:
        raise ValueError(f"a kernel cannot take {size} vectors of length {length}")
    cdef int stride = padded(length)
    basis.size, basis.length, basis.stride = size, length, stride
    basis.vectors = arena.zeros(size * stride)
    basis.transform = <double*>arena.empty(8 * size * stride)
    basis.scratch = <double*>arena.empty(8 * length * stride)
    basis.factor = <double*>arena.empty(16 * size * stride)
    basis.rough = <float*>arena.empty(8 * size * stride)
    return 0


cdef inline void factorise_columns(
    Basis* basis, real* rows, int size, int length, int stride, bint shortest_first
) noexcept nogil:
    cdef int[MAX_SIZE] order
    cdef real* columns = <real*>basis.scratch
    cdef double* vectors = basis.vectors
    cdef real* row
    cdef long i, j
    for i in range(stride):
        for j in range(length):
            columns[j * stride + i] = <real>vectors[i * stride + j] if i < size else 0
    triangulate_columns(columns, size, length, stride, shortest_first, &order[0])
    for i in range(size):
        row = rows + 2 * i * stride
        clear(row, 2 * stride)
        for j in range(i + 1):
            row[j] = columns[j * stride + order[i]]
        row[stride + order[i]] = 1


cdef void factorise_quickly(Basis* basis, real* rows, bint shortest_first) noexcept nogil:
    # The usual sizes get their own copies, with loops that the compiler unrolls.
    if basis.size == basis.length == 8:
        factorise_columns(basis, rows, 8, 8, 8, shortest_first)
    elif basis.size == basis.length == 16:
        factorise_columns(basis, rows, 16, 16, 16, shortest_first)
    elif basis.size == basis.length == 24:
        factorise_columns(basis, rows, 24, 24, 24, shortest_first)
    else:
        factorise_columns(basis, rows, basis.size, basis.length, basis.stride, shortest_first)


cdef void factorise(Basis* basis, real* rows, bint shortest_first) noexcept nogil:
    """Fill `rows` with the vectors' triangular factor, beside the order taken."""
    cdef int stride = basis.stride, i, j
    if basis.loose:
        factorise_quickly(basis, rows, shortest_first)
        return
    for i in range(basis.size):
        for j in range(stride):
            rows[2 * i * stride + j] = <real>basis.vectors[i * stride + j]
            rows[(2 * i + 1) * stride + j] = 0
        rows[(2 * i + 1) * stride + i] = 1
    triangulate(rows, basis.size, basis.length, 2 * stride, shortest_first)


cdef inline void multiply_rows(Basis* basis, real* rows, double* matrix, int stride) noexcept nogil:
    cdef double[MAX_SIZE] weights
    cdef long i, j
    for i in range(basis.size):
        for j in range(stride):
            weights[j] = rows[(2 * i + 1) * stride + j]
        combine_inline(basis.scratch + i * stride, &weights[0], matrix, basis.size, stride)
    memcpy(matrix, basis.scratch, 8 * basis.size * stride)


cdef void multiply(Basis* basis, real* rows, double* matrix) noexcept nogil:
    """Apply the transform that stands in `rows` to `matrix`."""
    if basis.stride == 8:
        multiply_rows(basis, rows, matrix, 8)
    elif basis.stride == 16:
        multiply_rows(basis, rows, matrix, 16)
    else:
        multiply_rows(basis, rows, matrix, basis.stride)


cdef bint well_conditioned(Basis* basis, real* rows) noexcept nogil:
    """Whether no vector is over 100 times the least diagonal entry.

    Past that, single precision often ends at another reduced basis than double does.
    """
    cdef real least = INFINITY, most = 0
    cdef real* row
    cdef int k
    for k in range(basis.size):
        row = rows + 2 * k * basis.stride
        least = min(least, row[k] * row[k])
        most = max(dot(row, row, 0, k + 1), most)
    return is_moderate(least, most)


cdef void take_transform(Basis* basis, real* rows) noexcept nogil:
    cdef int stride = basis.stride, i, j
    for i in range(basis.size):
        for j in range(stride):
            basis.transform[i * stride + j] = rows[(2 * i + 1) * stride + j]


cdef bint short_pass(Basis* basis, double delta, bint sort) noexcept nogil:
    """Reduce a few vectors in double precision, where the factor stays accurate throughout."""
    factorise(basis, basis.factor, sort)
    if not well_conditioned(basis, basis.factor):
        return False
    if not reduce_factor(basis.factor, basis.size, basis.stride, delta):
        return False
    multiply(basis, basis.factor, basis.vectors)
    take_transform(basis, basis.factor)
    return True


cdef double propose(Basis* basis, double delta, bint sort) noexcept nogil:
    """Reduce `rough`, and give the logarithm of its volume, or NaN if that fails."""
    factorise(basis, basis.rough, sort)
    if not well_conditioned(basis, basis.rough):
        return NAN
    cdef double volume = log_volume(basis.rough, basis.size, 2 * basis.stride)
    if not reduce_factor(basis.rough, basis.size, basis.stride, <float>min(delta, 0.9999)):
        return NAN
    return volume


cdef bint adopt(Basis* basis, double volume) noexcept nogil:
    """Apply the transform in `rough`. If it is unsound, change no vector and return False."""
    cdef int size = basis.size, stride = basis.stride
    if not isfinite(volume):
        return False
    memcpy(basis.transform, basis.vectors, 8 * size * stride)
    multiply(basis, basis.rough, basis.vectors)
    factorise_quickly(basis, basis.factor, False)
    # An integer matrix that is not unimodular at least doubles the volume, or ends it.
    if not fabs(log_volume(basis.factor, size, 2 * stride) - volume) < 0.1:
        memcpy(basis.vectors, basis.transform, 8 * size * stride)
        return False
    take_transform(basis, basis.rough)
    return True


cdef void keep_basis(Basis* basis, bint sort) noexcept nogil:
    """Factor the vectors without reducing them."""
    cdef int i
    memset(basis.transform, 0, 8 * basis.size * basis.stride)
    for i in range(basis.size):
        basis.transform[i * (basis.stride + 1)] = 1
    factorise(basis, basis.factor, sort)


cdef bint finish_in_double(Basis* basis, double delta) noexcept nogil:
    """Reduce the factor and apply that, until a fresh factor is reduced too."""
    cdef int size = basis.size, stride = basis.stride
    cdef double volume
    for _ in range(20):
        volume = log_volume(basis.factor, size, 2 * stride)
        if not isfinite(volume) or not reduce_factor(basis.factor, size, stride, delta):
            return False
        multiply(basis, basis.factor, basis.vectors)
        multiply(basis, basis.factor, basis.transform)
        factorise(basis, basis.factor, False)
        if not fabs(log_volume(basis.factor, size, 2 * stride) - volume) < 0.1:
            return False
        if is_reduced(basis.factor, size, stride, delta):
            return True
    return False


cdef bint finish_reducing(Basis* basis, double delta, bint sort, double volume) noexcept nogil:
    """Go on from a proposal with this volume, or start afresh if that is NaN."""
    if adopt(basis, volume):
        if basis.loose or is_reduced(basis.factor, basis.size, basis.stride, delta):
            return True
        factorise(basis, basis.factor, False)
    else:
        keep_basis(basis, sort)
    return finish_in_double(basis, delta)


cdef bint reduce_basis(Basis* basis, double delta, bint sort, bint single) noexcept nogil:
    """LLL-reduce and factor the vectors. False if they are dependent, or nearly so."""
    if basis.size <= FEW_VECTORS:
        return short_pass(basis, delta, sort) or finish_reducing(basis, delta, sort, NAN)
    return finish_reducing(basis, delta, sort, propose(basis, delta, sort) if single else NAN)


include "_lll_lanes.pxi"
include "_batched_lll.pxi"


def triangular_factors(double[:, :, ::1] matrices, bint by_columns):
    """Sorted QR of each square matrix in place, for the benchmark. Its size is a multiple of 8."""
    cdef int[MAX_SIZE] order
    cdef int k, size = matrices.shape[1]
    if size != matrices.shape[2] or size % 8 or not 0 < size <= MAX_SIZE:
        raise ValueError(f"the matrices must be square, and a multiple of 8 up to {MAX_SIZE} wide")
    for k in range(matrices.shape[0]):
        if by_columns:
            triangulate_columns(&matrices[k, 0, 0], size, size, size, True, order)
        else:
            triangulate(&matrices[k, 0, 0], size, size, size, True)
