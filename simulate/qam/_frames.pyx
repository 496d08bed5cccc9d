"""The frames of a QAM space-time link."""

from libc.stdint cimport int64_t, int8_t
from libc.string cimport memcmp, memcpy, memset

from simulate._kernels.runtime cimport DONE, MAX_SIZE, STOPPED, must_stop
from simulate._kernels.vectors cimport count_bits
from simulate.engine._rounds cimport SKIP, Decision, Rule, no_decision
from simulate.lattice.decoders._tree_rounds cimport TreeRounds, search_lattice
from simulate.lattice.searches._reduction cimport Basis, new_basis
from simulate.lattice.searches._sphere cimport (
    OTHER, Result, Tree, Wanted, babai_point, new_tree, sphere_search,
)
from simulate.qam.detectors._detectors cimport (
    Detector, Grid, System, build_grid_tree, clip_symbols, closest_codeword, factor_system,
    grid_symbols, is_detector, make_room, new_system, path_cost, run_detector,
)

import numpy as np


cdef class QamLoop(TreeRounds):
    """A link and its frames. Complex arrays are seen as real.

    `code` is symbols x columns x M, times sqrt(snr / M). `sent` is frames x symbols, as levels
    counted from 0. Each channel use of each round sends one of the `columns` through one of the
    `blocks`, times its entry of `amplitudes`. `channel` is frames x blocks x N x M, and `noise`
    frames x L x T x 2N, real parts first.
    """

    cdef Detector detector
    cdef const double[:, :, ::1] code
    cdef const int8_t[:, ::1] sent
    cdef const int64_t[:, ::1] columns, blocks
    cdef const double[:, ::1] amplitudes
    cdef const double[:, :, :, ::1] channel, noise
    cdef const int8_t[::1] solvable     # after each round
    cdef double[MAX_SIZE] symbols
    cdef int rounds             # received so far
    cdef double information_so_far
    cdef Basis grid_basis
    cdef Tree grid_tree
    cdef bint reduces
    cdef bint has_tree           # whether `grid_tree` belongs to these rounds

    def __init__(
        self, *, code, int levels, int width, sent, columns, blocks, amplitudes, channel, noise,
        solvable, information, bint reduces, **link,
    ):
        cdef Detector* detector = &self.detector
        self.code, self.sent, self.columns, self.blocks = code, sent, columns, blocks
        self.channel, self.noise, self.solvable = channel, noise, np.array(solvable, np.int8)
        self.amplitudes = amplitudes
        frames, L, T, rows = noise.shape
        size = len(code)
        if (
            (sent.shape, information.shape, len(solvable)) != ((frames, size), (frames, L), L)
            or not columns.shape == blocks.shape == amplitudes.shape == (L, T)
            or len(channel) != frames
            or channel.shape[2:] != (rows // 2, code.shape[2])
            or not 0 <= columns.min() <= columns.max() < code.shape[1]
            or not 0 <= blocks.min() <= blocks.max() < channel.shape[1]
        ):
            raise ValueError("the frames do not fit the link")
        super().__init__(frames, L, **link)
        self.heard, self.reduces = information, reduces
        new_basis(&self.grid_basis, self.arena, size, size)
        new_tree(&self.grid_tree, self.arena, size)
        new_system(&detector.system, self.arena, size, levels, width, L * T * rows)
        detector.system.prior = 6.0 / (levels * levels - 1)
        matrices = code.view(complex)
        detector.system.complex_linear = np.array_equal(1j * matrices[::2], matrices[1::2])
        detector.system.tree.stop = self.grid_tree.stop = &self.stop[0]
        detector.grid.basis, detector.grid.tree = &self.grid_basis, &self.grid_tree
        detector.max_nodes = self.max_nodes

    def decode(self, rules):
        make_room(&self.detector, self.arena, rules)
        return super().decode(rules)

    cdef bint begin(self, Py_ssize_t frame) noexcept nogil:
        cdef System* system = &self.detector.system
        cdef int j
        for j in range(system.size):
            self.symbols[j] = self.sent[frame, j] - system.top
        memset(system.columns, 0, 8 * (system.size + 1) * system.stride)
        system.rows = self.rounds = 0
        return True

    cdef void next_round(self, Py_ssize_t frame) noexcept nogil:
        cdef System* system = &self.detector.system
        cdef int index = self.rounds, M = self.code.shape[2] // 2, N = self.channel.shape[2]
        cdef int start = system.rows, t, i, j, k
        cdef double* received = system.columns + system.size * system.stride
        cdef const double* gains
        cdef const double* entries
        cdef double* column
        cdef double a, b, amplitude
        for t in range(self.columns.shape[1]):
            amplitude = self.amplitudes[index, t]
            for j in range(system.size):
                entries = &self.code[j, self.columns[index, t], 0]
                column = system.columns + j * system.stride + system.rows
                for k in range(M):
                    a, b = amplitude * entries[2 * k], amplitude * entries[2 * k + 1]
                    gains = &self.channel[frame, self.blocks[index, t], 0, 2 * k]
                    for i in range(N if a or b else 0):
                        column[i] += a * gains[2 * M * i] - b * gains[2 * M * i + 1]
                        column[N + i] += a * gains[2 * M * i + 1] + b * gains[2 * M * i]
            system.rows += 2 * N
        memcpy(received + start, &self.noise[frame, index, 0, 0], 8 * (system.rows - start))
        for j in range(system.size):
            column = system.columns + j * system.stride
            for i in range(start, system.rows):
                received[i] += self.symbols[j] * column[i]
        system.ridge, system.solvable, self.has_tree = -1, self.solvable[index], False
        self.rounds, self.information_so_far = index + 1, self.heard[frame, index]

    cdef Tree* tree(self) noexcept nogil:
        cdef System* system = &self.detector.system
        if not self.has_tree:
            build_grid_tree(&self.detector.grid, system, system.prior, self.reduces, NULL)
            self.has_tree = True
        return &self.grid_tree

    cdef void count_errors(self, double* x, Decision* decision) noexcept nogil:
        """Bits carry Gray labels, each real symbol its own."""
        cdef System* system = &self.detector.system
        cdef int last = -1, flipped, j
        for j in range(system.size):
            flipped = <int>(x[j] + system.top) ^ <int>(self.symbols[j] + system.top)
            if flipped:
                decision.bits += count_bits(flipped ^ (flipped >> 1))
                decision.symbols += j // system.width != last
                last = j // system.width
        decision.wrong = decision.bits > 0

    cdef void nearest_codeword(self, double* z, double* x) noexcept nogil:
        grid_symbols(&self.detector.grid, &self.detector.system, z, x)
        clip_symbols(&self.detector.system, x)

    cdef bint is_wrong(self, double* z) noexcept nogil:
        cdef double[MAX_SIZE] x
        self.nearest_codeword(z, &x[0])
        return memcmp(&x[0], &self.symbols[0], 8 * self.detector.system.size) != 0

    cdef Decision decide(self, const Rule* rule, double* x) noexcept nogil:
        cdef double[MAX_SIZE + 8] z
        cdef Decision decision = no_decision()
        cdef double reached
        cdef Result result
        cdef bint checks = self.rounds < self.L and not rule.crc
        if rule.search == SKIP or (checks and self.information_so_far < self.rate + rule.margin):
            return decision
        if is_detector(rule):
            result = run_detector(&self.detector, rule, x)
            self.has_tree = False
        else:
            result = search_lattice(
                self.tree(), &self.stack, self.max_nodes, rule, rule.bias, &z[0], &reached
            )
            if not result.found:
                babai_point(&self.grid_tree, &z[0], x)
            self.nearest_codeword(&z[0], x)
            decision.distance, decision.edge = result.distance, result.distance + max(reached, 0.0)
        decision.nodes = result.nodes
        if result.status != STOPPED:
            self.count_errors(x, &decision)
        decision.ack = result.status == DONE and not (rule.crc and decision.wrong)
        if rule.must_answer:
            decision.ack, decision.overflow = True, result.status != DONE
            decision.wrong |= decision.overflow
        return decision

    def answers(self, const Rule[:, ::1] rules):
        """The levels that one decoder finds in each round, frames x L x symbols."""
        cdef double[MAX_SIZE + 8] x
        cdef System* system = &self.detector.system
        cdef Py_ssize_t frame, index, j
        make_room(&self.detector, self.arena, rules)
        array = np.full((self.frames, self.L, system.size), -1, np.int8)
        cdef int8_t[:, :, ::1] found = array
        for frame in range(self.frames):
            self.begin(frame)
            for index in range(self.L):
                self.next_round(frame)
                if self.decide(&rules[0, index], &x[0]).nodes:
                    for j in range(system.size):
                        found[frame, index, j] = <int8_t>(x[j] + system.top)
        return array

    def rivals(self, double reach, int64_t max_nodes, bint with_lattice=True):
        """From the codeword sent to its closest rival, after each round: frames x L x 2 x symbols.

        The first rival is a codeword, and the second any point of the symbols' lattice. Where the
        search meets none within `reach` of the squared distance of what was sent, it gives 0.
        """
        cdef double[MAX_SIZE + 8] x, z
        cdef System* system = &self.detector.system
        cdef Grid* grid = &self.detector.grid
        cdef Py_ssize_t frame, index, j
        cdef double radius, ridge
        array = np.zeros((self.frames, self.L, 2, system.size))
        cdef double[:, :, :, ::1] steps = array
        with nogil:
            for frame in range(self.frames):
                if must_stop(system.tree.stop):
                    break
                self.begin(frame)
                for index in range(self.L):
                    self.next_round(frame)
                    factor_system(system, system.prior)
                    radius = path_cost(system, &self.symbols[0]) + reach
                    if closest_codeword(system, radius, max_nodes, &self.symbols[0], &x[0]).found:
                        for j in range(system.size):
                            steps[frame, index, 0, j] = x[j] - self.symbols[j]
                    if not with_lattice:
                        continue
                    ridge = system.prior * (1e-6 if system.solvable else 1)
                    build_grid_tree(grid, system, ridge, True, &self.symbols[0])
                    radius = reach
                    for j in range(system.size):
                        z[j] = 0
                        radius += grid.tree.weight[j] * grid.tree.target[j] * grid.tree.target[j]
                    sphere_search(grid.tree, Wanted(OTHER, radius, max_nodes, 0, 1), &z[0])
                    grid_symbols(grid, system, &z[0], &x[0])
                    for j in range(system.size):
                        steps[frame, index, 1, j] = x[j] - self.symbols[j]
        return array
