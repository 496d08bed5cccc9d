# One frame's way from the transmitter to a search tree, shared by all decoders.
#
# With a uniform dither, x is uniform over the shaping cell whatever the message, and
# every search commutes with a shift by a lattice point. So the receiver decodes e'
# itself, and is right exactly when the point it finds lies in the shaping lattice.

cdef enum:
    TRANSMITTER_NODES = 1 << 30

cdef double DELTA = 0.99


cdef struct Receiver:
    Link link
    double rate
    bint reduces
    bint single         # whether LLL may start in single precision
    int64_t max_nodes
    Quantiser shaping
    double* generator   # of the coding lattice
    double tolerance    # far below the squared distance between two codewords
    double* sent
    FrontEnd front
    Basis basis
    Bank bank
    int64_t frame       # the number by which the bank knows it
    Tree tree
    Stack stack
    Basis spare         # a reduced one where the searches have none, or else a stronger one
    Tree spare_tree
    bint escalates      # whether a long search starts again on that
    bint shuffles       # whether a last search in doubt is repeated on others
    int stage           # how far it has been strengthened for this tree
    double shortest     # squared length in this tree's lattice, or 0 before it is needed
    Spectrum spectrum
    const double* channels[MAX_ANTENNAS]    # of each round heard
    int rounds          # heard so far
    double information
    bint planted        # whether `tree` belongs to these rounds
    Status transmitter  # how the last search of the shaping lattice ended
    bint broken         # whether a basis could not be reduced


cdef void transmit(Receiver* rx, const double* uniform) noexcept nogil:
    """Fold the point with these coordinates in the shaping basis into the cell."""
    cdef double[MAX_SIZE] coordinates, z
    cdef Basis* basis = &rx.shaping.basis
    cdef int i
    for i in range(basis.size):
        coordinates[i] = uniform[i]
    combine(rx.sent, &coordinates[0], basis.vectors, basis.size, basis.stride)
    aim(&rx.shaping.tree, basis, rx.sent)
    rx.transmitter = quantise(&rx.shaping, TRANSMITTER_NODES, &z[0]).status
    for i in range(basis.size):
        coordinates[i] -= z[i]
    combine(rx.sent, &coordinates[0], basis.vectors, basis.size, basis.stride)
    start_frame(&rx.front, &rx.link, rx.sent)
    rx.rounds, rx.information = 0, 0


cdef void hear(Receiver* rx, const double* channel, const double* noise) noexcept nogil:
    cdef Link* link = &rx.link
    cdef int first = 0 if link.repeats else rx.rounds * link.blocks, k
    rx.channels[rx.rounds] = channel
    if link.repeats:
        rx.information = 0
    for k in range(link.blocks):
        rx.information += hear_block(&rx.front, link, first + k, channel, noise) / link.blocks
        channel += 2 * link.N * link.M
        noise += 2 * link.N * link.span
    rx.rounds += 1
    rx.planted = False


cdef inline int64_t round_key(Receiver* rx) noexcept nogil:
    return rx.frame * rx.link.L + rx.rounds


cdef bint reduce_received(Receiver* rx) noexcept nogil:
    cdef double volume = withdraw(&rx.bank, &rx.basis, round_key(rx))
    if isfinite(volume):
        return finish_reducing(&rx.basis, DELTA, True, volume)
    filter_basis(&rx.front, &rx.link, rx.rounds, rx.generator, &rx.basis)
    return reduce_basis(&rx.basis, DELTA, True, rx.single)


cdef Tree* search_tree(Receiver* rx) noexcept nogil:
    """The tree of the rounds heard, built when the first decoder asks for it."""
    if not rx.planted:
        if rx.reduces and not reduce_received(rx):
            rx.broken = True
        if rx.broken or not rx.reduces:
            filter_basis(&rx.front, &rx.link, rx.rounds, rx.generator, &rx.basis)
            keep_basis(&rx.basis, False)
        plant(&rx.tree, &rx.basis)
        aim(&rx.tree, &rx.basis, rx.front.error)
        rx.planted, rx.shortest, rx.stage = True, 0, 0
    return &rx.tree


cdef void point_of(Receiver* rx, double* z, double* point) noexcept nogil:
    """The point of the coding lattice that the tree's point z stands for."""
    cdef double[MAX_SIZE] coordinates
    combine(&coordinates[0], z, rx.basis.transform, rx.link.size, rx.basis.stride)
    combine(point, &coordinates[0], rx.generator, rx.link.size, rx.basis.stride)


cdef bint is_wrong(Receiver* rx, double* z) noexcept nogil:
    """Whether the tree's point z stands for another message than the one sent."""
    cdef double[MAX_SIZE] coordinates, point, offset
    if not has_moved(z, rx.link.size):
        return False
    point_of(rx, z, &point[0])
    aim(&rx.shaping.tree, &rx.shaping.basis, &point[0])
    return descend(&rx.shaping.tree, &coordinates[0], &offset[0]).distance > rx.tolerance
