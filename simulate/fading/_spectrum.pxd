from simulate._kernels.runtime cimport MAX_ANTENNAS, Arena


cdef struct Spectrum:
    int count           # min(M, N)
    int length          # max(M, N)
    double complex* rows    # `count` orthogonal vectors, each followed by its rotation
    double[MAX_ANTENNAS] values


cdef int new_spectrum(Spectrum* spectrum, Arena arena, int N, int M) except -1
cdef void read_spectrum(
    Spectrum* spectrum, double complex* channel, int N, int M
) noexcept nogil
cdef void write_spectrum(
    Spectrum* spectrum, double* values, double complex* channel, int N, int M
) noexcept nogil
cdef double amplify(Spectrum* spectrum, double* noise, int N, double scale) noexcept nogil


cdef inline double complex inner(
    double complex* a, double complex* b, int length
) noexcept nogil:
    cdef double complex total = 0
    cdef int i
    for i in range(length):
        total = total + a[i] * b[i].conjugate()
    return total
