from libc.stdint cimport int64_t, int8_t

from simulate._kernels.native cimport Reals
from simulate._kernels.runtime cimport Arena

cdef enum:
    RUN = 16    # vectors of one channel that are detected together

cdef enum Method:
    ZERO_FORCING
    MMSE
    LISTING
    TREE
    PATHS
    CANCELLING


cdef struct Factors:
    long rows
    long size
    long width
    Reals* channel      # A, as rows x size
    Reals* columns      # of Q in [A; sqrt(ridge) I] = Q R
    Reals* triangle     # R
    Reals* filter       # from y to the targets, as size x rows
    Reals* precisions
    int* order          # for each lane, the columns of A in R


cdef struct Problem:    # one vector's search
    int size
    int bits
    double top
    double ridge
    const double* triangle      # size x size
    const double* target
    const double* priors        # each bit's LLR, or NULL
    const double* penalties     # and then what they add to the cost of each symbol's levels


cdef struct Cancelling:
    long iterations     # 1 for MMSE
    double damping
    bint pools_pairs    # whether the two parts of a complex symbol have one variance
    Reals* room     # for two costs of each label of each symbol


cdef struct Paths:
    int count
    double* costs       # in rising order
    double* symbols     # count x size


cdef struct Beam:
    int width
    Paths old
    Paths new
    int* parents
    double* chosen


cdef class SoftDetector:
    cdef Method method
    cdef Factors factors
    cdef Problem problem
    cdef Beam beam
    cdef Cancelling cancelling
    cdef double clip
    cdef int64_t max_nodes
    cdef const int8_t[::1] stop
    cdef Arena arena
    cdef double* triangle   # of the lane that is searched
    cdef double* penalties
    cdef Reals* targets
    cdef Reals* energies
    cdef Reals* levels      # by their labels

    cdef Reals* vectors(self, long count) except NULL
    cdef void factor(self) noexcept nogil
    cdef bint detect(
        self, const Reals* y, const Reals* priors, long count, long lanes, Reals* llrs
    ) noexcept nogil
    cdef bint search_lane(
        self, long lane, long count, const Reals* priors, double* llrs
    ) noexcept nogil
    cdef long take_channels(self, const double[:, :, ::1] A, long first) noexcept nogil
    cdef check_fits(self, A)
