"""A score of a QAM link's frames, from each real symbol's SINR. Each lane holds one frame.

G = A^T A / ridge is the Gram matrix of the real symbols, so its diagonal has their SNRs. A linear
detector gives symbol k the SINR 1 / ((I + G)^-1)_kk - 1. A joint one confuses vectors that differ
by d with a chance of about (1 + c d^T G d / 8)^-8, which stands for exp(-c d^T G d). It gives the
SINR at which a lone symbol would be confused as often as by all d with d_k != 0.

Where the noise is known, each of those SINRs is divided by 1 + u^2, for the noise u along its way.
"""

from libc.math cimport pow
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from simulate._kernels.native cimport REALS, Reals, in_lane, larger, reals, root_of
from simulate._kernels.runtime cimport MAX_SIZE, Arena

import numpy as np

KNOTS = np.outer(2.0 ** np.arange(64), 1 + np.arange(8) / 8).ravel() - 1  # of the SINR


cdef struct Codeword:
    Reals* gram         # its lower triangle
    Reals* matched      # A^T noise, in the same units
    Reals* factor       # L and D of I + G = L D L^T
    Reals* sinrs


cdef inline Reals confusion(Reals exponent) noexcept nogil:
    cdef Reals chance = reals(8) / (reals(8) + exponent)
    chance = chance * chance
    chance = chance * chance
    return chance * chance


cdef inline double looked_up(const double* table, double sinr) noexcept nogil:
    """Between the knots. A double's bits say its octave, and then its eighth of that."""
    cdef double x = min(1 + sinr, 2.0**62) if sinr > 0 else 1
    cdef int64_t bits
    memcpy(&bits, &x, 8)
    cdef long knot = (bits >> 49) - (1023 << 3)
    return table[knot] + (table[knot + 1] - table[knot]) * (bits & (1LL << 49) - 1) * 2.0**-49


cdef void linear_sinrs(Codeword* word, long size) noexcept nogil:
    cdef Reals[MAX_SIZE] inverse, row, solved
    cdef Reals* factor = word.factor
    cdef Reals total, error, noise
    cdef long i, j, k
    for i in range(size):
        solved[i] = word.matched[i]
        for j in range(i + 1):
            row[j] = word.gram[i * size + j]
            for k in range(j):
                row[j] = row[j] - row[k] * factor[j * size + k]
            if j < i:
                factor[i * size + j] = row[j] * inverse[j]
                solved[i] = solved[i] - factor[i * size + j] * solved[j]
        factor[i * size + i] = reals(1) + larger(row[i], reals(0))
        inverse[i] = reals(1) / factor[i * size + i]
    for k in range(size):
        row[k], error, noise = reals(1), inverse[k], inverse[k] * solved[k]
        for i in range(k + 1, size):    # column k of L^-1
            total = reals(0)
            for j in range(k, i):
                total = total - factor[i * size + j] * row[j]
            row[i] = total
            error = error + total * total * inverse[i]
            noise = noise + total * inverse[i] * solved[i]
        # With W = (I + G)^-1: SINR = 1 / W_kk - 1, and u^2 = (W matched)_k^2 / (W_kk (1 - W_kk)).
        total = reals(1) - error
        word.sinrs[k] = total * total / (error * total + noise * noise + reals(1e-300))


cdef sparse_rows(matrix):
    """Where each row starts among the entries that are not 0, and their columns."""
    rows, columns = np.nonzero(matrix)
    return np.searchsorted(rows, np.arange(len(matrix) + 1)).astype("i8"), columns.astype("i8")


