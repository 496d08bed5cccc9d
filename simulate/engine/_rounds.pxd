from libc.stdint cimport int64_t, int8_t

from simulate._kernels.runtime cimport Arena


cpdef enum Search:
    SKIP
    STACK
    LIST
    SPHERE
    DFE
    FANO
    BOUND
    PRINTED_BOUND
    ML          # from here on, the detectors of QAM codes
    ZF
    MMSE
    SIC
    KBEST


cdef struct Rule:    # `simulate.Rule` documents the fields
    int64_t search
    double bias
    double limit
    double theorem_radius
    double guard
    double radius
    int64_t exhaustive
    double margin
    double margin_bias
    int64_t must_answer
    int64_t crc
    int64_t reduces
    double step
    double phi
    double slack
    double[32] zeta


cdef struct Decision:
    bint ack
    bint wrong
    bint overflow
    int64_t nodes
    double distance     # squared, of the point found
    double edge         # the squared distance up to which the rule has looked for rivals
    int bits            # wrong ones, of a QAM code
    int symbols


cdef inline Decision no_decision() noexcept nogil:
    return Decision(False, False, False, 0, 0, 0, 0, 0)


cdef class Rounds:
    cdef Arena arena
    cdef Py_ssize_t frames
    cdef int L
    cdef const int8_t[::1] stop
    cdef double[:, ::1] heard

    cdef void look_ahead(self, Py_ssize_t frame, const Rule* rules, int count) noexcept nogil
    cdef bint begin(self, Py_ssize_t frame) noexcept nogil
    cdef void next_round(self, Py_ssize_t frame) noexcept nogil
    cdef Decision decide(self, const Rule* rule, double* answer) noexcept nogil
    cdef check(self)
