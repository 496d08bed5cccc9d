# The frames of a lattice link.

cdef class FrameLoop(LatticeRounds):
    """A link and its frames. `uniform` is frames x m, and `noise` frames x L x T x 2N."""

    cdef const double[:, ::1] uniform
    cdef const double[:, :, :, ::1] noise
    cdef Py_ssize_t batched      # the first frame that the batch has not looked at

    def __init__(self, *, uniform, channel, noise, bint ahead=True, **link):
        self.uniform, self.noise = uniform, noise
        frames, L, T, width = noise.shape
        super().__init__(channel=channel, L=L, T=T, **link)
        if (uniform.shape, width, len(channel)) != (
            (frames, self.rx.link.size), 2 * self.rx.link.N, frames
        ):
            raise ValueError("the frames do not fit the link")
        if ahead and self.rx.reduces and self.rx.single and self.rx.link.size > FEW_VECTORS:
            new_batch(&self.rx.batch, self.arena, &self.rx.basis)

    cdef bint batch_frame(self, Py_ssize_t frame, const Rule* rules, int count) noexcept nogil:
        """Add the basis of each decoder's first search. False if the batch has no room."""
        cdef Receiver* rx = &self.rx
        cdef int L = rx.link.L, before = rx.batch.count, index, d
        cdef uint64_t left = ~0ULL >> (64 - min(count, 64)), starting
        cdef const Rule* rule
        start_frame(&rx.front, &rx.link, rx.sent)
        rx.frame, rx.rounds, rx.information = frame, 0, 0
        while left and rx.rounds < L:
            index, starting = rx.rounds, 0
            receive_round(rx, self.channel_of(frame, index), &self.noise[frame, index, 0, 0])
            for d in range(min(count, 64)):
                rule = rules + d * L + index
                if rule.search != SKIP and (
                    rx.rounds == L or rx.information >= rx.rate + rule.margin
                ):
                    starting |= left & 1ULL << d
            if starting and rx.batch.count == LANES:
                rx.batch.count = before or LANES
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
            self.batched < self.frames and batch.count < LANES
            and self.batch_frame(self.batched, rules, count)
        ):
            self.batched += 1
        if batch.count > 2:
            reduce_batch(batch, <float>DELTA)

    cdef bint begin(self, Py_ssize_t frame) noexcept nogil:
        self.rx.frame = frame
        transmit(&self.rx, &self.uniform[frame, 0])
        return self.sound()

    cdef void next_round(self, Py_ssize_t frame) noexcept nogil:
        cdef int index = self.rx.rounds
        receive_round(&self.rx, self.channel_of(frame, index), &self.noise[frame, index, 0, 0])
        self.heard[frame, index] = self.rx.information

    def front_end(self, Py_ssize_t frame, int rounds):
        """The signal x, the blocks of B and the noise e' of one frame after `rounds`."""
        cdef Link* link = &self.rx.link
        if not (0 <= frame < self.uniform.shape[0] and 0 <= rounds <= link.L):
            raise IndexError("no such frame or round")
        self.begin(frame)
        self.check()
        for _ in range(rounds):
            self.next_round(frame)
        return (
            np.array(<double[:link.size]>self.rx.sent),
            np.array(<double[:filter_count(link), :2 * link.M, :2 * link.M]>self.rx.front.filters),
            np.array(<double[:link.size]>self.rx.front.error),
        )
