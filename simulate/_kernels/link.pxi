# The frame loops of the ARQ link.

cdef packed struct Outcome:     # of one decoder on one frame
    int8_t rounds
    int8_t wrong
    int8_t overflow
    float near_miss


OUTCOME = np.dtype(
    [("rounds", "i1"), ("wrong", "i1"), ("overflow", "i1"), ("near_miss", "f4")]
)


cdef class FrameLoop(Loop):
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
        transmit(&self.rx, &self.uniform[frame, 0])
        return self.sound()

    cdef void next_round(self, Py_ssize_t frame) noexcept nogil:
        cdef int index = self.rx.rounds, block = index % self.channel.shape[1]
        hear(&self.rx, &self.channel[frame, block, 0, 0], &self.noise[frame, index, 0, 0])
        self.heard[frame, index] = self.rx.information

    def decode(self, const Rule[:, ::1] rules):
        """Run decoders x L rules; give outcomes and nodes for the frames finished."""
        cdef Py_ssize_t count = rules.shape[0], frames = self.uniform.shape[0]
        cdef Py_ssize_t frame = 0, index, d
        cdef double[MAX_SIZE] z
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
                            decision = decide(&self.rx, last, z)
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
