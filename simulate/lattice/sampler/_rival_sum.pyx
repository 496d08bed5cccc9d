"""The densities of aims at many rivals. `steps.py` explains their distances and overlaps."""

from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t

from simulate._kernels.elementary cimport exp_each, largest_entry, sum_of
from simulate._kernels.masks cimport bits_of, larger, less, pack, pack_places
from simulate._kernels.runtime cimport Arena
from simulate._kernels.vectors cimport (
    LANES, Lanes, combine, count_bits, dot, load, root, splat, store,
)

import numpy as np

include "_likeliest.pxi"


cdef enum:
    MOST_TILTS = 8


def gram_rows(const double complex[:, :, :, ::1] channel, const int64_t[::1] blocks, double gain):
    """For each frame, Re + Im of the entries of gain H^H H, for each of these blocks in turn."""
    cdef Py_ssize_t N = channel.shape[2], M = channel.shape[3], frame, b, i, j, k
    cdef double complex entry
    cdef const double complex* H
    if np.max(blocks) >= channel.shape[1]:
        raise ValueError("the frames lack a block")
    array = np.empty((channel.shape[0], blocks.shape[0] * M * M))
    cdef double[:, ::1] rows = array
    with nogil:
        for frame in range(channel.shape[0]):
            for b in range(blocks.shape[0]):
                H = &channel[frame, blocks[b], 0, 0]
                for j in range(M):
                    for k in range(M):
                        entry = 0
                        for i in range(N):
                            entry = entry + H[i * M + j].conjugate() * H[i * M + k]
                        rows[frame, (b * M + j) * M + k] = gain * (entry.real + entry.imag)
    return array


def matched_rows(
    const double complex[:, :, :, ::1] channel, const double[:, :, :, ::1] noise,
    const int64_t[:, ::1] blocks, const int64_t[:, ::1] columns, Py_ssize_t size, double gain,
):
    """For each frame, sqrt(gain) H^H w of each use, added into its column, real parts first."""
    cdef Py_ssize_t N = channel.shape[2], M = channel.shape[3], frame, index, t, i, j
    cdef double complex entry, heard
    cdef double scale = root(gain)
    cdef double* column
    cdef const double complex* H
    if (
        np.max(blocks) >= channel.shape[1] or 2 * M * np.max(columns) >= size
        or noise.shape[0] != channel.shape[0] or noise.shape[1] < blocks.shape[0]
        or noise.shape[2] != blocks.shape[1] or noise.shape[3] != 2 * N
    ):
        raise ValueError("the noise does not fit the frames")
    array = np.zeros((channel.shape[0], size))
    cdef double[:, ::1] rows = array
    with nogil:
        for frame in range(channel.shape[0]):
            for index in range(blocks.shape[0]):
                for t in range(blocks.shape[1]):
                    H = &channel[frame, blocks[index, t], 0, 0]
                    column = &rows[frame, 2 * M * columns[index, t]]
                    for j in range(M):
                        entry = 0
                        for i in range(N):
                            heard.real = noise[frame, index, t, i]
                            heard.imag = noise[frame, index, t, N + i]
                            entry = entry + H[i * M + j].conjugate() * heard
                        column[j] += scale * entry.real
                        column[M + j] += scale * entry.imag
    return array


cdef inline double product(const double* a, const double* b, Py_ssize_t length) noexcept nogil:
    """Of rows without padding."""
    cdef int whole = length & -4, k
    cdef double total = dot(<double*>a, <double*>b, 0, whole)
    for k in range(whole, length):
        total += a[k] * b[k]
    return total


