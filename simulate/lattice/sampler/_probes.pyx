"""Probes: the probability of a wrong ACK, from the rivals of right answers.

A wrong ACK is a pair of lattice points: the accepted one, and the one that was sent. A probe
is a channel, a round, and a few noises e' from a known law q. Each noise meets such pairs in
two ways. If the receiver accepts the origin, any rival may have been the point sent. If it
accepts a wrong point, the origin was. Either way the pair adds p(sent) / (q(accepted) +
q(sent)), so that each counts once on average. docs/reference/sampling.md has the derivation.
"""

from libc.math cimport INFINITY, M_LN2, M_LOG2E, M_PI, copysign, exp, ldexp, lgamma, log
from libc.stdint cimport int64_t, int8_t, uint64_t
from libc.string cimport memcpy, memset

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


cdef struct Prober:
    Receiver* rx
    Cell cell
    Spectrum spectrum
    Modes first             # of the first fading block
    Modes later
    Aim aim
    double[MAX_ANTENNAS] information    # after each round
    uint64_t[MAX_NOISES] noise_keys     # each starts the random numbers of its noise's walk
    double[MAX_NOISES] weights          # where only some errors count: what one of those adds
    double* errors          # each noise's e'
    double* signals         # and its x, without that block's estimate
    double* earlier         # under Chase combining, x less each round's estimate of it
    double* heard           # room for one round's noise
    double[MAX_SIZE] open_bias
    bint walks_once         # whether one walk serves all searches of a noise
    bint biased             # whether `open_bias` and the moves' overlaps belong to this tree
    Moves moves
    const double* rival     # that the channel was aimed at
    # The noise under way:
    int noise
    Stream stream
    Seen seen               # from the origin
    double unit             # a pair's worth that earns one exact search
    double total
    double rivals           # their sum, or -1 before the walk
    double edge             # that the walk was aimed by


include "_worth.pxi"


cdef inline double* earlier_signal(Prober* prober, int noise, int index) noexcept nogil:
    return prober.earlier + (noise * prober.rx.link.L + index) * prober.rx.basis.stride


cdef void draw_earlier_copies(Prober* prober, int noise) noexcept nogil:
    """Under Chase combining, go back from the last round's error of the estimate to the first's.

    For a Gaussian signal the steps between the rounds' estimates are independent of the last error.
    So they are taken from a fresh frame through the same channels.
    """
    cdef double[MAX_SIZE] fresh
    cdef Receiver* rx = prober.rx
    cdef int rounds = rx.rounds, size = rx.link.size, index
    cdef double* signal = prober.signals + noise * rx.basis.stride
    cdef double* earlier
    draw_normals(&prober.stream, &fresh[0], size)
    start_frame(&rx.front, &rx.link, &fresh[0])
    rx.rounds = 0
    for index in range(rounds):
        draw_normals(&prober.stream, prober.heard, 2 * rx.link.N * rx.link.T)
        receive_round(rx, rx.channels[index], prober.heard)
        unfilter(rx, rx.front.error, earlier_signal(prober, noise, index))
    subtract(signal, signal, earlier_signal(prober, noise, rounds - 1), 1.0, 0, size)
    for index in range(rounds):
        earlier = earlier_signal(prober, noise, index)
        subtract(earlier, earlier, signal, -1.0, 0, size)
    memcpy(signal, earlier_signal(prober, noise, 0), 8 * size)


cdef void take_noise(Prober* prober, int noise) noexcept nogil:
    """Give the receiver what it would see of this noise after the rounds that it has heard."""
    cdef Receiver* rx = prober.rx
    cdef int heard = rx.rounds * rx.link.size // rx.link.L, start = noise * rx.basis.stride, i
    if rx.link.repeats:
        apply_filter(rx, earlier_signal(prober, noise, rx.rounds - 1), rx.front.error)
        subtract(rx.front.error, rx.front.error, rx.front.error, 2.0, 0, rx.link.size)
    else:
        memcpy(rx.front.error, prober.errors + start, 8 * heard)
        for i in range(heard, rx.link.size):
            rx.front.error[i] = -prober.signals[start + i]
    if rx.has_tree:
        aim_tree(rx)
    prober.noise, prober.rivals = noise, -1
    prober.seen = seen_from_origin(&prober.moves, rx.front.error, rx.link.size)


cdef void enter_round(Prober* prober, int index) noexcept nogil:
    cdef Receiver* rx = prober.rx
    cdef int copy
    if rx.link.repeats:     # a later copy has changed the filter
        start_frame(&rx.front, &rx.link, prober.signals)
        rx.rounds = 0
        for copy in range(index + 1):
            receive_round(rx, rx.channels[copy], prober.heard)
    rx.rounds, rx.information = index + 1, prober.information[index]
    # A probe of round 1 keeps the tree that its moves came from.
    rx.has_tree, prober.biased = rx.has_tree and prober.aim.rounds == 1, False


