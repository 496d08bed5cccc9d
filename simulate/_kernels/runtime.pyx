"""What every kernel shares: its memory, the way a search is stopped, and the processor."""

cimport cython
from cpython.exc cimport PyErr_Occurred
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport int8_t
from libc.string cimport memset

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    const size_t LEAST_BLOCK = 0;
    #else
    const size_t LEAST_BLOCK = 8192;
    #endif
    #if defined(__x86_64__)
    #define CPU_HAS_AVX2 __builtin_cpu_supports("avx2")
    #define CPU_HAS_AVX512 (__builtin_cpu_supports("avx512f") \
        && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") \
        && __builtin_cpu_supports("avx512vl"))
    #else
    #define CPU_HAS_AVX512 0
    #define CPU_HAS_AVX2 0
    #endif
    """
    const size_t LEAST_BLOCK
    int CPU_HAS_AVX2
    int CPU_HAS_AVX512

cdef extern from "Python.h":
    # Declared without `except`, so that the exception waits for `raise_pending`.
    int run_signal_handlers "PyErr_CheckSignals"() noexcept


def has_avx2():
    return CPU_HAS_AVX2 != 0


def has_avx512():
    return CPU_HAS_AVX512 != 0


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

    cdef void* empty(self, size_t size) except NULL:
        cdef char* block = NULL
        if size >= self.spare:
            self.spare = 0
            if self.count < 64:
                block = <char*>PyMem_RawMalloc(max(size, LEAST_BLOCK) + 64)
            if block == NULL:
                raise MemoryError(f"cannot allocate {size} bytes for a search")
            self.blocks[self.count] = block
            self.count += 1
            # The widest vectors must start at a multiple of 64 bytes.
            self.free, self.spare = block + (-<size_t>block & 63), max(size, LEAST_BLOCK)
        size = min((size + 63) // 64 * 64, self.spare)
        self.free += size
        self.spare -= size
        return self.free - size

    cdef double* zeros(self, size_t count) except NULL:
        return <double*>memset(self.empty(8 * count), 0, 8 * count)

    def __dealloc__(self):
        for i in range(self.count):
            PyMem_RawFree(self.blocks[i])
