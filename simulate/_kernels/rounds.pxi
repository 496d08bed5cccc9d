# The loops over frames and their rounds, whatever the code.

cdef packed struct Outcome:     # of one decoder on one frame
    int8_t rounds
    int8_t wrong
    int8_t overflow
    float near_miss
    int16_t bits        # wrong ones, of a QAM code
    int16_t symbols


cdef packed struct Trace:       # of one stack search
    int64_t first_leaf
    int64_t nodes
    int8_t wrong


OUTCOME = np.dtype(
    [("rounds", "i1"), ("wrong", "i1"), ("overflow", "i1"), ("near_miss", "f4")]
    + [("bits", "i2"), ("symbols", "i2")]
)
TRACE = np.dtype([("first_leaf", "i8"), ("nodes", "i8"), ("wrong", "i1")])


cdef class Rounds:
    """A receiver and some frames. One thread uses it at a time, and it ends once `stop[0]` is set.

    A subclass sets `rx.link` and any `rx.shuffles` first, and overrides the `cdef` methods.
    """

    cdef Arena arena
    cdef Receiver rx
    cdef Py_ssize_t frames
    cdef const int8_t[::1] stop
    cdef double[:, ::1] heard

    def __init__(self, frames, *, double rate, bint reduces, int64_t max_nodes, stop):
        cdef Receiver* rx = &self.rx
        if len(stop) != 1 or not 1 <= max_nodes <= MAX_STACK_NODES:
            raise ValueError("the stop flag or the node budget does not fit a kernel")
        self.frames, self.stop, self.arena = frames, stop, Arena()
        rx.rate, rx.reduces, rx.max_nodes = rate, reduces, max_nodes
        new_basis(&rx.basis, self.arena, rx.link.size, rx.link.size)
        new_tree(&rx.tree, self.arena, rx.link.size)
        new_stack(&rx.stack, self.arena, max_nodes * (BUDGETS - 1 if rx.shuffles else 1))
        rx.tree.stop = &self.stop[0]
        self.heard = np.zeros((frames, rx.link.L))

    @property
    def information(self):
        """Mutual information after each round that was heard, frames x L."""
        return np.asarray(self.heard)

    cdef bint begin(self, Py_ssize_t frame) noexcept nogil:
        return False

    cdef void next_round(self, Py_ssize_t frame) noexcept nogil:
        pass

    cdef Tree* tree(self) noexcept nogil:
        return search_tree(&self.rx)

    cdef bint is_wrong(self, double* z) noexcept nogil:
        return is_wrong(&self.rx, z)

    cdef Decision decide(self, const Rule* rule, double* z) noexcept nogil:
        return decide(&self.rx, rule, z)

    cdef void look_ahead(self, Py_ssize_t frame, const Rule* rules, int count) noexcept nogil:
        pass

    cdef check(self):
        pass

    def decode(self, const Rule[:, ::1] rules):
        """Run decoders x L rules; give outcomes and nodes for the frames finished."""
        cdef Py_ssize_t count = rules.shape[0], frames = self.frames
        cdef Py_ssize_t frame = 0, index, d
        cdef double[MAX_SIZE + 8] z
        cdef Decision decision
        cdef const Rule* last
        if not count or rules.shape[1] != self.rx.link.L:
            raise ValueError("each decoder needs one rule a round")
        outcome_array = np.zeros((frames, count), OUTCOME)
        outcome_array["near_miss"] = -1
        node_array = np.zeros((frames, count, self.rx.link.L), np.int64)
        cdef Outcome[:, ::1] outcomes = outcome_array
        cdef int64_t[:, :, ::1] nodes = node_array
        cdef Outcome* outcome
        with nogil:
            while frame < frames:
                self.look_ahead(frame, &rules[0, 0], count)
                if not self.begin(frame):
                    break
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
                            decision = self.decide(last, z)
                        nodes[frame, d, index] = decision.nodes
                        outcome.near_miss = max(outcome.near_miss, decision.near_miss)
                        if decision.ack:
                            outcome.rounds = index + 1
                            outcome.wrong = decision.wrong
                            outcome.overflow = decision.overflow
                            outcome.bits, outcome.symbols = decision.bits, decision.symbols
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
        cdef double[MAX_SIZE + 8] z
        cdef Receiver* rx = &self.rx
        cdef Py_ssize_t frames = self.frames, frame = 0, index, b
        shape = (frames, biases.shape[0], rx.link.L)
        trace_array = np.zeros(shape, TRACE)
        cleared_array = np.zeros((*shape, depths.shape[0]), np.int64)
        cdef Trace[:, :, ::1] traces = trace_array
        cdef int64_t[:, :, :, ::1] cleared = cleared_array
        cdef Guards guards = Guards(0, &depths[0], NULL, 0, 0)
        cdef int64_t allowed
        cdef Result result
        cdef Rule last
        memset(&last, 0, sizeof(Rule))
        last.search, last.limit, last.guard, last.must_answer = STACK, INFINITY, -1, True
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
                        if rx.escalates and rx.rounds == rx.link.L:
                            result = patient_search(rx, &last, biases[b], z, &guards.reached)
                            guards.first_leaf = result.nodes if result.found else 0
                        else:
                            result = stack_search(
                                self.tree(), &rx.stack, biases[b], allowed, &guards, z
                            )
                        traces[frame, b, index] = Trace(
                            guards.first_leaf,
                            result.nodes,
                            not result.found or self.is_wrong(z),
                        )
                if must_stop(rx.tree.stop):
                    break
                frame += 1
        self.check()
        return trace_array[:frame], cleared_array[:frame]
