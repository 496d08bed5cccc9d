"""Importance sampling: turn plain frames into draws from a mixture, and weigh them.

`simulate.lattice.sampler.proposal` builds the mixture and explains it.
"""

from libc.math cimport INFINITY, exp, fabs, floor, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from simulate._kernels.runtime cimport MAX_ANTENNAS, MAX_SIZE, Arena
from simulate._kernels.vectors cimport combine, dot, root
from simulate.fading._spectrum cimport (
    Spectrum, amplify, new_spectrum, read_spectrum, write_spectrum,
)

import numpy as np


cdef enum:
    MAX_CELLS = 4096


cdef packed struct Component:   # `simulate.lattice.sampler.proposal.COMPONENT`
    double share
    int64_t rounds      # the first rounds, which it changes
    int64_t tilt        # a row of the tables, or -1 for the true channel
    double variance     # of the noise, over its true value
    double centre       # of the window on the information of the tilted blocks
    double width
    double gain         # the window multiplies the density by gain * window + floor
    double floor


cdef struct Sums:       # over the first rounds of a frame
    double log_ratio    # the part of log(proposal / true density) that all tilts share
    double information
    double energy       # of the noise that reaches the signal


cdef inline double window(const Component* part, double information) noexcept nogil:
    cdef double offset = (information - part.centre) / part.width
    return exp(-offset * offset / 2)


cdef int cell_at(double* density, int cells, double goal) noexcept nogil:
    """The cell in which the running sum of `density` passes `goal`."""
    cdef double[64] ones
    cdef double total
    cdef int cell = 0, i
    for i in range(64):
        ones[i] = 1
    while cell < cells - 64:
        total = dot(density + cell, &ones[0], 0, 64)
        if goal < total:
            break
        goal -= total
        cell += 64
    while cell < cells - 1 and goal >= density[cell]:
        goal -= density[cell]
        cell += 1
    return cell


