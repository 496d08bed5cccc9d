# Random numbers for kernels that cannot know beforehand how many they will need.
#
# Each probe or batch has its own SplitMix64 stream, keyed by a number from numpy's generator.

from libc.math cimport log
from libc.stdint cimport int64_t, uint64_t

from simulate._kernels.vectors cimport lowest_bit, root


ctypedef uint64_t Stream


cdef inline uint64_t draw_bits(Stream* stream) noexcept nogil:
    stream[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = stream[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline double draw_uniform(Stream* stream) noexcept nogil:
    return (<int64_t>(draw_bits(stream) >> 11) + 0.5) / 9007199254740992.0


cdef inline int draw_halvings(Stream* stream) noexcept nogil:
    """At least k with probability 2^-k."""
    return lowest_bit(draw_bits(stream) | (1ULL << 63))


cdef inline void draw_normals(Stream* stream, double* out, int count) noexcept nogil:
    """An even count of Gaussians of variance 1/2, by the polar method."""
    cdef double u, v, square
    cdef int i = 0
    while i < count:
        u, v = 2 * draw_uniform(stream) - 1, 2 * draw_uniform(stream) - 1
        square = u * u + v * v
        if square < 1:
            square = root(-log(square) / square)
            out[i], out[i + 1] = u * square, v * square
            i += 2
