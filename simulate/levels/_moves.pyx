"""The moves z' = sqrt(1 - b^2) z + b (a new z), which keep the law of white inputs z.

A kind of move is a step b, and a width: all inputs, a quarter of them, or one. Arrays of inputs are
complex, seen as real.
"""

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from simulate._kernels.draws cimport Stream, draw_bits, draw_uniform
from simulate._kernels.gaussians cimport fill_gaussians

import numpy as np

cdef enum:
    ALL
    QUARTER


cdef inline void move(
    double* z, const double* new, const double* kept, const double* fresh, long i
) noexcept nogil:
    z[2 * i] = kept[i] * z[2 * i] + fresh[i] * new[0]
    z[2 * i + 1] = kept[i] * z[2 * i + 1] + fresh[i] * new[1]


cdef class Mover:
    """Input i takes the step b times reach[i], up to 1. Kind 3 j + w has step j and width w."""

    cdef const double[:, ::1] kept, fresh
    cdef double[::1] new
    cdef uint64_t[4] generator
    cdef Stream stream

    def __init__(self, steps, reach, rng):
        fresh = np.minimum(np.outer(steps, reach), 1)
        self.kept, self.fresh, self.new = np.sqrt(1 - fresh**2), fresh, np.empty(2 * len(reach))
        *words, self.stream = rng.integers(2**64, size=5, dtype=np.uint64).tolist()
        self.generator = words
        self.generator[3] |= 1

    cdef void move_one(self, double* z, long kind) noexcept nogil:
        cdef long inputs = self.kept.shape[1], count = (inputs + 3) // 4, i
        cdef const double* kept = &self.kept[kind // 3, 0]
        cdef const double* fresh = &self.fresh[kind // 3, 0]
        if kind % 3 != QUARTER:
            count = inputs if kind % 3 == ALL else 1
        fill_gaussians(&self.new[0], 2 * count, &self.generator[0])
        for i in range(count):
            move(
                z, &self.new[2 * i], kept, fresh,
                i if kind % 3 == ALL else (draw_bits(&self.stream) >> 32) * inputs >> 32,
            )

    def propose(self, const double[:, ::1] white, const int32_t[::1] menu, double[:, ::1] moved):
        """Each row makes a move of a kind that it picks from the menu. Gives those kinds."""
        cdef long row, width = white.shape[1]
        if (
            width != self.new.shape[0] or np.shape(moved) != np.shape(white)
            or not 0 <= np.min(menu) <= np.max(menu) < 3 * self.kept.shape[0]
        ):
            raise ValueError("the moves do not fit the inputs")
        array = np.empty(white.shape[0], np.int32)
        cdef int32_t[::1] kinds = array
        with nogil:
            for row in range(white.shape[0]):
                memcpy(&moved[row, 0], &white[row, 0], 8 * width)
                kinds[row] = menu[<long>(draw_uniform(&self.stream) * menu.shape[0])]
                self.move_one(&moved[row, 0], kinds[row])
        return array

    def swap(self, const double[:, ::1] white, long blocks, long size, double[:, ::1] moved):
        """In each row two of the first blocks, of so many inputs each, change places."""
        cdef long row, one, other
        if np.shape(moved) != np.shape(white) or blocks < 2 or 2 * blocks * size > white.shape[1]:
            raise ValueError("the blocks do not fit the inputs")
        with nogil:
            for row in range(white.shape[0]):
                one = <long>(draw_uniform(&self.stream) * blocks)
                other = (one + 1 + <long>(draw_uniform(&self.stream) * (blocks - 1))) % blocks
                memcpy(&moved[row, 0], &white[row, 0], 8 * white.shape[1])
                memcpy(&moved[row, 2 * size * one], &white[row, 2 * size * other], 16 * size)
                memcpy(&moved[row, 2 * size * other], &white[row, 2 * size * one], 16 * size)


def keep_under(
    double level, double[:, ::1] white, double[::1] scores, const double[:, ::1] moved,
    const double[::1] their_scores,
):
    """Take over the moves that stay under the level."""
    cdef long row, count = white.shape[0]
    if np.shape(moved) != np.shape(white) or not scores.shape[0] == their_scores.shape[0] == count:
        raise ValueError("the moves do not fit the draws")
    with nogil:
        for row in range(count):
            if their_scores[row] < level:
                scores[row] = their_scores[row]
                memcpy(&white[row, 0], &moved[row, 0], 8 * white.shape[1])
