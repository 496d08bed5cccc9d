"""The density of a mixture of aims at many rivals. `simulate.fading.rivals` has one aim's."""

from libc.math cimport INFINITY, exp, fabs
from libc.stdint cimport int64_t

from simulate._kernels.vectors cimport combine

import numpy as np

cdef enum:
    MOST_LIKELY = 16
    CHUNK = 256

# A rival is likely by its share times exp(-SLOPE d). Its own aim has 1/4, but some tilts have less.
cdef double SLOPE = 0.17


cdef struct Likeliest:
    int least           # the place of the least likely of them
    double[MOST_LIKELY] scores
    double[MOST_LIKELY] distances
    int64_t[MOST_LIKELY] rivals


cdef void admit(Likeliest* found, int64_t rival, double score, double distance) noexcept nogil:
    cdef int place = found.least
    found.rivals[place], found.scores[place], found.distances[place] = rival, score, distance
    for place in range(MOST_LIKELY):
        if found.scores[place] < found.scores[found.least]:
            found.least = place


cdef inline double bounded_exp(double exponent) noexcept nogil:
    """Sums of e^690 stay finite, and e^-30 is nothing beside the share of true frames."""
    return exp(min(exponent, 690.0)) if exponent > -30 else 0


def rival_density(
    double[:, ::1] grams, double[:, ::1] matched, const int64_t[::1] picked,
    double[:, :, ::1] forms, double[:, ::1] steps, const double[:, ::1] log_shares,
    const double[::1] tilts,
):
    """For each frame, the sum over its channel's likeliest rivals k, and over the tilts t, of

        share[k, t] exp(-t d) cosh(2 t overlap)     for the channel and the noise, or
        share[k, t] exp(-t (1 - t) d)               for the channel alone, if `matched` is None.

    The noise's overlap with a rival is matched[frame] . steps[k]. The squared distance d is the
    product of grams[frame] with the rival's column of `forms`, which come in chunks of 256.
    A second array says whether the rival that was `picked` for the frame is one of those.
    """
    cdef Py_ssize_t count = steps.shape[0], frames = grams.shape[0], frame, chunk, k, t, place
    cdef double[CHUNK] distances
    cdef double[::1] priors = np.array(log_shares[:, 0])
    cdef double distance, overlap, exponent, score, least
    cdef bint with_noise = matched is not None
    cdef Likeliest found
    if np.shape(forms) != ((count + CHUNK - 1) // CHUNK, grams.shape[1], CHUNK):
        raise ValueError("the rivals do not fit the frames")
    arrays = np.zeros(frames), np.zeros(frames, np.int8)
    cdef double[::1] density = arrays[0]
    cdef signed char[::1] counts = arrays[1]
    with nogil:
        for frame in range(frames):
            found.least, least = 0, -INFINITY
            for place in range(MOST_LIKELY):
                found.scores[place] = -INFINITY
            for chunk in range(forms.shape[0]):
                combine(&distances[0], &grams[frame, 0], &forms[chunk, 0, 0], grams.shape[1], CHUNK)
                for k in range(min(<Py_ssize_t>CHUNK, count - chunk * CHUNK)):
                    score = priors[chunk * CHUNK + k] - SLOPE * distances[k]
                    if score > least:
                        admit(&found, chunk * CHUNK + k, score, distances[k])
                        least = found.scores[found.least]
            for place in range(min(<Py_ssize_t>MOST_LIKELY, count)):
                k, distance = found.rivals[place], found.distances[place]
                counts[frame] |= k == picked[frame]
                if with_noise:
                    overlap = 0
                    for t in range(steps.shape[1]):
                        overlap += matched[frame, t] * steps[k, t]
                    overlap = 2 * fabs(overlap)
                for t in range(tilts.shape[0]):
                    if with_noise:
                        exponent = log_shares[k, t] + tilts[t] * (overlap - distance)
                        density[frame] += bounded_exp(exponent) / 2
                        density[frame] += bounded_exp(exponent - 2 * tilts[t] * overlap) / 2
                    else:
                        exponent = log_shares[k, t] - tilts[t] * (1 - tilts[t]) * distance
                        density[frame] += bounded_exp(exponent)
    return arrays
