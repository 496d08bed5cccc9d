# What every kernel shares: row operations, memory, and the way a search is stopped.

cimport cython
from cpython.exc cimport PyErr_Occurred
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.math cimport INFINITY, M_LN2, M_PI, NAN, copysign, exp, fabs, floor, isfinite
from libc.math cimport ldexp, lgamma, log, log2
from libc.stdint cimport int8_t, int16_t, int64_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

import numpy as np

from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError

ctypedef fused real:
    float
    double

cdef extern from "vectors.h" nogil:
    float nearest(float x)
    double nearest(double x)
    float root(float x)
    double root(double x)
    void clear(float* out, int stop)
    void clear(double* out, int stop)
    void subtract(float* out, float* a, float* b, float factor, int start, int stop)
    void subtract(double* out, double* a, double* b, double factor, int start, int stop)
    void subtract_eights(double* out, double* a, double* b, double factor, long stop, long size)
    void exchange(float* a, float* b, float factor, int stop)
    void exchange(double* a, double* b, double factor, int stop)
    float dot(float* a, float* b, int start, int stop)
    double dot(double* a, double* b, int start, int stop)
    void combine(double* out, double* weights, double* rows, int count, long stride)
    void combine_inline(double* out, double* weights, double* rows, int count, long stride)
    void reflect(float* rows, float* mirror, float scale, int count, int length, long stride)
    void reflect(double* rows, double* mirror, double scale, int count, int length, long stride)
    double dot_sizes(double* a, double* b, int stop)
    double largest_of(double* row, int stop)
    void mix_pairs(float* rows, float* own, float* other, int count, long stride)
    void mix_pairs(double* rows, double* own, double* other, int count, long stride)
    void dot_each(double* out, double* a, double* rows, int count, int length, long stride)
    void subtract_products(double* out, double* a, double* b, double factor, int stop)
    int place_of_least(double* values, int count)
    int count_bits "__builtin_popcount"(unsigned int bits)
    int lowest_bit "__builtin_ctzll"(uint64_t bits)

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    const size_t LEAST_BLOCK = 0;
    #else
    const size_t LEAST_BLOCK = 8192;
    #endif
    """
    const size_t LEAST_BLOCK

cdef extern from "Python.h":
    # Declared without `except`, so that the exception waits for `raise_pending`.
    int run_signal_handlers "PyErr_CheckSignals"() noexcept


cdef enum:
    MAX_SIZE = 128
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


cdef inline int padded(int length) noexcept nogil:
    return (length + 7) & -8


cdef bint must_stop(const volatile int8_t* flag) noexcept nogil:
    """Read a run's stop flag or, without one, let Ctrl-C through."""
    if flag != NULL:
        return flag[0] != 0
    with gil:
        return PyErr_Occurred() != NULL or run_signal_handlers() != 0


cdef int raise_pending() except -1:
    return -1 if PyErr_Occurred() != NULL else 0


@cython.final
@cython.freelist(2)
cdef class Arena:
    """Owns a kernel's arrays. Small ones share a block, unless a sanitizer is watching."""

    cdef void* blocks[64]
    cdef int count
    cdef char* free
    cdef size_t spare

    cdef void* empty(self, size_t size) except NULL:
        cdef char* block = NULL
        if size >= self.spare:
            self.spare = 0
            if self.count < 64:
                block = <char*>PyMem_RawMalloc(max(size, LEAST_BLOCK) + 16)
            if block == NULL:
                raise MemoryError(f"cannot allocate {size} bytes for a search")
            self.blocks[self.count] = block
            self.count += 1
            # The allocator aligns to 16 bytes; vectors are faster at 32.
            self.free, self.spare = block + (<size_t>block & 16), max(size, LEAST_BLOCK)
        size = min((size + 31) // 32 * 32, self.spare)
        self.free += size
        self.spare -= size
        return self.free - size

    cdef double* zeros(self, size_t count) except NULL:
        return <double*>memset(self.empty(8 * count), 0, 8 * count)

    def __dealloc__(self):
        for i in range(self.count):
            PyMem_RawFree(self.blocks[i])