cdef class Scorer:
    """`table` has a symbol's worth at the `KNOTS`. A codeword is worth the sum over its symbols.

    The `steps` d have their `rooms`, which say how often each is possible, and c is the `decay`.
    """

    cdef long size
    cdef double decay
    cdef const int64_t[:, ::1] terms    # the column, antenna and symbol of the basis's entries
    cdef const double[:, ::1] values, steps
    cdef const double[::1] table, rooms, products
    cdef const int64_t[::1] entries, entry_starts, symbols, symbol_starts

    def __init__(self, basis, table, steps, rooms, double decay, long width):
        self.size, self.table, self.rooms, self.decay = len(basis), table, rooms, decay
        if self.size > MAX_SIZE or len(table) != 512 or steps.shape != (len(rooms), self.size):
            raise ValueError("the score does not fit the kernel")
        self.terms = np.ascontiguousarray(np.argwhere(basis.T), np.int64)
        self.values = basis.T[basis.T != 0].astype(complex).view(float).reshape(-1, 2)
        # d^T G d from the lower triangle, and the symbols that each d changes.
        forms = np.tril(steps[:, :, None] * steps[:, None] * (2 - np.eye(self.size)))
        forms = forms.reshape(len(steps), self.size**2)
        changed = steps.reshape(len(steps), self.size // width, width).any(axis=2).repeat(width, 1)
        self.products, self.steps = forms[forms != 0], np.ascontiguousarray(steps)
        self.entry_starts, self.entries = sparse_rows(forms)
        self.symbol_starts, self.symbols = sparse_rows(changed)

    cdef void add_antenna(
        self, Codeword* word, const Reals* gains, const Reals* noise, long column
    ) noexcept nogil:
        """What it hears of one use. `gains` and `noise` are complex, as pairs."""
        cdef Reals[MAX_SIZE] real, imaginary
        cdef long size = self.size, i, j
        cdef Reals a, b
        cdef const Reals* gain
        for j in range(size):
            real[j] = imaginary[j] = reals(0)
        for i in range(self.terms.shape[0]):
            if self.terms[i, 0] == column:
                gain, j = gains + 2 * self.terms[i, 1], self.terms[i, 2]
                a, b = reals(self.values[i, 0]), reals(self.values[i, 1])
                real[j] = real[j] + (gain[0] * a - gain[1] * b)
                imaginary[j] = imaginary[j] + (gain[0] * b + gain[1] * a)
        for i in range(size):
            a, b = real[i], imaginary[i]
            word.matched[i] = word.matched[i] + (a * noise[0] + b * noise[1])
            for j in range(i + 1):
                word.gram[i * size + j] = word.gram[i * size + j] + (a * real[j] + b * imaginary[j])

    cdef void joint_sinrs(self, Codeword* word) noexcept nogil:
        """The steps that are not listed count as one, at the geometric mean of the SINRs."""
        cdef Reals[MAX_SIZE] chances
        cdef Reals mean = reals(1), total, noise
        cdef long size = self.size, step, symbol, lane, i
        for i in range(size):
            mean = mean * word.factor[i * size + i]
        for lane in range(REALS):
            in_lane(&mean, lane)[0] = pow(in_lane(&mean, lane)[0], 1.0 / size) - 1
        for i in range(size):
            chances[i] = reals(0.1) * confusion(reals(self.decay) * mean) + reals(1e-300)
        for step in range(self.rooms.shape[0]):
            total = noise = reals(0)
            for i in range(self.entry_starts[step], self.entry_starts[step + 1]):
                total = total + reals(self.products[i]) * word.gram[self.entries[i]]
            for i in range(self.symbol_starts[step], self.symbol_starts[step + 1]):
                symbol = self.symbols[i]
                noise = noise + reals(self.steps[step, symbol]) * word.matched[symbol]
            total = larger(total, reals(1e-100))
            total = total * total / (total + noise * noise)
            total = reals(self.rooms[step]) * confusion(reals(self.decay) * total)
            for i in range(self.symbol_starts[step], self.symbol_starts[step + 1]):
                chances[self.symbols[i]] = chances[self.symbols[i]] + total
        for i in range(size):
            total = reals(1) / root_of(root_of(root_of(chances[i]))) - reals(1)
            word.sinrs[i] = larger(word.sinrs[i], reals(8 / self.decay) * total)

    def scores(
        self, const double[:, :, :, ::1] channel, const double[:, :] amplitudes,
        const double[:, :, :] noise, const int64_t[:, ::1] uses, const double[:, ::1] weights,
    ):
        """The sum of the codewords' worths.

        The arrays are frames x matrices x N x 2M, frames x rounds, and frames x uses x 2N or None.
        `uses` has each one's matrix, column and round. `weights` has its amplitude, and then the
        weight of the codeword that it ends, or 0.
        """
        cdef long count = channel.shape[0], N = channel.shape[2], width = channel.shape[3]
        cdef long size = self.size, first = 0, lanes, lane, frame, use, n, i
        cdef bint has_noise = noise is not None
        cdef Arena arena = Arena()
        cdef Reals* H = <Reals*>arena.zeros(N * width * REALS)
        cdef Reals* heard = <Reals*>arena.zeros(2 * N * REALS)
        cdef Reals* room = <Reals*>arena.zeros(2 * size * (size + 1) * REALS)
        cdef Codeword word = Codeword(
            room, room + size * size, room + size * (size + 1), room + size * (2 * size + 1)
        )
        cdef const double* matrix
        cdef double amplitude, worth
        tops = np.max(uses, axis=0)
        if (
            amplitudes.shape[0] != count or tops[0] >= channel.shape[1]
            or tops[2] >= amplitudes.shape[1]
            or (has_noise and np.shape(noise) != (count, len(uses), 2 * N))
        ):
            raise ValueError("the frames do not fit the score")
        array = np.zeros(count)
        cdef double[::1] scores = array
        with nogil:
            while first < count:
                lanes = min(<long>REALS, count - first)
                for use in range(uses.shape[0]):
                    for lane in range(lanes):
                        frame = first + lane
                        matrix = &channel[frame, uses[use, 0], 0, 0]
                        amplitude = weights[use, 0] * amplitudes[frame, uses[use, 2]]
                        for i in range(N * width):
                            in_lane(H + i, lane)[0] = amplitude * matrix[i]
                        for i in range(2 * N if has_noise else 0):
                            in_lane(heard + i, lane)[0] = noise[frame, use, i]
                    for n in range(N):
                        self.add_antenna(&word, H + n * width, heard + 2 * n, uses[use, 1])
                    if not weights[use, 1]:
                        continue
                    linear_sinrs(&word, size)
                    if self.rooms.shape[0]:
                        self.joint_sinrs(&word)
                    memset(room, 0, size * (size + 1) * sizeof(Reals))
                    for lane in range(lanes):
                        worth = 0
                        for i in range(size):
                            worth += looked_up(&self.table[0], in_lane(word.sinrs + i, lane)[0])
                        scores[first + lane] += weights[use, 1] * worth
                first += lanes
        return array
