"""The sequential decoders."""

from libc.math cimport INFINITY, copysign, fabs, floor
from libc.stdint cimport int64_t, int8_t
from libc.string cimport memcpy, memset

from simulate._kernels.runtime cimport (
    DONE, MAX_SIZE, OUT_OF_NODES, POLL_NODES, RIVAL, STOPPED, Arena, must_stop,
)
from simulate._kernels.vectors cimport nearest
from simulate.lattice.searches._sphere cimport Result, Tree

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(void* address)

include "_stack.pxi"
include "_fano.pxi"
