# The frames of a lattice link.

cdef class FrameLoop(LatticeRounds):
    """A link and its frames. `uniform` is frames x m, and `noise` frames x L x T x 2N."""

    cdef const double[:, ::1] uniform
    cdef const double[:, :, :, ::1] noise

    def __init__(self, *, uniform, channel, noise, **link):
        self.uniform, self.noise = uniform, noise
        frames, L, T, width = noise.shape
        super().__init__(channel=channel, L=L, T=T, **link)
        if (uniform.shape, width, len(channel)) != (
            (frames, self.rx.link.size), 2 * self.rx.link.N, frames
        ):
            raise ValueError("the frames do not fit the link")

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
