# What the frames and the probes of a lattice link share: a receiver, set up for its code.

cdef class Loop(Rounds):
    """A link and its channels, count x (K or L K) x N x 2M for K blocks a round."""

    cdef const double[:, :, :, ::1] channel

    def __init__(
        self, *, shaping, generator, double snr, channel, int L, int T, int blocks=1,
        bint repeats=False, bint single=True, bint escalates=False, bint shuffles=False,
        bint pruned=False, **link,
    ):
        cdef Receiver* rx = &self.rx
        self.channel = channel
        count, drawn, N, side = channel.shape
        cdef int size = side * T * (1 if repeats else L)
        if (
            side % 2 or not shaping.shape == generator.shape == (size, size)
            or blocks < 1 or T % blocks or drawn not in (blocks, L * blocks)
            or max(N, L, side // 2) > MAX_ANTENNAS
        ):
            raise ValueError("the channels and the lattices do not fit one link")
        gain = root(snr / <double>(side // 2))
        rx.link = Link(side // 2, N, L, T, size, gain, T // blocks, blocks, repeats)
        rx.single, rx.escalates, rx.shuffles = single, escalates, shuffles
        super().__init__(count, **link)
        new_quantiser(&rx.shaping, self.arena, size, size)
        if pruned:
            prune_quantiser(&rx.shaping, self.arena)
        new_basis(&rx.spare, self.arena, size, size)
        rx.spare.loose = True
        new_tree(&rx.spare_tree, self.arena, size)
        new_spectrum(&rx.spectrum, self.arena, N, side // 2)
        new_front_end(&rx.front, self.arena, &rx.link)
        rx.sent = self.arena.zeros(padded(size))
        rx.generator = self.arena.zeros(size * padded(size))
        copy_rows(rx.generator, as_matrix(generator), padded(size))
        copy_rows(rx.shaping.basis.vectors, as_matrix(shaping), padded(size))
        keep_basis(&rx.shaping.basis, False)
        plant(&rx.shaping.tree, &rx.shaping.basis)
        prepare_quantiser(&rx.shaping)
        rx.tolerance = 1e-6 * np.square(generator).sum(axis=1).min()
        rx.shaping.tree.stop = rx.spare_tree.stop = rx.tree.stop

    cdef const double* channel_of(self, Py_ssize_t frame, int index) noexcept nogil:
        """The blocks of a round, one after the other."""
        return &self.channel[frame, index * self.rx.link.blocks % self.channel.shape[1], 0, 0]

    cdef bint sound(self) noexcept nogil:
        return self.rx.transmitter == DONE and not self.rx.broken

    cdef check(self):
        if self.rx.transmitter == OUT_OF_NODES:
            raise NodeBudgetError.of("the transmitter's search", TRANSMITTER_NODES)
        if self.rx.broken:
            raise InputError(
                "a channel left the lattice too ill-conditioned to reduce; lower the SNR"
            )
