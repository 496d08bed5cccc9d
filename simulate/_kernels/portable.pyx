"""The kernels for any processor."""

include "kernels.pxi"


cdef extern from *:
    """
    #if defined(__x86_64__)
    #define CPU_HAS_AVX2 __builtin_cpu_supports("avx2")
    #else
    #define CPU_HAS_AVX2 0
    #endif
    """
    int CPU_HAS_AVX2


def has_avx2():
    return CPU_HAS_AVX2 != 0
