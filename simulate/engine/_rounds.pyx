"""The loop over frames, their rounds and the decoders, whatever the family of the link."""

from libc.stdint cimport int16_t, int32_t, int64_t, int8_t
from libc.string cimport memcmp

from simulate._kernels.runtime cimport MAX_SIZE, Arena, must_stop

import numpy as np


cdef packed struct Outcome:     # of one decoder on one frame
    int8_t rounds
    int8_t wrong
    int8_t overflow
    int32_t bits        # wrong ones, where the code has any
    int16_t symbols
    int8_t missed       # whether a real CRC has passed a wrong answer


OUTCOME = np.dtype(
    [("rounds", "i1"), ("wrong", "i1"), ("overflow", "i1"), ("bits", "i4"), ("symbols", "i2")]
    + [("missed", "i1")]
)
DECISION = np.dtype(
    [("ack", "i4"), ("wrong", "i4"), ("overflow", "i4"), ("nodes", "i8")]
    + [("distance", "f8"), ("edge", "f8"), ("bits", "i4"), ("symbols", "i4")],
    align=True,
)


cdef class Rounds:
    """A receiver and some frames. One thread uses it at a time, and it ends once `stop[0]` is set.

    A family's subclass overrides the `cdef` methods.
    """

    def __init__(self, frames, int L, stop):
        if len(stop) != 1:
            raise ValueError("the stop flag does not fit a kernel")
        self.frames, self.L, self.stop, self.arena = frames, L, stop, Arena()
        self.heard = np.zeros((frames, L))

    @property
    def information(self):
        """Mutual information after each round that was heard, frames x L."""
        return np.asarray(self.heard)

    @property
    def stop_flag(self):
        return np.asarray(self.stop)

    @property
    def is_stopped(self):
        return self.stop[0] != 0

    cdef void look_ahead(self, Py_ssize_t frame, const Rule* rules, int count) noexcept nogil:
        """Do any work that the coming frames share."""

    cdef bint begin(self, Py_ssize_t frame) noexcept nogil:
        """Transmit a frame. False ends the loop."""
        return False

    cdef void next_round(self, Py_ssize_t frame) noexcept nogil:
        """Receive its next round."""

    cdef Decision decide(self, const Rule* rule, double* answer) noexcept nogil:
        """What a decoder with this rule makes of the rounds so far."""
        return no_decision()

    cdef check(self):
        """Raise whatever ended the loop early."""

    def decode(self, const Rule[:, ::1] rules):
        """Run decoders x L rules; give outcomes and nodes for the frames finished."""
        cdef Py_ssize_t count = rules.shape[0], frames = self.frames
        cdef Py_ssize_t frame = 0, index, d
        cdef double[MAX_SIZE + 8] answer
        cdef Decision decision
        cdef const Rule* last
        if not count or rules.shape[1] != self.L:
            raise ValueError("each decoder needs one rule a round")
        outcome_array = np.zeros((frames, count), OUTCOME)
        node_array = np.zeros((frames, count, self.L), np.int64)
        cdef Outcome[:, ::1] outcomes = outcome_array
        cdef int64_t[:, :, ::1] nodes = node_array
        cdef Outcome* outcome
        with nogil:
            while frame < frames:
                self.look_ahead(frame, &rules[0, 0], count)
                if not self.begin(frame):
                    break
                for index in range(self.L):
                    self.next_round(frame)
                    last = NULL
                    for d in range(count):
                        outcome = &outcomes[frame, d]
                        if outcome.rounds or must_stop(&self.stop[0]):
                            continue
                        # Most decoders end with the same search, which is run once.
                        if last == NULL or memcmp(last, &rules[d, index], sizeof(Rule)):
                            last = &rules[d, index]
                            decision = self.decide(last, answer)
                        nodes[frame, d, index] = decision.nodes
                        if decision.ack:
                            outcome.rounds = index + 1
                            outcome.wrong = decision.wrong
                            outcome.overflow = decision.overflow
                            outcome.bits, outcome.symbols = decision.bits, decision.symbols
                if must_stop(&self.stop[0]):
                    break
                frame += 1
        self.check()
        return outcome_array[:frame], node_array[:frame]

    def decisions(self, const Rule[:, ::1] rules, int rounds):
        """What each decoder would do after so many rounds, frames x decoders.

        Frames that a stop has left out have no ACK.
        """
        cdef Py_ssize_t count = rules.shape[0], frame, d
        cdef double[MAX_SIZE + 8] answer
        if not count or rules.shape[1] != self.L or not 1 <= rounds <= self.L:
            raise ValueError("each decoder needs one rule a round")
        array = np.zeros((self.frames, count), DECISION)
        cdef Decision[:, ::1] decisions = array
        with nogil:
            for frame in range(self.frames):
                self.look_ahead(frame, &rules[0, 0], count)
                if must_stop(&self.stop[0]) or not self.begin(frame):
                    break
                for _ in range(rounds):
                    self.next_round(frame)
                for d in range(count):
                    decisions[frame, d] = self.decide(&rules[d, rounds - 1], answer)
        self.check()
        return array
