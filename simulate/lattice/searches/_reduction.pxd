from libc.stdint cimport int64_t

from simulate._kernels.runtime cimport MAX_SIZE, Arena
from simulate._kernels.vectors cimport MOST_LANES, Lanes, real


cdef extern from *:
    const double DELTA "0.99"       # of Lovasz's test
    const double EPSILON "2.3e-16"  # a bound on the relative error of one rounding


cdef enum:
    FEW_VECTORS = 8     # up to here, single precision saves less than a second QR costs


cdef struct Basis:
    int size            # number of vectors
    int length          # coordinates in each
    int stride
    double* vectors
    double* transform   # vectors = transform @ the vectors as given
    double* factor      # rows of the triangular factor, 2 * stride wide
    float* rough        # the same in single precision
    double* scratch
    bint loose          # whether any good basis will do, since only a search's answer counts


cdef struct LaneBases:
    int size
    int stride
    Lanes* rows
    float* transforms       # for each row and lane, a row of the transform
    int[MAX_SIZE * MOST_LANES] places    # where that row now stands


cdef struct LllBatch:
    int room            # lanes
    int count           # those in use
    int sound           # a bit for each lane whose reduction ended
    int64_t[MOST_LANES] keys     # frame * L + round
    double[MOST_LANES] volumes
    double* vectors     # of each lane, as given
    LaneBases lanes


cdef double log_volume(real* factor, int size, int width) noexcept nogil
cdef bint reduce_factor(real* rows, int size, int stride, real delta) noexcept nogil
cdef int new_basis(Basis* basis, Arena arena, int size, int length) except -1
cdef void factorise(Basis* basis, real* rows, bint shortest_first) noexcept nogil
cdef void multiply(Basis* basis, real* rows, double* matrix) noexcept nogil
cdef void keep_basis(Basis* basis, bint sort) noexcept nogil
cdef bint finish_in_double(Basis* basis, double delta) noexcept nogil
cdef bint finish_reducing(Basis* basis, double delta, bint sort, double volume) noexcept nogil
cdef bint reduce_basis(Basis* basis, double delta, bint sort, bint single) noexcept nogil
cdef int new_batch(LllBatch* batch, Arena arena, Basis* basis) except -1
cdef void add_to_batch(LllBatch* batch, Basis* basis, int64_t key) noexcept nogil
cdef void reduce_batch(LllBatch* batch, float delta) noexcept nogil
cdef double take_from_batch(LllBatch* batch, Basis* basis, int64_t key) noexcept nogil


cdef inline bint is_moderate(double least, double most) noexcept nogil:
    return 1e-20 < 1e-4 * most < least < 1e20
