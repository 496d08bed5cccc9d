# A probe's noises e', their signals x, and what the receiver sees of them in each round.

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
        draw_normals(&prober.stream, prober.round_noise, 2 * rx.link.N * rx.link.T)
        receive_round(rx, rx.channels[index], prober.round_noise)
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
        memcpy(rx.front.error, prober.noise_vectors + start, 8 * heard)
        for i in range(heard, rx.link.size):
            rx.front.error[i] = -prober.signals[start + i]
    if rx.has_tree:
        aim_tree(rx)
    prober.noise, prober.rivals_worth = noise, -1
    prober.from_origin = seen_from_origin(&prober.moves, rx.front.error, rx.link.size)


cdef void enter_round(Prober* prober, int index) noexcept nogil:
    cdef Receiver* rx = prober.rx
    cdef int copy
    if rx.link.repeats:     # a later copy has changed the filter
        start_frame(&rx.front, &rx.link, prober.signals)
        rx.rounds = 0
        for copy in range(index + 1):
            receive_round(rx, rx.channels[copy], prober.round_noise)
    rx.rounds, rx.information = index + 1, prober.information[index]
    # A probe of round 1 keeps the tree that its moves came from.
    rx.has_tree, prober.walk_is_ready = rx.has_tree and prober.aim.rounds == 1, False


cdef void draw_noise(Prober* prober, int noise, double energy) noexcept nogil:
    """e' is Gaussian around one of the moves, or else has this energy in a random direction."""
    cdef Receiver* rx = prober.rx
    cdef int size = rx.link.size, start = noise * rx.basis.stride
    cdef double* vector = prober.noise_vectors + start
    prober.noise_keys[noise] = draw_bits(&prober.stream)
    draw_normals(&prober.stream, vector, size)
    if draw_uniform(&prober.stream) < prober.moves.share:
        add_move(&prober.moves, &prober.stream, vector, size)
    else:
        subtract(vector, vector, vector, 1 - root(energy / dot(vector, vector, 0, size)), 0, size)
    unfilter(rx, vector, prober.signals + start)
    if rx.link.repeats:
        draw_earlier_copies(prober, noise)


cdef void add_block_estimates(Prober* prober, int block, const double* channel) noexcept nogil:
    """x is -B^-1 e' plus its MMSE estimate. This adds a later block's estimate to each signal."""
    cdef Link* link = &prober.rx.link
    cdef double* signal = prober.signals + block * 2 * link.M * link.round[0].span
    read_modes(&prober.later_modes, &prober.spectrum, channel, link)
    for _ in range(prober.aim.noises):
        add_estimate(&prober.later_modes, link, &prober.stream, signal)
        signal += prober.rx.basis.stride
