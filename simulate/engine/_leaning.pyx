"""Each vector of a frame takes one of K equally likely sides, and leans with a tilt t.

A side whose loss is d over the vector's mean gets the probability (1 + t d) / K. The tilt is cut so
that none loses more than 0.8 of its probability.
"""

from libc.stdint cimport int8_t

from simulate._kernels.draws cimport Stream, draw_uniform

import numpy as np


cdef inline double cut_tilt(double tilt, const float* deviations, long count) noexcept nogil:
    cdef float least = deviations[0]
    cdef long side
    for side in range(1, count):
        least = min(least, deviations[side])
    return tilt if tilt * least >= -0.8 else -0.8 / least


def weigh_losses(
    const float[:, :, ::1] losses, const float[::1] importance, float[:, :, ::1] deviations
):
    """From sides x frames x bits, it fills in the d of frames x vectors x sides.

    Gives the mean and variance of each frame's loss, and by how much it could pass that mean.
    """
    cdef long count = losses.shape[0], vectors = deviations.shape[1], bits = importance.shape[0]
    cdef long width = bits // vectors, frame, vector, side, i
    cdef const float* lost
    cdef float* each
    cdef float total, mean, most
    cdef double means, squares, room
    if np.shape(losses)[:2] != (deviations.shape[2], len(deviations)) or bits > losses.shape[2]:
        raise ValueError("the importance does not fit the losses")
    array = np.empty((3, deviations.shape[0]))
    cdef double[:, ::1] found = array
    with nogil:
        for frame in range(deviations.shape[0]):
            means = squares = room = 0
            for vector in range(vectors):
                each, mean, most = &deviations[frame, vector, 0], 0, 0
                for side in range(count):
                    lost, total = &losses[side, frame, 0], 0
                    for i in range(vector * width, (vector + 1) * width):
                        total += importance[i] * lost[i]
                    each[side] = total
                    mean += total
                mean, total = mean / count, 0
                for side in range(count):
                    each[side] -= mean
                    total += each[side] * each[side]
                    most = max(most, each[side])
                means, squares, room = means + mean, squares + total, room + most
            found[0, frame], found[1, frame], found[2, frame] = means, squares / count, room
    return array


cdef check(const float[:, :, ::1] deviations, const double[::1] tilts, const int8_t[:, ::1] sides):
    if not len(deviations) == len(tilts) == len(sides) or deviations.shape[1] > sides.shape[1]:
        raise ValueError("the sides do not fit the losses")


def draw_sides(
    const float[:, :, ::1] deviations, const double[::1] tilts, int8_t[:, ::1] sides, key
):
    """For the frames whose tilt is not 0. The others were as likely to be drawn on any side."""
    cdef Stream stream = key
    cdef long count = deviations.shape[2], frame, vector, side, passed
    cdef const float* each
    cdef double left, tilt
    check(deviations, tilts, sides)
    with nogil:
        for frame in range(deviations.shape[0]):
            for vector in range(deviations.shape[1] if tilts[frame] else 0):
                each, left, passed = &deviations[frame, vector, 0], count * draw_uniform(&stream), 0
                tilt = cut_tilt(tilts[frame], each, count)
                for side in range(count - 1):
                    left -= 1 + tilt * each[side]
                    passed += left >= 0
                sides[frame, vector] = passed


def density_of(
    const float[:, :, ::1] deviations, const double[::1] tilts, const int8_t[:, ::1] sides
):
    """Of each frame's sides, over that of equally likely ones."""
    cdef long count = deviations.shape[2], frame, vector
    cdef const float* each
    cdef double product
    check(deviations, tilts, sides)
    array = np.empty(deviations.shape[0])
    cdef double[::1] ratios = array
    with nogil:
        for frame in range(deviations.shape[0]):
            product = 1
            for vector in range(deviations.shape[1] if tilts[frame] else 0):
                each = &deviations[frame, vector, 0]
                product *= 1 + cut_tilt(tilts[frame], each, count) * each[sides[frame, vector]]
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
