# The frames of a lattice link.

cdef class FrameLoop(LatticeRounds):
    """A link and its frames. `uniform` is frames x m, and `noise` frames x L x T x 2N.

    Where the channels are estimates, `error` has theirs for each round and block.
    """

    cdef const double[:, ::1] uniform
    cdef const double[:, :, :, ::1] noise, error
    cdef double* heard_noise

    def __init__(self, *, uniform, channel, noise, grid, error=None, **link):
        self.uniform, self.noise, self.error = uniform, noise, error
        frames, L, T, width = noise.shape
        super().__init__(channel=channel, grid=grid, **link)
        if (uniform.shape, L, T, width, len(channel)) != (
            (frames, self.rx.link.size), self.L, max(grid.lengths), 2 * self.rx.link.N, frames
        ):
            raise ValueError("the frames do not fit the link")
        if error is not None:
            if error.shape != (frames, L * self.rx.link.blocks, *channel.shape[2:]):
                raise ValueError("the errors do not fit the channels")
            self.heard_noise = self.arena.zeros(L * T * width)

    cdef const double* noise_of(self, Py_ssize_t frame, int index) noexcept nogil:
        """A round's noise, plus sqrt(snr / M) E x for the estimate's error E."""
        cdef Link* link = &self.rx.link
        cdef Round* round = &link.round[index]
        cdef int M = link.M, N = link.N, t, n, m
        cdef const double* noise = &self.noise[frame, index, 0, 0]
        cdef const double* x = self.rx.sent + 2 * M * round.column
        cdef const double* row
        cdef double real, imaginary
        if self.heard_noise == NULL:
            return noise
        cdef double* heard = self.heard_noise + 2 * N * self.noise.shape[2] * index
        for t in range(round.span * link.blocks):
            for n in range(N):
                row = &self.error[frame, index * link.blocks + t // round.span, n, 0]
                real = imaginary = 0
                for m in range(M):
                    real += row[2 * m] * x[m] - row[2 * m + 1] * x[M + m]
                    imaginary += row[2 * m] * x[M + m] + row[2 * m + 1] * x[m]
                heard[2 * N * t + n] = noise[2 * N * t + n] + round.gain * real
                heard[2 * N * t + N + n] = noise[2 * N * t + N + n] + round.gain * imaginary
            x += 2 * M
        return heard

    cdef bint begin(self, Py_ssize_t frame) noexcept nogil:
        self.rx.frame = frame
        transmit(&self.rx, &self.uniform[frame, 0])
        return self.sound()

    cdef void next_round(self, Py_ssize_t frame) noexcept nogil:
        cdef int index = self.rx.rounds
        receive_round(&self.rx, self.channel_of(frame, index), self.noise_of(frame, index))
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

    def listen(self):
        """Work out each round's information, and nothing else."""
        cdef Receiver* rx = &self.rx
        cdef Py_ssize_t frame, index
        with nogil:
            for frame in range(self.frames):
                start_frame(&rx.front, &rx.link, self.silence)
                rx.rounds, rx.information = 0, 0
                for index in range(self.L):
                    receive_round(rx, self.channel_of(frame, index), self.silence)
                    self.heard[frame, index] = rx.information

    def systems(self, int rounds):
        """What the searches get after `rounds`: the noises e' and the received bases.

        A third array has the integer matrices that lead from the code's generator to those.
        """
        cdef Receiver* rx = &self.rx
        cdef int size = rx.link.size, i
        cdef Py_ssize_t frame
        if not 1 <= rounds <= self.L:
            raise IndexError("no such round")
        arrays = np.zeros((self.frames, size)), *np.zeros((2, self.frames, size, size))
        cdef double[:, ::1] noise = arrays[0]
        cdef double[:, :, ::1] basis = arrays[1], transform = arrays[2]
        with nogil:
            for frame in range(self.frames):
                if must_stop(&self.stop[0]) or not self.begin(frame):
                    break
                for _ in range(rounds):
                    self.next_round(frame)
                search_tree(rx)
                memcpy(&noise[frame, 0], rx.front.error, 8 * size)
                for i in range(size):
                    memcpy(&basis[frame, i, 0], rx.basis.vectors + i * rx.basis.stride, 8 * size)
                    memcpy(
                        &transform[frame, i, 0], rx.basis.transform + i * rx.basis.stride, 8 * size
                    )
        self.check()
        return arrays

    def short_vectors(self, int rounds, int points, double slack, int64_t max_nodes):
        """Rivals that these frames' channels bring close in `rounds`, as rows.

        Each frame gives the first vector of its reduced basis, and up to twice `points` from the
        ball that holds so many on average. The search is pruned to this `slack`.
        """
        cdef Receiver* rx = &self.rx
        cdef int size = rx.link.size, room = 2 * points, index, k
        cdef Py_ssize_t frame, count = 0
        cdef Tree* tree
        cdef Wanted wanted = Wanted(EVERY, 0, max_nodes, room, room)
        cdef double[:, ::1] found = np.zeros((room + 1, size))
        array = np.empty((self.frames * (room + 1), padded(size)))
        cdef double[:, ::1] vectors = array
        found[0, 0] = 1
        with nogil:
            for frame in range(self.frames):
                start_frame(&rx.front, &rx.link, self.silence)
                rx.frame, rx.rounds = frame, 0
                for index in range(rounds):
                    receive_round(rx, self.channel_of(frame, index), self.silence)
                tree = search_tree(rx)
                wanted.radius = ball_radius(tree.weight, size, points)
                for k in range(1 + pruned_search(tree, wanted, slack, &found[1, 0]).found):
                    if is_upper_half(&found[k, 0], size) and is_other_message(rx, &found[k, 0]):
                        point_of(rx, &found[k, 0], &vectors[count, 0])
                        count += 1
        return array[:count, :size]
