"""One frame's way from the transmitter to a search tree, shared by all decoders.

With a uniform dither, x is uniform over the shaping cell whatever the message, and
every search commutes with a shift by a lattice point. So the receiver decodes e'
itself, and is right exactly when the point it finds lies in the shaping lattice.
"""

from libc.math cimport INFINITY, isfinite, log
from libc.string cimport memcpy, memset

from simulate._kernels.runtime cimport MAX_ANTENNAS, MAX_SIZE, Arena
from simulate._kernels.vectors cimport combine, combine_inline, padded, root
from simulate.lattice.searches._quantiser cimport quantise
from simulate.lattice.searches._reduction cimport (
    DELTA, Basis, finish_reducing, keep_basis, log_volume, reduce_basis, take_from_batch,
)
from simulate.lattice.searches._sphere cimport Tree, babai_point, build_tree, has_moved, set_target

include "_mmse_dfe.pxi"


cdef void transmit(Receiver* rx, const double* uniform) noexcept nogil:
    """Fold the point with these coordinates in the shaping basis into the cell."""
    cdef double[MAX_SIZE] coordinates, z
    cdef Basis* basis = &rx.shaping.basis
    cdef int i
    for i in range(basis.size):
        coordinates[i] = uniform[i]
    combine(rx.sent, &coordinates[0], basis.vectors, basis.size, basis.stride)
    set_target(&rx.shaping.tree, basis, rx.sent)
    rx.transmitter = quantise(&rx.shaping, TRANSMITTER_NODES, &z[0]).status
    for i in range(basis.size):
        coordinates[i] -= z[i]
    combine(rx.sent, &coordinates[0], basis.vectors, basis.size, basis.stride)
    start_frame(&rx.front, &rx.link, rx.sent)
    rx.rounds, rx.information = 0, 0


cdef void receive_round(Receiver* rx, const double* channel, const double* noise) noexcept nogil:
    cdef Link* link = &rx.link
    cdef Round* round = &link.round[rx.rounds]
    cdef double bits
    cdef int k
    rx.channels[rx.rounds] = channel
    if link.repeats:
        rx.information = 0
    for k in range(link.blocks):
        bits = receive_block(&rx.front, link, rx.rounds, k, channel, noise)
        rx.information += round.share * bits / link.blocks
        channel += 2 * link.N * link.M
        noise += 2 * link.N * round.span
    rx.rounds += 1
    rx.has_tree = False


cdef bint reduce_received(Receiver* rx) noexcept nogil:
    cdef double volume = take_from_batch(&rx.batch, &rx.basis, round_key(rx))
    if isfinite(volume):
        return finish_reducing(&rx.basis, DELTA, True, volume)
    filter_basis(&rx.front, &rx.link, rx.rounds, rx.generator, &rx.basis)
    return reduce_basis(&rx.basis, DELTA, True, rx.single)


cdef void aim_tree(Receiver* rx) noexcept nogil:
    """Make e' the tree's target. The search that the stack holds is then of no more use."""
    set_target(&rx.tree, &rx.basis, rx.front.error)
    rx.stack.kept = NULL


cdef Tree* search_tree(Receiver* rx) noexcept nogil:
    """The tree of the rounds heard, built when the first decoder asks for it."""
    if not rx.has_tree:
        if rx.reduces and not reduce_received(rx):
            rx.broken = True
        if rx.broken or not rx.reduces:
            filter_basis(&rx.front, &rx.link, rx.rounds, rx.generator, &rx.basis)
            keep_basis(&rx.basis, False)
        build_tree(&rx.tree, &rx.basis)
        aim_tree(rx)
        rx.has_tree, rx.shortest, rx.stage = True, 0, 0
        rx.too_short, rx.long_enough = 0, INFINITY
    return &rx.tree


cdef void point_of(Receiver* rx, double* z, double* point) noexcept nogil:
    """The point of the coding lattice that the tree's point z stands for."""
    cdef double[MAX_SIZE] coordinates
    combine(&coordinates[0], z, rx.basis.transform, rx.link.size, rx.basis.stride)
    combine(point, &coordinates[0], rx.generator, rx.link.size, rx.basis.stride)


cdef bint is_other_message(Receiver* rx, double* z) noexcept nogil:
    """Whether the tree's point z stands for another message than the one sent."""
    cdef double[MAX_SIZE] coordinates, point, offset
    if not has_moved(z, rx.link.size):
        return False
    point_of(rx, z, &point[0])
    set_target(&rx.shaping.tree, &rx.shaping.basis, &point[0])
    return babai_point(&rx.shaping.tree, &coordinates[0], &offset[0]).distance > rx.tolerance
