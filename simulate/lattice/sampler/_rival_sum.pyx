"""The density of a mixture of aims at many rivals. `simulate.fading.rivals` has one aim's."""

from libc.math cimport INFINITY, exp, fabs
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    MOST_LIKELY = 16
    RUN = 32


cdef struct Likeliest:
    int least           # the place of the least likely of them
    double[MOST_LIKELY] scores
    int64_t[MOST_LIKELY] rivals


cdef void admit(Likeliest* found, int64_t rival, double score) noexcept nogil:
    cdef int place = found.least
    found.rivals[place], found.scores[place] = rival, score
    for place in range(MOST_LIKELY):
        if found.scores[place] < found.scores[found.least]:
            found.least = place


cdef void rank(
    Likeliest* found, const double* gram, const float[:, :, ::1] ranking
) noexcept nogil:
    """A rival's score is its last row of `ranking`, plus its other rows times the frame's gram."""
    cdef Py_ssize_t rows = ranking.shape[1] - 1, run, row, k
    cdef float[RUN] scores
    cdef float factor, least = -INFINITY
    cdef const float* entries
    cdef int above
    found.least = 0
    for k in range(MOST_LIKELY):
        found.scores[k] = -INFINITY
    for run in range(ranking.shape[0]):
        entries, above = &ranking[run, 0, 0], 0
        for k in range(RUN):
            scores[k] = entries[rows * RUN + k]
        for row in range(rows):
            factor = <float>gram[row]
            for k in range(RUN):
                scores[k] += factor * entries[row * RUN + k]
        for k in range(RUN):
            above += scores[k] > least
        for k in range(RUN if above else 0):
            if scores[k] > least:
                admit(found, run * RUN + k, scores[k])
                least = <float>found.scores[found.least]


cdef inline double bounded_exp(double exponent) noexcept nogil:
    """Sums of e^690 stay finite, and e^-30 is nothing beside the share of true frames."""
    return exp(min(exponent, 690.0)) if exponent > -30 else 0


def rival_density(
    double[:, ::1] grams, double[:, ::1] matched, const int64_t[::1] picked,
    const float[:, :, ::1] ranking, double[:, ::1] forms, double[:, ::1] steps,
    const double[:, ::1] log_shares, const double[::1] tilts,
):
    """For each frame, the sum over its channel's likeliest rivals k, and over the tilts t, of

        share[k, t] exp(-t d) cosh(2 t overlap)     for the channel and the noise, or
        share[k, t] exp(-t (1 - t) d)               for the channel alone, if `matched` is None.

    The noise's overlap with a rival is matched[frame] . steps[k]. The squared distance d is the
    product of grams[frame] with the rival's row of `forms`. `ranking` is in runs of 32 rivals.
    A second array says whether the rival that was `picked` for the frame is one of those.
    """
    cdef Py_ssize_t count = steps.shape[0], frames = grams.shape[0], frame, k, t, place
    cdef double distance, overlap, exponent
    cdef bint with_noise = matched is not None
    cdef Likeliest found
    if (
        np.shape(ranking) != ((count + RUN - 1) // RUN, grams.shape[1] + 1, RUN)
        or np.shape(forms) != (count, grams.shape[1])
    ):
        raise ValueError("the rivals do not fit the frames")
    arrays = np.zeros(frames), np.zeros(frames, np.int8)
    cdef double[::1] density = arrays[0]
    cdef signed char[::1] counts = arrays[1]
    with nogil:
        for frame in range(frames):
            rank(&found, &grams[frame, 0], ranking)
            for place in range(MOST_LIKELY):
                if found.scores[place] == -INFINITY:
                    continue
                k, distance = found.rivals[place], 0
                for t in range(grams.shape[1]):
                    distance += grams[frame, t] * forms[k, t]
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
