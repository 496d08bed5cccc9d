# The frame loops of the ARQ link.

cdef packed struct Outcome:     # of one decoder on one frame
    int8_t rounds
    int8_t wrong
    int8_t overflow
    float near_miss


cdef packed struct Trace:       # of one stack search
    int64_t first_leaf
    int64_t nodes
    int8_t wrong


OUTCOME = np.dtype(
    [("rounds", "i1"), ("wrong", "i1"), ("overflow", "i1"), ("near_miss", "f4")]
)
TRACE = np.dtype([("first_leaf", "i8"), ("nodes", "i8"), ("wrong", "i1")])


cdef class FrameLoop:
    """A link and its frames. One thread uses it at a time.

    `uniform` is frames x m, `channel` frames x (1 or L) x N x 2M, and `noise`
    frames x L x T x 2N. The loops end early once `stop[0]` is set.
    """

    cdef Arena arena
    cdef Receiver rx
    cdef const double[:, ::1] uniform
    cdef const double[:, :, :, ::1] channel
    cdef const double[:, :, :, ::1] noise
    cdef const int8_t[::1] stop
    cdef double[:, ::1] heard
    cdef Status status

    def __init__(
        self, *, shaping, generator, double snr, double rate, bint reduces,
        int64_t max_nodes, uniform, channel, noise, stop, bint single=True,
    ):
        cdef Receiver* rx = &self.rx
        self.uniform, self.channel, self.noise, self.stop = uniform, channel, noise, stop
        frames, L, T, _ = noise.shape
        _, blocks, N, side = channel.shape
        cdef int size = side * T * L
        if (
            (uniform.shape, noise.shape[3], side % 2) != ((frames, size), 2 * N, 0)
            or not shaping.shape == generator.shape == (size, size)
            or blocks not in (1, L) or len(channel) != frames or len(stop) != 1
            or not 1 <= max_nodes <= MAX_STACK_NODES
        ):
            raise ValueError("the frames and the lattices do not fit one link")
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
        self.heard = np.zeros((frames, L))

    @property
    def information(self):
        """Mutual information after each round of the frames run, frames x L."""
        return np.asarray(self.heard)

    cdef bint begin(self, Py_ssize_t frame) noexcept nogil:
        self.status = transmit(&self.rx, &self.uniform[frame, 0])
        return self.status == DONE and not self.rx.broken

    cdef void next_round(self, Py_ssize_t frame) noexcept nogil:
        cdef int index = self.rx.rounds, block = index % self.channel.shape[1]
        hear(&self.rx, &self.channel[frame, block, 0, 0], &self.noise[frame, index, 0, 0])
        self.heard[frame, index] = self.rx.information

    cdef check(self):
        if self.status == OUT_OF_NODES:
            raise NodeBudgetError.of("the transmitter's search", TRANSMITTER_NODES)
        if self.rx.broken:
            raise InputError(
                "a channel left the lattice too ill-conditioned to reduce; lower the SNR"
            )

    def decode(self, const Rule[:, ::1] rules):
        """Run decoders x L rules; give outcomes and nodes for the frames finished."""
        cdef Py_ssize_t count = rules.shape[0], frames = self.uniform.shape[0]
        cdef Py_ssize_t frame = 0, index, d
        cdef Decision decision
        cdef const Rule* last
        if rules.shape[1] != self.rx.link.L:
            raise ValueError("each decoder needs one rule a round")
        outcome_array = np.zeros((frames, count), OUTCOME)
        outcome_array["near_miss"] = -1
        node_array = np.zeros((frames, count, self.rx.link.L), np.int64)
        cdef Outcome[:, ::1] outcomes = outcome_array
        cdef int64_t[:, :, ::1] nodes = node_array
        cdef Outcome* outcome
        with nogil:
            while frame < frames and self.begin(frame):
                for index in range(self.rx.link.L):
                    self.next_round(frame)
                    last = NULL
                    for d in range(count):
                        outcome = &outcomes[frame, d]
                        if outcome.rounds or must_stop(self.rx.tree.stop):
                            continue
                        # Most decoders end with the same search, which is run once.
                        if last == NULL or memcmp(last, &rules[d, index], sizeof(Rule)):
                            last = &rules[d, index]
                            decision = decide(&self.rx, last)
                        nodes[frame, d, index] = decision.nodes
                        outcome.near_miss = max(outcome.near_miss, decision.near_miss)
                        if decision.ack:
                            outcome.rounds = index + 1
                            outcome.wrong = decision.wrong
                            outcome.overflow = decision.overflow
                if must_stop(self.rx.tree.stop):
                    break
                frame += 1
        self.check()
        return outcome_array[:frame], node_array[:frame]

    def trace(self, const double[::1] biases, const double[::1] depths, int64_t limit):
        """Search every round once for each bias, whatever an earlier round gave.

        Gives the searches (frames x biases x L) and the nodes at which they cleared each
        guard depth. A round in outage is not searched, and round L has no guard or limit.
        """
        cdef double[MAX_SIZE] z
        cdef Receiver* rx = &self.rx
        cdef Py_ssize_t frames = self.uniform.shape[0], frame = 0, index, b
        shape = (frames, biases.shape[0], rx.link.L)
        trace_array = np.zeros(shape, TRACE)
        cleared_array = np.zeros((*shape, depths.shape[0]), np.int64)
        cdef Trace[:, :, ::1] traces = trace_array
        cdef int64_t[:, :, :, ::1] cleared = cleared_array
        cdef Guards guards = Guards(0, &depths[0], NULL, 0, 0)
        cdef int64_t allowed
        cdef Result result
        with nogil:
            while frame < frames and self.begin(frame):
                for index in range(rx.link.L):
                    self.next_round(frame)
                    guards.count, allowed = 0, rx.max_nodes
                    if rx.rounds < rx.link.L:
                        if rx.information < rx.rate:
                            continue
                        guards.count, allowed = depths.shape[0], min(limit, allowed)
                    for b in range(biases.shape[0]):
                        guards.cleared = &cleared[frame, b, index, 0]
                        result = stack_search(
                            search_tree(rx), &rx.stack, biases[b], allowed, &guards, z
                        )
                        traces[frame, b, index] = Trace(
                            guards.first_leaf,
                            result.nodes,
                            not result.found or is_wrong(rx, z),
                        )
                if must_stop(rx.tree.stop):
                    break
                frame += 1
        self.check()
        return trace_array[:frame], cleared_array[:frame]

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
            np.array(<double[:link.L, :2 * link.M, :2 * link.M]>self.rx.front.filters),
            np.array(<double[:link.size]>self.rx.front.error),
        )
