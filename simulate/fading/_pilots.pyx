"""The pilots' noise. A frame needs more of it than of anything else, and numpy's normals would
take a quarter of a QAM frame's time."""

from libc.stdint cimport int32_t, uint64_t

from simulate._kernels.draws cimport Stream, draw_bits
from simulate._kernels.elementary cimport log_each
from simulate._kernels.vectors cimport root


cdef enum:
    RUN = 256


cdef void add_run(double* entries, int count, double variance, Stream* stream) noexcept nogil:
    """The polar method: for z uniform in the unit disc, z sqrt(-ln |z|^2 / |z|^2) is standard."""
    cdef double[RUN] real, imaginary, squares, logs
    cdef uint64_t bits
    cdef int k = 0
    while k < RUN:
        bits = draw_bits(stream)
        real[k] = (<int32_t>bits + 0.5) / 2147483648.0
        imaginary[k] = (<int32_t>(bits >> 32) + 0.5) / 2147483648.0
        squares[k] = logs[k] = real[k] * real[k] + imaginary[k] * imaginary[k]
        k += squares[k] < 1
    log_each(&logs[0], RUN)
    for k in range(RUN):
        logs[k] = root(-variance * logs[k] / squares[k])
    for k in range(count):
        entries[2 * k] += real[k] * logs[k]
        entries[2 * k + 1] += imaginary[k] * logs[k]


def add_noise(double complex[::1] entries, double variance, uint64_t key):
    """Add independent complex Gaussians of this variance, in place."""
    cdef Py_ssize_t start = 0, count = entries.shape[0]
    cdef Stream stream = key
    with nogil:
        while start < count:
            add_run(<double*>&entries[start], min(count - start, <long>RUN), variance, &stream)
            start += RUN
