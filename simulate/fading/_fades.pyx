"""Weak channels of any Gaussian law, and their densities.

`simulate.fading.fades` builds the tables and explains the two families. A channel here has no
more columns than rows, and its rows are independent.
"""

from libc.math cimport log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from simulate._kernels.draws cimport Stream, draw_normals, draw_uniform
from simulate._kernels.elementary cimport exp_each, largest_entry, log_each
from simulate._kernels.runtime cimport MAX_ANTENNAS, Arena
from simulate._kernels.vectors cimport combine, dot, padded, root
from simulate.fading._information cimport absorb, energy_of, start_triangle
from simulate.fading._spectrum cimport Spectrum, new_spectrum, read_spectrum

import numpy as np


cdef enum:
    MAX_STRENGTHS = 96
    MAX_POWERS = 16


cdef struct Column:     # its law, given the columns before it
    Spectrum spectrum
    double complex[MAX_ANTENNAS] centre
    double complex[MAX_ANTENNAS] offset
    double[MAX_STRENGTHS] means     # of exp(-t u), for each strength t
    double[MAX_POWERS] norms        # the mean of each power's tilt


cdef class Fader:
    """The compiled form of a `Fades`. One thread uses it at a time."""

    cdef double complex[:, ::1] mean, mixing
    cdef double complex[:, :, ::1] centres, forms
    cdef double complex[:, :, :, ::1] factors
    cdef double[::1] spreads, log_norms, strengths
    cdef double[:, :, ::1] shares
    cdef double gain
    cdef int length, count
    cdef Arena arena
    cdef Column first, later    # the first has the same law in every draw
    cdef double complex* triangle
    cdef double complex* square
    cdef double complex* fresh      # what each column adds to those before it
    cdef Stream stream

    def __init__(self, fades):
        self.mean, self.mixing, self.spreads = fades.mean, fades.mixing, fades.spreads
        self.centres, self.factors, self.forms = fades.centres, fades.factors, fades.forms
        self.log_norms, self.strengths, self.shares = fades.log_norms, fades.strengths, fades.shares
        self.gain = fades.gain
        self.length, self.count = fades.mean.shape
        if (
            not self.count <= self.length <= MAX_ANTENNAS or len(fades.strengths) > MAX_STRENGTHS
            or len(fades.shares) > MAX_POWERS
        ):
            raise ValueError("the law does not fit the kernel")
        self.arena = Arena()
        new_spectrum(&self.first.spectrum, self.arena, self.length, self.length)
        new_spectrum(&self.later.spectrum, self.arena, self.length, self.length)
        self.triangle = <double complex*>self.arena.zeros(2 * self.length * self.length)
        self.square = <double complex*>self.arena.zeros(2 * self.length * self.length)
        self.fresh = <double complex*>self.arena.zeros(2 * self.length * self.count)
        start_triangle(self.triangle, self.length, 1 / root(self.gain))
        self.read_column(0, &self.first)

    cdef void draw_shrunk(self, Py_ssize_t part, double complex* channel) noexcept nogil:
        cdef double complex[MAX_ANTENNAS] normal
        cdef double complex entry
        cdef int i, j, k
        for i in range(self.length):
            draw_normals(&self.stream, <double*>&normal[0], 2 * self.count)
            for k in range(self.count):
                entry = self.centres[part, i, k]
                for j in range(self.count):
                    entry = entry + normal[j] * self.factors[part, i, j, k]
                channel[i * self.count + k] = entry

    cdef void shrunk_ratios(self, double complex* channel, double* logs) noexcept nogil:
        cdef double complex* gram = self.square
        cdef int count = self.count, i, j, k
        cdef Py_ssize_t part
        cdef double* form
        cdef double total
        memset(<void*>gram, 0, 16 * count * count)
        for _ in range(self.length):
            for j in range(count):
                for k in range(count):
                    gram[j * count + k] += channel[j].conjugate() * channel[k]
            channel += count
        for part in range(self.forms.shape[0]):
            form, total = <double*>&self.forms[part, 0, 0], self.log_norms[part]
            if count % 2 == 0:
                total += dot(form, <double*>gram, 0, 2 * count * count)
            else:
                for i in range(2 * count * count):
                    total += form[i] * (<double*>gram)[i]
            logs[part] = -total

    cdef void whiten(self, double complex* vector, int step) noexcept nogil:
        """Solve W x = vector in place, where W W^H = I / gain + the columns so far."""
        cdef double complex* column
        cdef int i, j
        for i in range(self.length):
            column = self.triangle + i * self.length
            vector[i * step] = vector[i * step] * (1 / column[i].real)
            for j in range(i + 1, self.length):
                vector[j * step] = vector[j * step] - column[j] * vector[i * step]

    cdef void set_centre(self, int k, Column* law) noexcept nogil:
        cdef int i, j
        for i in range(self.length):
            law.centre[i] = self.mean[i, k]
            for j in range(k):
                law.centre[i] = law.centre[i] + self.fresh[j * self.length + i] * self.mixing[j, k]

    cdef void read_tall_column(self, int k, Column* law, double complex* channel) noexcept nogil:
        """`read_column` without the spectrum, which only a draw needs, and costs length^3.

        With the columns C before it, its mean c, its variances D and A = I / gain + C C^H + t D,
        E exp(-t u) is det A(0) / det A(t) times exp(-t c^H A(t)^-1 c). Both come from the
        triangle of I + R^H R, for R = [C c] with each row over the root of its 1 / gain + t D.
        """
        cdef double complex[MAX_ANTENNAS] row
        cdef double[MAX_STRENGTHS] exponents
        cdef int count = self.strengths.shape[0], i, j, a
        cdef double load, scale, volume, at_zero = 1
        self.set_centre(k, law)
        for j in range(count):
            start_triangle(self.square, k + 1, 1)
            law.means[j], volume = 1, 1
            for i in range(self.length):
                load = (self.spreads[i] * self.mixing[k, k].real) ** 2
                load = 1 + self.gain * self.strengths[j] * load
                scale, law.means[j] = root(self.gain / load), law.means[j] / load
                for a in range(k + 1):
                    row[a] = (channel[i * self.count + a] if a < k else law.centre[i]) * scale
                absorb(self.square, k + 1, &row[0])
            for a in range(k):
                volume *= self.square[a * (k + 2)].real
            at_zero = at_zero if j else volume
            law.means[j] *= (at_zero / volume) ** 2
            exponents[j] = -self.strengths[j] * (self.square[k * (k + 2)].real ** 2 - 1)
        self.set_norms(k, law, &exponents[0])

    cdef void read_column(self, int k, Column* law) noexcept nogil:
        cdef double complex* centre = &law.centre[0]
        cdef double complex* offset = &law.offset[0]
        cdef double complex[MAX_ANTENNAS] whitened
        cdef int length = self.length, i, j
        memset(<void*>self.square, 0, 16 * length * length)
        self.set_centre(k, law)
        for i in range(length):
            whitened[i] = centre[i]
            self.square[i * (length + 1)] = self.spreads[i] * self.mixing[k, k].real
            self.whiten(self.square + i, length)
        self.whiten(&whitened[0], 1)
        read_spectrum(&law.spectrum, self.square, length, length)
        for i in range(length):
            offset[i] = 0
            for j in range(length):
                offset[i] = offset[i] + law.spectrum.rows[(2 * i + 1) * length + j] * whitened[j]
        self.set_means(k, law)

    cdef void set_means(self, int k, Column* law) noexcept nogil:
        """A mode of variance v and mean u gives E exp(-t u) the factor s exp(-t s |u|^2), where
        s = 1 / (1 + t v)."""
        cdef double[MAX_STRENGTHS] exponents
        cdef double* strengths = &self.strengths[0]
        cdef int count = self.strengths.shape[0], i, j
        cdef double stretch, variance, energy
        for j in range(count):
            law.means[j], exponents[j] = 1, 0
        for i in range(self.length):
            variance, energy = law.spectrum.values[i], energy_of(law.offset[i])
            for j in range(count):
                stretch = 1 / (1 + strengths[j] * variance)
                law.means[j] *= stretch
                exponents[j] -= strengths[j] * stretch * energy
        self.set_norms(k, law, &exponents[0])

    cdef void set_norms(self, int k, Column* law, double* exponents) noexcept nogil:
        cdef int count = self.strengths.shape[0], i, j
        exp_each(exponents, count)
        for j in range(count):
            law.means[j] *= exponents[j]
        for i in range(self.shares.shape[0]):
            law.norms[i] = dot(&self.shares[i, k, 0], &law.means[0], 0, count)

    cdef void draw_column(self, double* shares, Column* law, double complex* normal) noexcept nogil:
        """Draw a strength, and then the standard normals behind a column under its tilt."""
        cdef double complex* row
        cdef double complex change
        cdef double* means = &law.means[0]
        cdef int length = self.length, last = self.strengths.shape[0] - 1, j = 0, i
        cdef double goal = draw_uniform(&self.stream) * dot(shares, means, 0, last + 1), stretch
        while j < last and goal >= shares[j] * means[j]:
            goal -= shares[j] * means[j]
            j += 1
        cdef double strength = self.strengths[j]
        draw_normals(&self.stream, <double*>normal, 2 * length)
        for i in range(length):
            row = law.spectrum.rows + 2 * i * length
            stretch, change = root(1 + strength * law.spectrum.values[i]), 0
            for j in range(length):
                change = change + row[j] * normal[j]
            change = (law.offset[i] * (1 / stretch) + change * (1 / (1 + stretch)))
            for j in range(length):
                normal[j] = normal[j] - row[j].conjugate() * change * (strength / stretch)

    cdef double walk(self, Py_ssize_t part, double complex* channel, double* logs) noexcept nogil:
        """Go through the columns, drawing them unless `part` is negative. Gives the information."""
        cdef double complex[MAX_ANTENNAS] column
        cdef double[MAX_STRENGTHS] tilts
        cdef double[MAX_POWERS] ratios
        cdef int length = self.length, strengths = self.strengths.shape[0], i, k
        cdef int powers = self.shares.shape[0]
        cdef double information = 0, scale, growth
        cdef Column* law = &self.first
        start_triangle(self.triangle, length, 1 / root(self.gain))
        memset(logs, 0, 8 * powers)
        memset(&ratios[0], 0, sizeof(ratios))
        for k in range(self.count):
            if k:
                law = &self.later
                if part < 0 and length >= max(4 * k, 8):
                    self.read_tall_column(k, law, channel)
                else:
                    self.read_column(k, law)
            scale = self.mixing[k, k].real
            if part >= 0:
                self.draw_column(&self.shares[part, k, 0], law, &column[0])
                for i in range(length):
                    column[i] = column[i] * (self.spreads[i] * scale)
                    channel[i * self.count + k] = law.centre[i] + column[i]
            scale = 1 / scale if scale else 0
            for i in range(length):
                column[i] = channel[i * self.count + k]
                self.fresh[k * length + i] = (column[i] - law.centre[i]) * scale
            growth = absorb(self.triangle, length, &column[0])
            information += 2 * log(growth)
            for i in range(strengths):
                tilts[i] = -self.strengths[i] * (growth * growth - 1)
            exp_each(&tilts[0], strengths)
            for i in range(powers):
                ratios[i] = dot(&self.shares[i, k, 0], &tilts[0], 0, strengths) / law.norms[i]
            log_each(&ratios[0], powers)
            for i in range(powers):
                logs[i] += ratios[i]
        return information

    def run(self, double complex[:, :, ::1] channel, const int64_t[::1] parts, uint64_t key):
        """Draw each channel from its part, or leave it as it is where that is negative.

        Gives each one's information, and for every part ln of its density over the true one.
        """
        cdef Py_ssize_t shrunk = self.forms.shape[0], total = shrunk + self.shares.shape[0], index
        if (
            (channel.shape[0], channel.shape[1], channel.shape[2])
            != (parts.shape[0], self.length, self.count) or np.max(parts, initial=0) >= total
        ):
            raise ValueError("the channels do not fit the law")
        arrays = np.empty(parts.shape[0]), np.empty((parts.shape[0], total))
        cdef double[::1] information = arrays[0]
        cdef double[:, ::1] logs = arrays[1]
        self.stream = key
        with nogil:
            for index in range(parts.shape[0]):
                if 0 <= parts[index] < shrunk:
                    self.draw_shrunk(parts[index], &channel[index, 0, 0])
                information[index] = self.walk(
                    parts[index] - shrunk, &channel[index, 0, 0], &logs[index, shrunk]
                )
                self.shrunk_ratios(&channel[index, 0, 0], &logs[index, 0])
        return arrays


