# What the loops over frames and over probes share: a receiver, set up for one link.

cdef packed struct Trace:       # of one stack search
    int64_t first_leaf
    int64_t nodes
    int8_t wrong


TRACE = np.dtype([("first_leaf", "i8"), ("nodes", "i8"), ("wrong", "i1")])


cdef class Loop:
    """A link and its channels, count x (1 or L) x N x 2M. One thread uses it at a time.

    A loop ends early once `stop[0]` is set.
    """

    cdef Arena arena
    cdef Receiver rx
    cdef const double[:, :, :, ::1] channel
    cdef const int8_t[::1] stop
    cdef double[:, ::1] heard

    def __init__(
        self, *, shaping, generator, double snr, double rate, bint reduces,
        int64_t max_nodes, channel, int L, int T, stop, bint single=True,
    ):
        cdef Receiver* rx = &self.rx
        self.channel, self.stop = channel, stop
        count, blocks, N, side = channel.shape
        cdef int size = side * T * L
        if (
            side % 2 or not shaping.shape == generator.shape == (size, size)
            or blocks not in (1, L) or len(stop) != 1 or not 1 <= max_nodes <= MAX_STACK_NODES
        ):
            raise ValueError("the channels and the lattices do not fit one link")
        rx.link = Link(side // 2, N, L, T, size, root(snr / <double>(side // 2)))
        rx.rate, rx.reduces, rx.single, rx.max_nodes = rate, reduces, single, max_nodes
        self.arena = Arena()
        new_quantiser(&rx.shaping, self.arena, size, size)
        new_basis(&rx.basis, self.arena, size, size)
        new_tree(&rx.tree, self.arena, size)
        new_stack(&rx.stack, self.arena, max_nodes)
        new_front_end(&rx.front, self.arena, &rx.link)
        rx.sent = self.arena.zeros(padded(size))
        rx.generator = self.arena.zeros(size * padded(size))
        copy_rows(rx.generator, as_matrix(generator), padded(size))
        copy_rows(rx.shaping.basis.vectors, as_matrix(shaping), padded(size))
        keep_basis(&rx.shaping.basis, False)
        plant(&rx.shaping.tree, &rx.shaping.basis)
        prepare_quantiser(&rx.shaping)
        rx.tolerance = 1e-6 * np.square(generator).sum(axis=1).min()
        rx.tree.stop = rx.shaping.tree.stop = &self.stop[0]
        self.heard = np.zeros((count, L))

    @property
    def information(self):
        """Mutual information after each round that was heard, count x L."""
        return np.asarray(self.heard)

    cdef bint sound(self) noexcept nogil:
        return self.rx.transmitter == DONE and not self.rx.broken

    cdef check(self):
        if self.rx.transmitter == OUT_OF_NODES:
            raise NodeBudgetError.of("the transmitter's search", TRANSMITTER_NODES)
        if self.rx.broken:
            raise InputError(
                "a channel left the lattice too ill-conditioned to reduce; lower the SNR"
            )
