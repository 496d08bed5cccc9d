# The paper's formulas for one channel: its rate R_b, its variable bias and its error bound.

cdef Tree* packing_tree(Receiver* rx) noexcept nogil:
    """A tree of the received lattice in a reduced basis, whatever the decoders' searches use."""
    cdef Tree* tree = search_tree(rx)
    if not rx.reduces:
        memcpy(rx.spare.vectors, rx.basis.vectors, 8 * tree.size * rx.basis.stride)
        if reduce_basis(&rx.spare, DELTA, True, rx.single):
            tree = &rx.spare_tree
            build_tree(tree, &rx.spare)
    return tree


cdef double least_distance(Receiver* rx) noexcept nogil:
    """(2 r_pack)^2 of the received lattice."""
    cdef double[MAX_SIZE] z
    search_tree(rx)
    if rx.shortest == 0:
        rx.shortest = shortest_search(packing_tree(rx), rx.max_nodes, z).distance
    return rx.shortest


cdef bint has_vector_within(Receiver* rx, double radius) noexcept nogil:
    """Whether `least_distance` is under this. That takes far fewer nodes than finding it."""
    cdef double[MAX_SIZE] origin
    cdef Tree centred
    search_tree(rx)
    if rx.too_short < radius < rx.long_enough:
        centred = packing_tree(rx)[0]
        memset(&origin[0], 0, 8 * centred.size)
        centred.target = &origin[0]
        # The first of two points is the origin.
        if halved_search(&centred, Wanted(EVERY, radius, rx.max_nodes, 2, 0), NULL).found == 2:
            rx.long_enough = radius
        else:
            rx.too_short = radius
    return radius >= rx.long_enough


cdef double effective_radius(Receiver* rx) noexcept nogil:
    """r_eff^2, of the ball with the volume of the received lattice's cell."""
    cdef int size = search_tree(rx).size
    cdef double volume = log_volume(rx.basis.factor, size, 2 * rx.basis.stride)
    return exp(2 * (volume + lgamma(size / 2.0 + 1)) / size) / M_PI


cdef double packing_ratio(Receiver* rx) noexcept nogil:
    """(2 r_pack / r_eff)^2."""
    return least_distance(rx) / effective_radius(rx)


cdef inline double bias_over_packing(Receiver* rx, double penalty) noexcept nogil:
    """b / packing_ratio at which R_mod - R_b is this penalty. The paper has

    R_mod - R_b = m / T log2((1 + sqrt(1 + 8 b / packing_ratio)) / 2).
    """
    cdef double excess = 2 ** (penalty * rx.link.T / rx.link.size)
    return excess * (excess - 1) / 2


cdef bint bias_costs_more(Receiver* rx, double bias, double bits) noexcept nogil:
    """Whether R_mod - R_b is over so many bits, for a constant bias."""
    if bits <= 0:
        return True
    return has_vector_within(rx, effective_radius(rx) * bias / bias_over_packing(rx, bits))


cdef double zeta_penalty(Receiver* rx, const double* zeta, double phi) noexcept nogil:
    """R_mod - R_b, for the variable bias. The first zeta goes with the smallest eigenvalue."""
    cdef Link* link = &rx.link
    cdef double* values = rx.spectrum.values
    cdef double complex* channel
    cdef double total = 0, share, gain
    cdef int block, rank, i, j
    for block in range(rx.rounds * link.blocks):
        channel = <double complex*>rx.channels[block // link.blocks]
        read_spectrum(&rx.spectrum, channel + block % link.blocks * link.N * link.M, link.N, link.M)
        share, gain = link.round[block // link.blocks].share, link.round[block // link.blocks].gain
        total -= share * log2(phi)
        for i in range(rx.spectrum.count):
            rank = 0
            for j in range(rx.spectrum.count):
                rank += values[j] < values[i] or (values[j] == values[i] and j < i)
            total += share * (1 - zeta[rank]) * log2(1 + gain * gain * values[i])
    return min(max(total / link.blocks, 0.0), rx.information)


cdef double variable_bias(Receiver* rx, double penalty) noexcept nogil:
    """The bias at which R_mod - R_b is this."""
    return bias_over_packing(rx, penalty) * packing_ratio(rx)


cdef double shrink_factor(Receiver* rx, double bias, bint as_printed) noexcept nogil:
    """Lattice decoding with B times this errs whenever a stack search of this bias does."""
    if bias == 0:
        return 1
    if as_printed:
        return 1 - 2 * bias / packing_ratio(rx) / 2 ** ((rx.information - rx.rate) / rx.link.M)
    return 1 - bias * rx.link.size / least_distance(rx)
