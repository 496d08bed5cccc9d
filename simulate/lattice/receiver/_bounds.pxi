# The paper's formulas for one channel: its rate R_b, its variable bias and its error bound.

cdef double least_distance(Receiver* rx) noexcept nogil:
    """(2 r_pack)^2 of the received lattice, found in a reduced basis whatever the search uses."""
    cdef double[MAX_SIZE] z
    cdef Tree* tree = search_tree(rx)
    if rx.shortest == 0:
        if not rx.reduces:
            memcpy(rx.spare.vectors, rx.basis.vectors, 8 * tree.size * rx.basis.stride)
            if reduce_basis(&rx.spare, DELTA, True, rx.single):
                tree = &rx.spare_tree
                build_tree(tree, &rx.spare)
        rx.shortest = shortest_search(tree, rx.max_nodes, z).distance
    return rx.shortest


cdef double packing_ratio(Receiver* rx) noexcept nogil:
    """(2 r_pack / r_eff)^2."""
    cdef double least = least_distance(rx)
    cdef int size = rx.link.size
    cdef double volume = log_volume(rx.basis.factor, size, 2 * rx.basis.stride)
    return least * M_PI / exp(2 * (volume + lgamma(size / 2.0 + 1)) / size)


cdef double bias_penalty(Receiver* rx, double bias) noexcept nogil:
    """R_mod - R_b for a constant bias: m / T log2((1 + sqrt(1 + 8 b / packing_ratio)) / 2)."""
    return rx.link.size // rx.link.T * log2((1 + root(1 + 8 * bias / packing_ratio(rx))) / 2)


cdef double zeta_penalty(Receiver* rx, const double* zeta, double phi) noexcept nogil:
    """R_mod - R_b, for the variable bias. The first zeta goes with the smallest eigenvalue."""
    cdef Link* link = &rx.link
    cdef double* values = rx.spectrum.values
    cdef double complex* channel
    cdef double total = 0
    cdef int block, rank, i, j
    for block in range(rx.rounds * link.blocks):
        channel = <double complex*>rx.channels[block // link.blocks]
        read_spectrum(&rx.spectrum, channel + block % link.blocks * link.N * link.M, link.N, link.M)
        total -= log2(phi)
        for i in range(rx.spectrum.count):
            rank = 0
            for j in range(rx.spectrum.count):
                rank += values[j] < values[i] or (values[j] == values[i] and j < i)
            total += (1 - zeta[rank]) * log2(1 + link.gain * link.gain * values[i])
    return min(max(total / link.blocks, 0.0), rx.information)


cdef double variable_bias(Receiver* rx, double penalty) noexcept nogil:
    """The bias whose `bias_penalty` is this."""
    cdef double excess = 2 ** (penalty * rx.link.T / rx.link.size)
    return excess * (excess - 1) / 2 * packing_ratio(rx)


cdef double shrink_factor(Receiver* rx, double bias, bint as_printed) noexcept nogil:
    """Lattice decoding with B times this errs whenever a stack search of this bias does."""
    if bias == 0:
        return 1
    if as_printed:
        return 1 - 2 * bias / packing_ratio(rx) / 2 ** ((rx.information - rx.rate) / rx.link.M)
    return 1 - bias * rx.link.size / least_distance(rx)
