"""Signs s that lean with a tilt t: each has the mean m = t h, cut at 0.8.

h is half the difference that it makes to the loss. So its probability is (1 + s m) / 2.
"""

from libc.stdint cimport int8_t

from simulate._kernels.draws cimport Stream, draw_bits

import numpy as np


cdef inline double mean_sign(double tilt, double half) noexcept nogil:
    return min(max(tilt * half, -0.8), 0.8)


def weigh_losses(const float[:, :, ::1] sides, const float[::1] importance, double[:, ::1] halves):
    """Gives each frame's loss in the mean over both signs, and fills in the h of its vectors."""
    cdef long bits = importance.shape[0], width = bits // halves.shape[1], frame, vector, i
    cdef const float* own
    cdef const float* opposite
    cdef float plus, minus
    cdef double total
    if np.shape(sides)[:2] != (2, halves.shape[0]) or bits > sides.shape[2]:
        raise ValueError("the importance does not fit the losses")
    array = np.empty(halves.shape[0])
    cdef double[::1] means = array
    with nogil:
        for frame in range(halves.shape[0]):
            own, opposite, total = &sides[0, frame, 0], &sides[1, frame, 0], 0
            for vector in range(halves.shape[1]):
                plus = minus = 0
                for i in range(vector * width, (vector + 1) * width):
                    plus += importance[i] * own[i]
                    minus += importance[i] * opposite[i]
                halves[frame, vector] = (plus - minus) / 2
                total += plus + minus
            means[frame] = total / 2
    return array


cdef check(const double[:, ::1] halves, const double[::1] tilts, const int8_t[:, ::1] signs):
    if not halves.shape[0] == tilts.shape[0] == signs.shape[0] or halves.shape[1] > signs.shape[1]:
        raise ValueError("the signs do not fit the losses")


def draw_signs(const double[:, ::1] halves, const double[::1] tilts, int8_t[:, ::1] signs, key):
    """For the frames whose tilt is not 0. The others' noise is as likely as its opposite anyway."""
    cdef Stream stream = key
    cdef long frame, i
    cdef double uniform
    check(halves, tilts, signs)
    with nogil:
        for frame in range(halves.shape[0]):
            for i in range(halves.shape[1] if tilts[frame] else 0):
                uniform = <long>(draw_bits(&stream) >> 11) * 2.0**-52 - 1
                signs[frame, i] = 2 * (uniform < mean_sign(tilts[frame], halves[frame, i])) - 1


def density_of(const double[:, ::1] halves, const double[::1] tilts, const int8_t[:, ::1] signs):
    """Of each frame's signs, over that of fair ones."""
    cdef long frame, i
    cdef double product
    check(halves, tilts, signs)
    array = np.empty(halves.shape[0])
    cdef double[::1] ratios = array
    with nogil:
        for frame in range(halves.shape[0]):
            product = 1
            for i in range(halves.shape[1] if tilts[frame] else 0):
                product *= 1 + signs[frame, i] * mean_sign(tilts[frame], halves[frame, i])
            ratios[frame] = product
    return array


def flip(double[:, :, :, ::1] noise, long index, const int8_t[:, :] signs, long uses):
    """Multiply round `index` of frames x rounds x uses x 2N by the signs, each for so many uses."""
    cdef long width = uses * noise.shape[3], frame, vector, i
    cdef double* entries
    if (
        signs.shape[0] != noise.shape[0] or signs.shape[1] * uses > noise.shape[2]
        or not 0 <= index < noise.shape[1]
    ):
        raise ValueError("the signs do not fit the noise")
    with nogil:
        for frame in range(noise.shape[0]):
            for vector in range(signs.shape[1]):
                entries = &noise[frame, index, vector * uses, 0]
                for i in range(width):
                    entries[i] *= signs[frame, vector]
