# What a probe's noise adds to the estimate, once a decoder has answered it.

cdef double law_ratio(Prober* prober, Seen* noise) noexcept nogil:
    """q times pi^(m/2), at a noise of energy E. For a gamma law of shape a and scale s it is

    plain * e^-E + (1 - plain) * norm * E^(a - m/2) * e^(-E/s), the last only up to `top`,

    mixed with the density of the moved noises.
    """
    cdef double energy = noise.energy, aimed = 0, still
    cdef double power = (prober.aim.shape - prober.rx.link.size / 2.0) * log(energy + 1e-300)
    if energy <= prober.aim.top:
        aimed = exp(prober.aim.log_norm + power - energy / prober.aim.scale)
    still = PLAIN_NOISE * exp(-energy) + (1 - PLAIN_NOISE) * aimed
    return (1 - prober.moves.share) * still + moved_density(&prober.moves, noise)


cdef double pair_worth(Prober* prober, Seen* accepted, Seen* sent) noexcept nogil:
    """What a pair adds, if the signal were Gaussian."""
    cdef double both = law_ratio(prober, accepted) + law_ratio(prober, sent)
    return exp(-sent.energy) / both if both > 0 else 0


cdef void meet_rival(void* host, double* z, double distance, double weight) noexcept nogil:
    cdef Prober* prober = <Prober*>host
    cdef Receiver* rx = prober.rx
    cdef double[MAX_SIZE] signal
    cdef Seen seen = seen_from(&prober.moves, &prober.from_origin, z, distance, rx.link.size)
    cdef double worth = weight * pair_worth(prober, &prober.from_origin, &seen)
    cdef double effort = worth / max(prober.search_worth, prober.walk_total / 4)
    cdef double chance = min(4 * effort, 1.0)
    if not draw_uniform(&prober.stream) < chance or not has_moved(z, rx.link.size):
        return
    point_of(rx, z, &signal[0])
    cdef double* sent = prober.signals + prober.noise * rx.basis.stride
    subtract(&signal[0], sent, &signal[0], -1.0, 0, rx.link.size)
    worth *= cell_factor(
        rx, &prober.cell, &prober.first_modes, &signal[0], effort / chance, &prober.stream
    )
    if worth and is_other_message(rx, z):
        prober.walk_total += worth / chance


cdef double noise_weight(Prober* prober, int noise, double effort, double most) noexcept nogil:
    """p / q of one noise. For each unit of that it spends about `effort` exact searches, and for
    each unit of the cell's factor at `most` so many."""
    cdef Receiver* rx = prober.rx
    cdef int start = noise * rx.basis.stride
    cdef Seen seen = seen_from_origin(&prober.moves, prober.noise_vectors + start, rx.link.size)
    cdef double gaussian = exp(-seen.energy) / (law_ratio(prober, &seen) + 1e-300)
    prober.stream = prober.noise_keys[noise]
    return gaussian * cell_factor(
        rx, &prober.cell, &prober.first_modes, prober.signals + start, min(effort * gaussian, most),
        &prober.stream,
    )


cdef double screen(Prober* prober, int noise) noexcept nogil:
    """The noise's weight, after Russian roulette: a light one is seldom worth a long search.

    Nor is one that leaves the probe's rival much further than the origin.
    """
    cdef Moves* moves = &prober.moves
    cdef double* error = prober.noise_vectors + noise * prober.rx.basis.stride
    cdef double effort = prober.aim.effort, further
    # Loud noises are so many and so heavy that only a rival's can afford a fine estimate.
    cdef double most = 1e3 if moves.count else 2
    if moves.count:
        further = 4 * (moves.energies[0] - dot(error, &moves.vectors[0][0], 0, prober.rx.link.size))
        effort *= exp(-FURTHER_SLOPE * max(further, 0.0))
    cdef double weight = noise_weight(prober, noise, CELL_EFFORT * effort, most)
    cdef double chance = min(weight * effort, 1.0)
    return weight / chance if draw_uniform(&prober.stream) < chance else 0


cdef double overflow_worth(Prober* prober) noexcept nogil:
    if prober.aim.counts == ALL_ERRORS:
        return noise_weight(prober, prober.noise, INFINITY, 2)
    return prober.screened_weights[prober.noise] if prober.aim.counts == OVERFLOW else 0


cdef bint is_its_rival(Prober* prober, double* z) noexcept nogil:
    cdef double[MAX_SIZE] gap
    cdef Receiver* rx = prober.rx
    cdef int k
    if prober.aim.counts != ITS_RIVAL or not is_other_message(rx, z):
        return False
    point_of(rx, z, &gap[0])
    for k in range(rx.link.size):
        gap[k] -= prober.rival[k]
    return dot(&gap[0], &gap[0], 0, rx.link.size) < rx.tolerance


cdef double answer_worth(Prober* prober, double* z, double distance, double edge) noexcept nogil:
    """What the noise adds if the receiver accepts z, and has cleared rivals up to `edge`."""
    cdef Receiver* rx = prober.rx
    cdef double* signal = prober.signals + prober.noise * rx.basis.stride
    prober.stream = prober.noise_keys[prober.noise]
    cdef Seen seen
    if prober.aim.counts != ALL_ERRORS:
        return prober.screened_weights[prober.noise] if is_its_rival(prober, z) else 0
    if not prober.walk_is_ready:
        walk_biases(&rx.tree, &prober.walk_bias[0])
        set_overlaps(&prober.moves, &rx.basis)
        prober.walk_is_ready = True
    if is_other_message(rx, z):
        seen = seen_from(&prober.moves, &prober.from_origin, z, distance, rx.link.size)
        return pair_worth(prober, &seen, &prober.from_origin) * cell_factor(
            rx, &prober.cell, &prober.first_modes, signal, 2, &prober.stream
        )
    if has_moved(z, rx.link.size):
        return 0
    if prober.rivals_worth < 0 or (edge != prober.walk_edge and not prober.shares_walk):
        prober.walk_total, prober.walk_edge = 0, edge
        seen = prober.from_origin
        seen.energy = edge
        prober.search_worth = pair_worth(prober, &prober.from_origin, &seen)
        prober.search_worth = prober.search_worth / prober.aim.effort + 1e-300
        edge += prober.aim.reach
        walk_rivals(&rx.tree, &prober.walk_bias[0], edge, &prober.stream, meet_rival, prober)
        prober.rivals_worth = prober.walk_total
    return prober.rivals_worth


cdef double decision_worth(Prober* prober, double* z, Decision decision) noexcept nogil:
    """What an ACK in the probe's round adds. Only round L counts running out of nodes."""
    if not decision.overflow:
        return answer_worth(prober, z, decision.distance, decision.edge)
    return overflow_worth(prober) if prober.rx.rounds == prober.rx.link.L else 0
