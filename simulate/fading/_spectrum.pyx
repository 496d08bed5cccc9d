"""The eigenvalues of a small channel matrix, read and replaced, by Jacobi rotations."""

from libc.math cimport copysign, fabs
from libc.string cimport memset

from simulate._kernels.runtime cimport Arena
from simulate._kernels.vectors cimport root


cdef int new_spectrum(Spectrum* spectrum, Arena arena, int N, int M) except -1:
    spectrum.count, spectrum.length = min(M, N), max(M, N)
    spectrum.rows = <double complex*>arena.zeros(2 * spectrum.count * (M + N))
    return 0


cdef bint make_orthogonal(
    Spectrum* spectrum, double complex* a, double complex* b
) noexcept nogil:
    """Rotate two rows until they are orthogonal. False if they already were."""
    cdef double complex overlap = inner(a, b, spectrum.length), turned
    cdef double left = inner(a, a, spectrum.length).real
    cdef double right = inner(b, b, spectrum.length).real
    cdef double size = root(overlap.real * overlap.real + overlap.imag * overlap.imag)
    cdef int i
    if not size > 1e-14 * root(left * right):
        return False
    cdef double spread = (right - left) / (2 * size)
    cdef double tangent = copysign(1.0, spread) / (fabs(spread) + root(1 + spread * spread))
    cdef double cosine = 1 / root(1 + tangent * tangent)
    for i in range(spectrum.length + spectrum.count):
        turned = b[i] * overlap * (1 / size)
        b[i] = cosine * (tangent * a[i] + turned)
        a[i] = cosine * (a[i] - tangent * turned)
    return True


cdef inline double complex* entry_of(
    double complex* channel, int N, int M, int row, int column
) noexcept nogil:
    """An entry of the channel, or of its transpose when that is the wide one."""
    return channel + (row * M + column if N <= M else column * M + row)


cdef void read_spectrum(
    Spectrum* spectrum, double complex* channel, int N, int M
) noexcept nogil:
    cdef int count = spectrum.count, length = spectrum.length, width = M + N, i, j
    cdef double complex* rows = spectrum.rows
    cdef bint moved
    for i in range(count):
        for j in range(length):
            rows[i * width + j] = entry_of(channel, N, M, i, j)[0]
        for j in range(count):
            rows[i * width + length + j] = 1 if i == j else 0
    for _ in range(50):
        moved = False
        for i in range(count):
            for j in range(i):
                moved |= make_orthogonal(spectrum, rows + i * width, rows + j * width)
        if not moved:
            break
    for i in range(count):
        spectrum.values[i] = inner(rows + i * width, rows + i * width, length).real


cdef void write_spectrum(
    Spectrum* spectrum, double* values, double complex* channel, int N, int M
) noexcept nogil:
    """Give the channel just read new eigenvalues, in the directions that it had."""
    cdef double complex* row
    cdef double complex* entry
    cdef double complex share
    cdef int i, j, k
    memset(<void*>channel, 0, N * M * sizeof(double complex))
    for k in range(spectrum.count):
        row = spectrum.rows + k * (M + N)
        for i in range(spectrum.count):
            share = row[spectrum.length + i].conjugate()
            share = share * root(values[k] / spectrum.values[k])
            for j in range(spectrum.length):
                entry = entry_of(channel, N, M, i, j)
                entry[0] = entry[0] + share * row[j]
        spectrum.values[k] = values[k]


cdef double amplify(Spectrum* spectrum, double* noise, int N, double scale) noexcept nogil:
    """Scale one channel use's noise where it meets the signal, and return its energy there.

    With N > M the rest of it never reaches the decoder, and would only spread the weights.
    """
    cdef double complex* row
    cdef double complex overlap, change
    cdef double energy = 0, norm
    cdef int i, k
    if N == spectrum.count:
        for i in range(2 * N):
            noise[i] *= scale
            energy += noise[i] * noise[i]
        return energy
    for k in range(spectrum.count):
        row = spectrum.rows + k * (N + spectrum.count)
        norm, overlap = inner(row, row, N).real, 0
        for i in range(N):
            overlap = overlap + (noise[i] + 1j * noise[N + i]) * row[i].conjugate()
        for i in range(N):
            change = overlap * row[i] * ((scale - 1) / norm)
            noise[i] += change.real
            noise[N + i] += change.imag
        energy += scale * scale * inner(&overlap, &overlap, 1).real / norm
    return energy