def rival_density(
    double[:, ::1] grams, double[:, ::1] matched, const int64_t[::1] picked,
    const float[:, :, ::1] ranking, double[:, ::1] forms, double[:, ::1] steps,
    const double[:, ::1] log_shares, const double[::1] tilts,
):
    """For each frame, the sum over its channel's likeliest rivals k, and over the tilts t, of

        share[k, t] exp(-t d) cosh(2 t overlap)     for the channel and the noise, or
        share[k, t] exp(-t (1 - t) d)               for the channel alone, if `matched` is None.

    `ranking` is in runs of 32 rivals. A second array says whether the rival that was `picked` for
    the frame is one of those.
    """
    cdef Py_ssize_t count = steps.shape[0], frames = grams.shape[0], frame, k, t, place
    cdef double[2 * MOST_LIKELY * MOST_TILTS] terms
    cdef double distance, overlap
    cdef bint with_noise = matched is not None
    cdef int filled
    cdef Ranker found
    if (
        np.shape(ranking) != ((count + RUN - 1) // RUN, grams.shape[1] + 1, RUN)
        or np.shape(forms) != (count, grams.shape[1]) or tilts.shape[0] > MOST_TILTS
    ):
        raise ValueError("the rivals do not fit the frames")
    cdef Arena arena = Arena()
    found.ranking, found.runs, found.rows = &ranking[0, 0, 0], ranking.shape[0], grams.shape[1]
    cdef Py_ssize_t room = (found.runs + 1) * RUN // 2     # in doubles
    found.peaks = <float*>arena.zeros(TOGETHER * found.runs * LANES // 2)
    found.scores = <float*>arena.zeros(room)
    found.rivals, found.ahead = <int*>arena.zeros(room), <int*>arena.zeros(room)
    arrays = np.zeros(frames), np.zeros(frames, np.int8)
    cdef double[::1] density = arrays[0]
    cdef signed char[::1] counts = arrays[1]
    with nogil:
        for frame in range(frames):
            if frame % TOGETHER == 0:
                find_peaks(&found, &grams[frame, 0], min(<Py_ssize_t>TOGETHER, frames - frame))
            rank(&found, &grams[frame, 0], frame % TOGETHER)
            filled = 0
            for place in range(found.count):
                k = found.rivals[place]
                distance = product(&grams[frame, 0], &forms[k, 0], grams.shape[1])
                counts[frame] |= k == picked[frame]
                if with_noise:
                    overlap = 2 * product(&matched[frame, 0], &steps[k, 0], steps.shape[1])
                for t in range(tilts.shape[0]):
                    if with_noise:
                        terms[filled] = log_shares[k, t] + tilts[t] * (overlap - distance)
                        terms[filled + 1] = log_shares[k, t] - tilts[t] * (overlap + distance)
                    else:
                        terms[filled] = log_shares[k, t] - tilts[t] * (1 - tilts[t]) * distance
                    filled += 1 + with_noise
            density[frame] = sum_of_exps(&terms[0], filled) / (1 + with_noise)
    return arrays


cdef double sum_of_exps(double* row, int count) noexcept nogil:
    """The row becomes its exponentials, and must have room to be padded."""
    cdef int k
    for k in range(count, (count + 3) & -4):
        row[k] = -INFINITY
    exp_each(row, count)
    return sum_of(row, count)


cdef double lower_to_zero(double* row, int count) noexcept nogil:
    """Take its largest entry from a row whose length is a multiple of 4, and give that entry."""
    cdef double peak = largest_entry(row, count)
    cdef int k
    for k in range(count):
        row[k] -= peak
    return peak


cdef inline double log_sum_of_exps(double* row, int count) noexcept nogil:
    cdef double peak = lower_to_zero(row, count)
    return peak + log(sum_of_exps(row, count))


def pick_neighbours(double[:, ::1] grams, double[:, ::1] forms, double slope, double[::1] uniform):
    """For each frame, a column of `forms`, with a chance p in proportion to exp(-slope d)."""
    cdef int count = forms.shape[1], k
    cdef Py_ssize_t frame
    cdef double goal
    if count % 4 or (len(forms), len(uniform)) != (grams.shape[1], grams.shape[0]):
        raise ValueError("the neighbours do not fit the frames")
    cdef Arena arena = Arena()
    cdef double* chances = arena.zeros(count)
    array = np.empty(grams.shape[0], np.int64)
    cdef int64_t[::1] picks = array
    with nogil:
        for frame in range(grams.shape[0]):
            combine(chances, &grams[frame, 0], &forms[0, 0], grams.shape[1], count)
            for k in range(count):
                chances[k] *= -slope
            lower_to_zero(chances, count)
            goal, k = uniform[frame] * sum_of_exps(chances, count), 0
            while k < count - 1 and goal >= chances[k]:
                goal, k = goal - chances[k], k + 1
            picks[frame] = k
    return array


def neighbour_log_ratios(
    double[:, ::1] grams, double[:, ::1] matched, double[:, ::1] forms, double[:, ::1] steps,
    double slope,
):
    """For each frame, ln of the sum of p exp(-d / 4) cosh(overlap) over the neighbours, where p is
    in proportion to exp(-slope d). They are the columns of `forms` and `steps`, a multiple of 4.
    """
    cdef int count = forms.shape[1], k
    cdef Py_ssize_t frame
    if count % 4 or (len(forms), np.shape(steps)) != (grams.shape[1], (matched.shape[1], count)):
        raise ValueError("the neighbours do not fit the frames")
    cdef Arena arena = Arena()
    cdef double* chances = arena.zeros(count)
    cdef double* overlaps = arena.zeros(count)
    cdef double* terms = arena.zeros(2 * count)
    array = np.empty(grams.shape[0])
    cdef double[::1] logs = array
    with nogil:
        for frame in range(grams.shape[0]):
            combine(chances, &grams[frame, 0], &forms[0, 0], grams.shape[1], count)
            combine(overlaps, &matched[frame, 0], &steps[0, 0], matched.shape[1], count)
            for k in range(count):
                terms[k] = overlaps[k] - (slope + 0.25) * chances[k]
                terms[count + k] = terms[k] - 2 * overlaps[k]
                chances[k] *= -slope
            logs[frame] = log_sum_of_exps(terms, 2 * count) - log_sum_of_exps(chances, count)
    return array - log(2)
