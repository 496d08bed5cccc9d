from libc.stdint cimport int8_t

cdef enum:
    MAX_SIZE = 128
    MAX_ANTENNAS = 64
    # A stack keeps two paths a node, and numbers them in 32 bits.
    MAX_STACK_NODES = 1 << 28
    MAX_PATHS = 4096    # of K-best
    # Searches look for a request to stop this often, every few milliseconds.
    POLL_NODES = 1 << 16


cdef enum Status:
    DONE
    OUT_OF_NODES
    RIVAL
    STOPPED


cdef bint must_stop(const volatile int8_t* flag) noexcept nogil
cdef int raise_pending() except -1


cdef class Arena:
    cdef void* blocks[64]
    cdef int count
    cdef char* free
    cdef size_t spare

    cdef void* empty(self, size_t size) except NULL
    cdef double* zeros(self, size_t count) except NULL