cdef class ProbeLoop(LatticeRounds):
    """A link and its probes. `channel` is as for frames, and `energy` is probes x noises.

    `facets` are some of the shaping cell's. They only spare searches, and may be none.
    """

    cdef Prober prober
    cdef const Aim[::1] aims
    cdef const double[:, ::1] energy, rivals
    cdef const float[:, :, ::1] facets

    def __init__(self, *, aims, energy, rivals, facets, channel, int L, int T, **link):
        cdef Prober* prober = &self.prober
        super().__init__(channel=channel, L=L, T=T, **link)
        self.aims, self.energy, self.rivals, self.facets = aims, energy, rivals, facets
        cdef int M = self.rx.link.M, N = self.rx.link.N, size = self.rx.link.size
        if (
            not len(aims) == len(energy) == len(channel) or energy.shape[1] > MAX_NOISES
            or rivals.shape != (len(aims), size) or facets.shape[1:] != (size, 32)
            or max(M, N, L) > MAX_ANTENNAS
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
        prober.first.axes = self.arena.zeros(4 * M * M)
        prober.later.axes = self.arena.zeros(4 * M * M)
        prober.errors = self.arena.zeros(MAX_NOISES * padded(size))
        prober.signals = self.arena.zeros(MAX_NOISES * padded(size))
        if self.rx.link.repeats:
            prober.earlier = self.arena.zeros(MAX_NOISES * L * padded(size))
            prober.heard = self.arena.zeros(2 * N * T)

    cdef int rounds_of(self, Py_ssize_t probe) noexcept nogil:
        return self.aims[probe].rounds

    cdef bint begin(self, Py_ssize_t probe) noexcept nogil:
        """Hear the probe's rounds, and draw its noises and the signals that go with them."""
        cdef Prober* prober = &self.prober
        cdef Receiver* rx = &self.rx
        cdef int size = rx.link.size, stride = rx.basis.stride, index, noise
        cdef const double* channel
        cdef double* error
        cdef double scale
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
        for noise in range(self.energy.shape[1]):
            error = prober.errors + noise * stride
            prober.noise_keys[noise] = draw_bits(&prober.stream)
            draw_normals(&prober.stream, error, size)
            if draw_uniform(&prober.stream) < prober.moves.share:
                add_move(&prober.moves, &prober.stream, error, size)
            else:
                scale = root(self.energy[probe, noise] / dot(error, error, 0, size))
                subtract(error, error, error, 1 - scale, 0, size)
            unfilter(rx, error, prober.signals + noise * stride)
            if rx.link.repeats:
                draw_earlier_copies(prober, noise)
        read_modes(&prober.first, &prober.spectrum, &self.channel[probe, 0, 0, 0], &rx.link)
        for index in range(1, (1 if rx.link.repeats else rx.rounds) * rx.link.blocks):
            channel = &self.channel[probe, index % self.channel.shape[1], 0, 0]
            read_modes(&prober.later, &prober.spectrum, channel, &rx.link)
            for noise in range(self.energy.shape[1]):
                error = prober.signals + noise * stride + index * 2 * rx.link.M * rx.link.span
                add_estimate(&prober.later, &rx.link, &prober.stream, error)
        for noise in range(self.energy.shape[1]):
            prober.weights[noise] = 1 if prober.aim.counts == ALL_ERRORS else screen(prober, noise)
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
        prober.walks_once = False
        array = np.zeros((probes, count))
        cdef double[:, ::1] worth = array
        cdef int8_t[:, ::1] answered = np.zeros((noises, count), np.int8)
        with nogil:
            while probe < probes and self.sound():
                answered[:, :] = 0
                self.look_ahead(probe, &rules[0, 0], count)
                for index in range(self.aims[probe].rounds if self.begin(probe) else 0):
                    enter_round(prober, index)
                    for noise in range(noises):
                        if not prober.weights[noise]:
                            continue
                        take_noise(prober, noise)
                        for d in range(count):
                            if answered[noise, d]:
                                continue
                            decision = follow_rule(&self.rx, &rules[d, index], z)
                            answered[noise, d] = decision.ack
                            if not decision.ack or index + 1 < prober.aim.rounds:
                                continue
                            if not decision.overflow:
                                worth[probe, d] += answer_worth(
                                    prober, z, decision.distance, decision.edge
                                )
                            elif index + 1 == self.L:
                                worth[probe, d] += overflow_worth(prober)
                if must_stop(self.rx.tree.stop):
                    break
                probe += 1
        self.check()
        return array[:probe] / noises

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
        limit, prober.walks_once = min(limit, rx.max_nodes), True
        with nogil:
            while probe < probes and self.sound():
                for index in range(self.aims[probe].rounds if self.begin(probe) else 0):
                    enter_round(prober, index)
                    for noise in range(noises if rx.information >= rx.rate else 0):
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
