from libc.stdint cimport uint64_t


cdef void fill_gaussians(double* out, long count, uint64_t* generator) noexcept nogil