cdef class Mixture:
    """The compiled form of a `Proposal`. One thread uses it at a time."""

    cdef const Component[::1] components
    cdef const double[:, :, ::1] polynomials
    cdef const double[::1] strengths, log_norms, centres, log_masses, information
    cdef double log_start, log_step, log_true_norm
    cdef int tries
    cdef Spectrum spectrum

    def __init__(self, proposal):
        self.components = proposal.components
        self.polynomials = proposal.polynomials
        self.strengths, self.log_norms = proposal.strengths, proposal.log_norms
        law = proposal.law
        self.centres, self.log_masses = law.centres, law.log_masses
        self.information = law.information
        self.log_start, self.log_step = law.log_start, law.log_step
        self.log_true_norm, self.tries = proposal.log_true_norm, proposal.tries
        if self.centres.shape[0] > MAX_CELLS or self.centres.shape[0] % 64:
            raise ValueError("the proposal's cells do not fit the kernel")

    cdef double draw_values(self, int tilt, const double* picks, double* values) noexcept nogil:
        """Draw cells one by one from the determinantal law, and a value in each.

        Returns the information of the cells.
        """
        cdef double[MAX_CELLS] density, along
        cdef double[MAX_ANTENNAS][MAX_ANTENNAS] taken
        cdef int count = self.spectrum.count, cells = self.centres.shape[0], i, j, k, cell
        cdef double* rows = <double*>&self.polynomials[tilt, 0, 0]
        cdef double overlap, norm, information = 0
        memcpy(&density[0], rows + count * cells, 8 * cells)
        for k in range(count):
            cell = cell_at(density, cells, picks[2 * k] * (count - k))
            information += self.information[cell]
            values[k] = exp(self.log_start + (cell + picks[2 * k + 1]) * self.log_step)
            if k == count - 1:
                break
            # Later cells see only what is orthogonal to this cell's polynomials.
            for j in range(count):
                taken[k][j] = rows[j * cells + cell]
            for i in range(k + 1):
                overlap = 0
                for j in range(count):
                    overlap += taken[k][j] * taken[i][j]
                norm = 1 / root(overlap) if i == k else 1
                for j in range(count):
                    taken[k][j] *= norm
                    taken[k][j] -= overlap * taken[i][j] if i < k else 0
            combine(&along[0], &taken[k][0], rows, count, cells)
            for j in range(cells):
                density[j] -= along[j] * along[j]
        return information

    cdef void draw_in_window(
        self, const Component* part, int blocks, const double* picks, double* values
    ) noexcept nogil:
        """Draw the blocks' eigenvalues until the window accepts them or the tries run out."""
        cdef int count = self.spectrum.count, k
        cdef double information
        for _ in range(self.tries):
            information = 0
            for k in range(blocks):
                information += self.draw_values(part.tilt, picks, values + k * count)
                picks += 2 * count
            if picks[0] < window(part, information):
                return
            picks += 1

    cdef double log_ratio(self, double* information) noexcept nogil:
        """One block's term of `Sums.log_ratio`; its information is added on the way."""
        cdef int[MAX_ANTENNAS] cells
        cdef double* values = self.spectrum.values
        cdef int excess = self.spectrum.length - self.spectrum.count, i, j
        cdef double total = self.log_true_norm, position, gap
        for i in range(self.spectrum.count):
            position = floor((log(values[i]) - self.log_start) / self.log_step)
            if not 0 <= position < self.centres.shape[0]:
                return -INFINITY
            cells[i] = <int>position
            information[0] += self.information[cells[i]]
            total += self.log_masses[cells[i]] - log(self.log_step)
            total += values[i] - (excess + 1) * log(values[i])
            for j in range(i):
                gap = self.centres[cells[i]] - self.centres[cells[j]]
                total += 2 * log(fabs(gap / (values[i] - values[j])))
        return total

    cdef const Component* choose(self, double pick) noexcept nogil:
        cdef Py_ssize_t k = 0
        while k < self.components.shape[0] - 1 and pick >= self.components[k].share:
            pick -= self.components[k].share
            k += 1
        return &self.components[k]

    cdef double weight(self, Sums* sums, int blocks, int samples) noexcept nogil:
        """The true density over the mixture's. `samples` counts a round's complex noise.

        With I the information, E the noise's energy and n its samples, a component adds
        share * (gain * window(I) + floor) * exp(-z I) / norm * exp(E (1 - 1 / v)) / v^n.
        """
        cdef const Component* part
        cdef double total = 0, exponent, share
        cdef int k, tilted
        for k in range(self.components.shape[0]):
            part = &self.components[k]
            share = part.share
            exponent = sums[part.rounds].energy * (1 - 1 / part.variance)
            exponent -= part.rounds * samples * log(part.variance)
            if part.tilt >= 0:
                tilted = min(<int>part.rounds, blocks)
                exponent += sums[tilted].log_ratio - tilted * self.log_norms[part.tilt]
                exponent -= self.strengths[part.tilt] * sums[tilted].information
                share *= part.gain * window(part, sums[tilted].information) + part.floor
            total += share * exp(exponent)
        return 1 / total

    def apply(
        self,
        const double[:, ::1] picks,
        double complex[:, :, :, ::1] channel,
        double[:, :, :, ::1] noise,
        bint draws=True,
    ):
        """Give each frame's weight. With `draws`, first change `channel` and `noise` in place."""
        cdef Sums[MAX_ANTENNAS + 1] sums
        cdef double[MAX_SIZE] values
        cdef int blocks = channel.shape[1], N = channel.shape[2], M = channel.shape[3]
        cdef int L = noise.shape[1], T = noise.shape[2], count = min(M, N), tilted, k, t
        cdef Py_ssize_t frames = picks.shape[0], frame
        cdef const Component* part
        cdef Component unchanged = Component(1, 0, -1, 1, 0, 0, 0, 1)
        cdef double complex* matrix
        cdef double scale
        if (
            not frames == channel.shape[0] == noise.shape[0] or noise.shape[3] != 2 * N
            or (draws and picks.shape[1] != 1 + self.tries * (2 * count * blocks + 1))
            or max(M, N, L) > MAX_ANTENNAS or count * blocks > MAX_SIZE
            or self.polynomials.shape[1] != count + 1 or blocks > L
        ):
            raise ValueError("the frames do not fit the proposal")
        cdef Arena arena = Arena()
        new_spectrum(&self.spectrum, arena, N, M)
        array = np.empty(frames)
        cdef double[::1] weights = array
        sums[0] = Sums(0, 0, 0)
        with nogil:
            for frame in range(frames):
                part = self.choose(picks[frame, 0]) if draws else &unchanged
                tilted = min(<int>part.rounds, blocks) if part.tilt >= 0 else 0
                if tilted:
                    self.draw_in_window(part, tilted, &picks[frame, 1], values)
                for k in range(L):
                    sums[k + 1] = sums[k]
                    if k < blocks:
                        matrix = &channel[frame, k, 0, 0]
                        read_spectrum(&self.spectrum, matrix, N, M)
                        if k < tilted:
                            write_spectrum(&self.spectrum, &values[k * count], matrix, N, M)
                        sums[k + 1].log_ratio += self.log_ratio(&sums[k + 1].information)
                    scale = root(part.variance) if k < part.rounds else 1
                    for t in range(T):
                        sums[k + 1].energy += amplify(
                            &self.spectrum, &noise[frame, k, t, 0], N, scale
                        )
                weights[frame] = self.weight(sums, blocks, T * count)
        return array
