"""What the frames and the probes of a lattice link share: a receiver, set up for its code."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from simulate._kernels.matrix cimport as_matrix, copy_rows
from simulate._kernels.runtime cimport DONE, MAX_ANTENNAS, OUT_OF_NODES, must_stop
from simulate._kernels.vectors cimport padded
from simulate.engine._rounds cimport SKIP, STACK, Decision, Rule
from simulate.fading._spectrum cimport new_spectrum
from simulate.lattice.decoders._tree_rounds cimport TreeRounds
from simulate.lattice.receiver._decision cimport BUDGETS, follow_rule, search_with_restarts
from simulate.lattice.receiver._receiver cimport (
    TRANSMITTER_NODES, Link, Receiver, Round, filter_basis, filter_count, is_other_message,
    new_front_end, point_of, receive_round, round_key, search_tree, start_frame, transmit,
)
from simulate.lattice.searches._quantiser cimport new_quantiser, prepare_quantiser, prune_quantiser
from simulate.lattice.searches._reduction cimport (
    DELTA, FEW_VECTORS, LllBatch, add_to_batch, keep_basis, new_basis, new_batch, reduce_batch,
)
from simulate.lattice.searches._sphere cimport (
    EVERY, Result, Tree, Wanted, ball_radius, build_tree, is_upper_half, new_tree, pruned_search,
)

import math

import numpy as np
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError


cdef class LatticeRounds(TreeRounds):
    """A link on its `Grid`, and its channels as count x blocks x N x 2M."""

    def __init__(
        self, *, shaping, generator, double gain, channel, grid, bint single=True,
        bint escalates=False, bint shuffles=False, bint pruned=False, bint reduces=True,
        bint ahead=True, **link,
    ):
        cdef Receiver* rx = &self.rx
        self.channel = channel
        count, drawn, N, side = channel.shape
        cdef int size = side * grid.columns(), L = len(grid.lengths), T = max(grid.lengths)
        if (
            side % 2 or not shaping.shape == generator.shape == (size, size)
            or drawn < grid.channel_count() or max(N, L, side // 2) > MAX_ANTENNAS
        ):
            raise ValueError("the channels and the lattices do not fit one link")
        rx.link.M, rx.link.N, rx.link.L, rx.link.T, rx.link.size = side // 2, N, L, grid.T, size
        rx.link.blocks, rx.link.repeats = grid.blocks, grid.repeats
        rounds = zip(grid.use_columns, grid.lengths, grid.channels, grid.shares, grid.powers)
        for index, (columns, length, channels, share, power) in enumerate(rounds):
            span, amplitude = length // grid.blocks, math.sqrt(gain * power)
            rx.link.round[index] = Round(columns[0], span, channels[0], share, amplitude)
        rx.single, rx.escalates, rx.shuffles = single, escalates, shuffles
        super().__init__(count, L, budgets=BUDGETS - 1 if shuffles else 1, **link)
        rx.rate, rx.reduces, rx.max_nodes = self.rate, reduces, self.max_nodes
        rx.stack = &self.stack
        new_basis(&rx.basis, self.arena, size, size)
        new_tree(&rx.tree, self.arena, size)
        new_quantiser(&rx.shaping, self.arena, size, size)
        if pruned:
            prune_quantiser(&rx.shaping, self.arena)
        new_basis(&rx.spare, self.arena, size, size)
        rx.spare.loose = True
        new_tree(&rx.spare_tree, self.arena, size)
        new_spectrum(&rx.spectrum, self.arena, N, side // 2)
        new_front_end(&rx.front, self.arena, &rx.link)
        if ahead and reduces and single and size > FEW_VECTORS:
            new_batch(&rx.batch, self.arena, &rx.basis)
        self.silence = self.arena.zeros(max(2 * N * T, size))
        rx.sent = self.arena.zeros(padded(size))
        rx.generator = self.arena.zeros(size * padded(size))
        copy_rows(rx.generator, as_matrix(generator), padded(size))
        copy_rows(rx.shaping.basis.vectors, as_matrix(shaping), padded(size))
        keep_basis(&rx.shaping.basis, False)
        build_tree(&rx.shaping.tree, &rx.shaping.basis)
        prepare_quantiser(&rx.shaping)
        rx.tolerance = 1e-6 * np.square(generator).sum(axis=1).min()
        rx.shaping.tree.stop = rx.spare_tree.stop = rx.tree.stop = &self.stop[0]

    cdef const double* channel_of(self, Py_ssize_t frame, int index) noexcept nogil:
        """The blocks of a round, one after the other."""
        return &self.channel[frame, self.rx.link.round[index].channel, 0, 0]

    cdef int rounds_of(self, Py_ssize_t frame) noexcept nogil:
        """The most rounds that a frame may take."""
        return self.L

    cdef bint batch_frame(self, Py_ssize_t frame, const Rule* rules, int count) noexcept nogil:
        """Add the basis of each decoder's first search. False if the batch has no room."""
        cdef Receiver* rx = &self.rx
        cdef int L = rx.link.L, before = rx.batch.count, index, d
        cdef uint64_t left = ~0ULL >> (64 - min(count, 64)), starting
        cdef const Rule* rule
        start_frame(&rx.front, &rx.link, self.silence)
        rx.frame, rx.rounds, rx.information = frame, 0, 0
        while left and rx.rounds < self.rounds_of(frame):
            index, starting = rx.rounds, 0
            receive_round(rx, self.channel_of(frame, index), self.silence)
            for d in range(min(count, 64)):
                rule = rules + d * L + index
                if rule.search != SKIP and (
                    rx.rounds == L or rx.information >= rx.rate + rule.margin
                ):
                    starting |= left & 1ULL << d
            if starting and rx.batch.count == rx.batch.room:
                rx.batch.count = before or rx.batch.room
                return before == 0
            if starting:
                filter_basis(&rx.front, &rx.link, rx.rounds, rx.generator, &rx.basis)
                add_to_batch(&rx.batch, &rx.basis, round_key(rx))
            left &= ~starting
        return True

    cdef void look_ahead(self, Py_ssize_t frame, const Rule* rules, int count) noexcept nogil:
        cdef LllBatch* batch = &self.rx.batch
        if batch.vectors == NULL or 0 < frame < self.batched:
            return
        self.batched, batch.count, batch.sound = frame, 0, 0
        while (
            self.batched < self.frames and batch.count < batch.room
            and self.batch_frame(self.batched, rules, count)
        ):
            self.batched += 1
        if batch.count > batch.room // 4:
            reduce_batch(batch, <float>DELTA)

    cdef Tree* tree(self) noexcept nogil:
        return search_tree(&self.rx)

    cdef bint is_wrong(self, double* z) noexcept nogil:
        return is_other_message(&self.rx, z)

    cdef Decision decide(self, const Rule* rule, double* z) noexcept nogil:
        return follow_rule(&self.rx, rule, z)

    cdef Result last_search(self, double bias, double* z) noexcept nogil:
        cdef Rule rule
        cdef double reached
        memset(&rule, 0, sizeof(Rule))
        rule.search, rule.limit, rule.guard, rule.must_answer = STACK, INFINITY, -1, True
        return search_with_restarts(&self.rx, &rule, bias, z, &reached)

    cdef bint sound(self) noexcept nogil:
        return self.rx.transmitter == DONE and not self.rx.broken

    cdef check(self):
        if self.rx.transmitter == OUT_OF_NODES:
            raise NodeBudgetError.of("the transmitter's search", TRANSMITTER_NODES)
        if self.rx.broken:
            raise InputError(
                "a channel left the lattice too ill-conditioned to reduce; lower the SNR"
            )


include "_frame_loop.pxi"
