cdef void start_triangle(double complex* triangle, int size, double diagonal) noexcept nogil
cdef double absorb(double complex* triangle, int size, double complex* vector) noexcept nogil


cdef inline double energy_of(double complex value) noexcept nogil:
    return value.real * value.real + value.imag * value.imag
