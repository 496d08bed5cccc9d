"""Probes: the probability of a wrong ACK, from the rivals of right answers.

A wrong ACK is a pair of lattice points: the accepted one, and the one that was sent. A probe
is a channel, a round, and a few noises e' from a known law q. Each noise meets such pairs in
two ways. If the receiver accepts the origin, any rival may have been the point sent. If it
accepts a wrong point, the origin was. Either way the pair adds p(sent) / (q(accepted) +
q(sent)), its *worth*, so that each counts once on average. docs/reference/sampling.md has the
derivation. A probe goes through these steps:

1. `begin` hears its rounds in silence, which gives the filter B and the information.
2. `_moves.pxi` finds the short vectors towards which some noises are moved.
3. `_noises.pxi` draws each e', and with `_signals.pxi` a signal x that goes with it.
4. Each round up to the probe's own is decoded, and the earlier ones must all send NACK.
5. `_worth.pxi` gives an ACK its worth, from the rivals that the walk of `_rivals.pxi` meets.
"""

from libc.math cimport INFINITY, M_LN2, M_LOG2E, M_PI, copysign, exp, ldexp, lgamma, log
from libc.stdint cimport int64_t, int8_t, uint64_t
from libc.string cimport memcmp, memcpy, memset

from simulate._kernels.draws cimport Stream, draw_bits, draw_halvings, draw_normals, draw_uniform
from simulate._kernels.runtime cimport DONE, MAX_ANTENNAS, MAX_SIZE, must_stop
from simulate._kernels.vectors cimport (
    combine, dot, nearest, padded, root, subtract, subtract_eights,
)
from simulate.engine._rounds cimport Decision, Rule
from simulate.fading._spectrum cimport Spectrum, new_spectrum, read_spectrum
from simulate.lattice.decoders._tree_rounds cimport Trace
from simulate.lattice.receiver._decision cimport follow_rule
from simulate.lattice.receiver._frames cimport LatticeRounds
from simulate.lattice.receiver._receiver cimport (
    TRANSMITTER_NODES, Link, Receiver, aim_tree, is_other_message, point_of, receive_round,
    search_tree, start_frame,
)
from simulate.lattice.searches._quantiser cimport is_past_a_facet, leaves_cell
from simulate.lattice.searches._reduction cimport Basis, log_volume
from simulate.lattice.searches._sequential cimport Guards, stack_search
from simulate.lattice.searches._sphere cimport (
    EVERY, Result, Tree, Wanted, ball_radius, halved_search, has_moved, set_target,
)

import numpy as np
from simulate.engine._rounds import DECISION
from simulate.lattice.decoders._tree_rounds import TRACE

include "_signals.pxi"
include "_moves.pxi"
include "_rivals.pxi"


cdef enum:
    MAX_NOISES = 64


cdef double PLAIN_NOISE = 0.15     # `simulate.lattice.sampler.probes.PLAIN_NOISE`
# A noise's weight grows as exp(x / 2) where the rival is further by x. This outweighs that.
cdef double FURTHER_SLOPE = 0.7
# Tests of the shaping cell for each search that a noise earns. A search costs a thousand of them.
cdef double CELL_EFFORT = 100


cpdef enum Counted:
    ALL_ERRORS
    ITS_RIVAL       # only an answer that is the rival which the probe was aimed at
    OVERFLOW        # only a search that runs out of nodes


cdef packed struct Aim:     # `simulate.lattice.sampler.probes.AIM`
    int64_t rounds
    uint64_t key
    double shape            # of the gamma law of the noises' energy
    double scale
    double top              # at which that law is cut off
    double log_norm         # ln of the gamma law's constant over the Gaussian law's
    # Exact searches for a rival at the edge of what was cleared. If only some errors count, it is
    # the searches for each unit of a noise's weight.
    double effort
    double reach            # rivals this far past that edge are nearly sure to be met
    double depth            # by which the point accepted must beat the one sent; -1 for no moves
    double margin           # bits over outage, under which the probe is worth nothing
    int64_t counts          # a `Counted`
    int64_t noises          # how many of its row of energies it uses


cdef struct Prober:
    Receiver* rx
    Cell cell
    Spectrum spectrum
    Modes first_modes       # of the first fading block
    Modes later_modes       # of any other, while its estimate is drawn
    Aim aim
    const double* rival     # that the channel was aimed at
    Moves moves
    double[MAX_ANTENNAS] information    # after each round

    # For each noise of the probe:
    uint64_t[MAX_NOISES] noise_keys     # starts the random numbers of its walk
    double[MAX_NOISES] screened_weights     # where only some errors count: what one of those adds
    double* noise_vectors   # e'
    double* signals         # x, without the first block's estimate
    double* earlier         # under Chase combining, x less each round's estimate of it
    double* round_noise     # room for the noise w of one round

    # For the round under way:
    double[MAX_SIZE] walk_bias
    bint walk_is_ready      # whether that, and the moves' overlaps, belong to this round's tree
    bint shares_walk        # whether one walk serves all searches of a noise, whatever their edges

    # For the noise under way:
    int noise
    Stream stream
    Seen from_origin
    double walk_edge        # the squared distance up to which the receiver had ruled out rivals
    double search_worth     # a pair's worth that earns one exact search of the shaping cell
    double walk_total       # the worth of the rivals met so far
    double rivals_worth     # that of all, or -1 before the walk