def mixture_density(
    const double[:, :, ::1] logs, double[:, ::1] members, const int64_t[::1] met, double[::1] shares
):
    """For each frame, the sum over aims of share * the product, over the blocks that it has `met`,
    of the sum over members of (their share in that aim) * (their density over the true one).

    The `logs` of those densities are frames x blocks x members, and `members` is members x aims.
    The aims are padded to a multiple of 4.
    """
    cdef int count = logs.shape[2], aims = met.shape[0], block, k
    cdef Py_ssize_t frame
    cdef double peak
    if np.shape(members) != (count, aims) or shares.shape[0] != aims or aims % 4:
        raise ValueError("the members do not fit the aims")
    cdef Arena arena = Arena()
    cdef double* ratios = arena.zeros(padded(count))
    cdef double* each = arena.zeros(aims)
    cdef double* sums = arena.zeros(aims)
    array = np.empty(logs.shape[0])
    cdef double[::1] density = array
    with nogil:
        for frame in range(logs.shape[0]):
            memset(sums, 0, 8 * aims)
            for block in range(logs.shape[1]):
                for k in range(padded(count)):
                    ratios[k] = logs[frame, block, k] if k < count else 0
                peak = largest_entry(ratios, count)
                for k in range(count):
                    ratios[k] -= peak
                exp_each(ratios, count)
                combine(each, ratios, &members[0, 0], count, aims)
                log_each(each, aims)
                for k in range(aims):
                    sums[k] += each[k] + peak if block < met[k] else 0
            exp_each(sums, aims)
            density[frame] = dot(&shares[0], sums, 0, aims)
    return array