include "_worth.pxi"
include "_noises.pxi"


cdef class ProbeLoop(LatticeRounds):
    """A link and its probes. `channel` is as for frames, and `energy` is probes x noises.

    `facets` are some of the shaping cell's. They only spare searches, and may be none.
    """

    cdef Prober prober
    cdef const Aim[::1] aims
    cdef const double[:, ::1] energy, rivals
    cdef const float[:, :, ::1] facets

    def __init__(self, *, aims, energy, rivals, facets, channel, grid, **link):
        cdef Prober* prober = &self.prober
        super().__init__(channel=channel, grid=grid, **link)
        self.aims, self.energy, self.rivals, self.facets = aims, energy, rivals, facets
        cdef int M = self.rx.link.M, N = self.rx.link.N, size = self.rx.link.size, L = self.L
        if (
            not len(aims) == len(energy) == len(channel) or energy.shape[1] > MAX_NOISES
            or rivals.shape != (len(aims), size) or facets.shape[1:] != (size, 32)
            or not grid.is_even
            or not np.isin(aims["noises"], range(1, energy.shape[1] + 1)).all()
            or not np.isin(aims["rounds"], range(1, L + 1)).all()
        ):
            raise ValueError("the probes do not fit the link")
        cdef double volume = log_volume(self.rx.shaping.basis.factor, size, 2 * padded(size))
        prober.rx = &self.rx
        prober.cell.log_density = size / 2.0 * log(M_PI) - volume
        prober.cell.radius = exp(2 * (volume + lgamma(size / 2.0 + 1)) / size) / M_PI
        prober.cell.runs = len(facets)
        prober.cell.facets = &self.facets[0, 0, 0] if len(facets) else NULL
        new_spectrum(&prober.spectrum, self.arena, N, M)
        prober.first_modes.axes = self.arena.zeros(4 * M * M)
        prober.later_modes.axes = self.arena.zeros(4 * M * M)
        prober.noise_vectors = self.arena.zeros(MAX_NOISES * padded(size))
        prober.signals = self.arena.zeros(MAX_NOISES * padded(size))
        if self.rx.link.repeats:
            prober.earlier = self.arena.zeros(MAX_NOISES * L * padded(size))
            prober.round_noise = self.arena.zeros(2 * N * grid.T)

    cdef int rounds_of(self, Py_ssize_t probe) noexcept nogil:
        return self.aims[probe].rounds

    cdef bint begin(self, Py_ssize_t probe) noexcept nogil:
        """Hear the probe's rounds, and draw its noises and the signals that go with them.

        It gives False for a channel so weak that the probe is worth nothing.
        """
        cdef Prober* prober = &self.prober
        cdef Receiver* rx = &self.rx
        cdef int blocks = self.channel.shape[1], index, noise
        prober.aim = self.aims[probe]
        prober.stream = prober.aim.key
        start_frame(&rx.front, &rx.link, self.silence)
        rx.frame, rx.rounds, rx.information = probe, 0, 0
        for index in range(prober.aim.rounds):
            receive_round(rx, self.channel_of(probe, index), self.silence)
            self.heard[probe, index] = prober.information[index] = rx.information
        if rx.information < rx.rate + prober.aim.margin:
            return False
        prober.moves.count, prober.moves.share = 0, 0
        prober.rival = &self.rivals[probe, 0]
        if prober.aim.counts == ITS_RIVAL:
            choose_lone_moves(&prober.moves, rx, prober.rival)
        elif prober.aim.depth >= 0:
            choose_moves(&prober.moves, rx, prober.rival, prober.aim.depth)
        for noise in range(prober.aim.noises):
            draw_noise(prober, noise, self.energy[probe, noise])
        read_modes(&prober.first_modes, &prober.spectrum, self.channel_of(probe, 0), &rx.link)
        for index in range(1, (1 if rx.link.repeats else rx.rounds) * rx.link.blocks):
            add_block_estimates(prober, index, &self.channel[probe, index % blocks, 0, 0])
        for noise in range(prober.aim.noises):
            prober.screened_weights[noise] = (
                1 if prober.aim.counts == ALL_ERRORS else screen(prober, noise)
            )
        return True

    def decode(self, const Rule[:, ::1] rules):
        """Each decoder's estimate of P(wrong answer in the probe's round), for the probes finished.

        The decoders share the reduction, and a walk where theirs are the same. So none of them
        changes the result of another.
        """
        cdef double[MAX_SIZE] z
        cdef Prober* prober = &self.prober
        cdef Py_ssize_t probes = self.aims.shape[0], noises = self.energy.shape[1]
        cdef Py_ssize_t count = rules.shape[0], probe = 0, index, noise, d
        cdef Decision decision
        if rules.shape[1] != self.rx.link.L:
            raise ValueError("each decoder needs one rule a round")
        prober.shares_walk = False
        array = np.zeros((probes, count))
        cdef double[:, ::1] worth = array
        cdef int8_t[:, ::1] answered = np.zeros((noises, count), np.int8)
        with nogil:
            while probe < probes and self.sound():
                answered[:, :] = 0
                self.look_ahead(probe, &rules[0, 0], count)
                for index in range(self.aims[probe].rounds if self.begin(probe) else 0):
                    enter_round(prober, index)
                    for noise in range(prober.aim.noises):
                        if not prober.screened_weights[noise]:
                            continue
                        take_noise(prober, noise)
                        for d in range(count):
                            if answered[noise, d]:
                                continue
                            decision = follow_rule(&self.rx, &rules[d, index], z)
                            answered[noise, d] = decision.ack
                            if decision.ack and index + 1 == prober.aim.rounds:
                                worth[probe, d] += decision_worth(prober, z, decision)
                if must_stop(self.rx.tree.stop):
                    break
                probe += 1
        self.check()
        return array[:probe] / np.asarray(self.aims)["noises"][:probe, None]

    def decisions(self, const Rule[:, ::1] rules):
        """What two rules with the same first leaf do with each noise: probes x noises x L x 2.

        The first rule answers, and the second may look further. A second array, probes x noises,
        has what that answer would add in the probe's round.
        """
        cdef double[MAX_SIZE] z
        cdef Prober* prober = &self.prober
        cdef Py_ssize_t probe, index, noise
        cdef Decision first, second
        cdef bint differ
        if rules.shape[0] != 2 or rules.shape[1] != self.L:
            raise ValueError("each decoder needs one rule a round")
        prober.shares_walk, shape = False, (self.aims.shape[0], self.energy.shape[1])
        arrays = np.zeros((*shape, self.L, 2), DECISION), np.zeros(shape)
        cdef Decision[:, :, :, ::1] decisions = arrays[0]
        cdef double[:, ::1] worth = arrays[1]
        with nogil:
            for probe in range(self.aims.shape[0]):
                if must_stop(self.rx.tree.stop) or not self.sound():
                    break
                self.look_ahead(probe, &rules[0, 0], 1)
                for index in range(self.aims[probe].rounds if self.begin(probe) else 0):
                    enter_round(prober, index)
                    differ = memcmp(&rules[0, index], &rules[1, index], sizeof(Rule))
                    for noise in range(prober.aim.noises):
                        if not prober.screened_weights[noise]:
                            continue
                        take_noise(prober, noise)
                        first = second = follow_rule(&self.rx, &rules[0, index], z)
                        if first.ack and differ:
                            second = follow_rule(&self.rx, &rules[1, index], z)
                        decisions[probe, noise, index, 0] = first
                        decisions[probe, noise, index, 1] = second
                        if first.ack and index + 1 == prober.aim.rounds:
                            first.edge = second.edge
                            worth[probe, noise] = decision_worth(prober, z, first)
        self.check()
        return arrays

    def trace(self, const double[::1] biases, const double[::1] depths, int64_t limit):
        """As `FrameLoop.trace`, for each noise and up to its probe's round.

        A third array, probes x noises x biases, has what an ACK in that round would add.
        """
        cdef double[MAX_SIZE] z
        cdef Prober* prober = &self.prober
        cdef Receiver* rx = &self.rx
        cdef Py_ssize_t probes = self.aims.shape[0], noises = self.energy.shape[1]
        cdef Py_ssize_t probe = 0, index, noise, b
        shape = (probes, noises, biases.shape[0], rx.link.L - 1)
        arrays = (
            np.zeros(shape, TRACE), np.zeros((*shape, len(depths)), np.int64), np.zeros(shape[:3])
        )
        cdef Trace[:, :, :, ::1] traces = arrays[0]
        cdef int64_t[:, :, :, :, ::1] cleared = arrays[1]
        cdef double[:, :, ::1] worth = arrays[2]
        cdef Guards guards = Guards(depths.shape[0], &depths[0], NULL, 0, 0)
        cdef Result result
        limit, prober.shares_walk = min(limit, rx.max_nodes), True
        with nogil:
            while probe < probes and self.sound():
                for index in range(self.aims[probe].rounds if self.begin(probe) else 0):
                    enter_round(prober, index)
                    for noise in range(prober.aim.noises if rx.information >= rx.rate else 0):
                        take_noise(prober, noise)
                        for b in range(biases.shape[0]):
                            guards.cleared = &cleared[probe, noise, b, index, 0]
                            result = stack_search(
                                search_tree(rx), rx.stack, biases[b], limit, &guards, z
                            )
                            traces[probe, noise, b, index].first_leaf = guards.first_leaf
                            if result.found and index + 1 == prober.aim.rounds:
                                worth[probe, noise, b] = answer_worth(
                                    prober, z, result.distance, result.distance + guards.reached
                                )
                if must_stop(rx.tree.stop):
                    break
                probe += 1
        self.check()
        return tuple([array[:probe] for array in arrays])
