# Which signals x go with a given noise e', and how likely they are to lie in the shaping cell.
#
# If x were Gaussian, e' would be too, and x = (its MMSE estimate) - B^-1 e' with independent
# parts. The true x is uniform on the cell, so the density of e' is the Gaussian one times the
# mean of 1[x in the cell] exp(|x|^2) pi^(m/2) / volume over that estimate. No decision of the
# receiver depends on the first fading block's estimate once e' is given, so that can be redrawn.

cdef enum:
    LEAST_SIGNALS = 4
    MOST_SIGNALS = 256


cdef struct Modes:      # of one fading block's channel
    int count           # min(M, N)
    double[MAX_ANTENNAS] known  # the share of a mode's signal power that the estimate holds
    double* axes        # two real unit vectors a mode, of 2M entries each


cdef struct Cell:
    double log_density  # of the uniform law, over that of the Gaussian law at the origin
    double radius       # squared, of the ball of the same volume
    const float* facets
    int runs            # of those


cdef void read_modes(
    Modes* modes, Spectrum* spectrum, const double* channel, Link* link
) noexcept nogil:
    cdef int M = link.M, N = link.N, k, j
    cdef double complex entry
    cdef double* axes
    cdef double gain
    read_spectrum(spectrum, <double complex*>channel, N, M)
    modes.count = spectrum.count
    for k in range(modes.count):
        gain = link.round[0].gain * link.round[0].gain * spectrum.values[k]
        modes.known[k], axes = gain / (1 + gain), modes.axes + 4 * M * k
        for j in range(M):
            if N > M:
                entry = spectrum.rows[k * (M + N) + N + j]
            else:
                entry = spectrum.rows[k * (M + N) + j].conjugate()
                entry = entry * (1 / root(spectrum.values[k] + 1e-300))
            axes[j], axes[M + j] = entry.real, entry.imag
            axes[2 * M + j], axes[3 * M + j] = -entry.imag, entry.real


cdef void add_along(Modes* modes, Link* link, double* amounts, double* block) noexcept nogil:
    """Move one block's signal by these amounts, span x 2 count, along the modes."""
    cdef int side = 2 * link.M, width = 2 * modes.count, t, k, j
    for t in range(link.round[0].span):
        for k in range(width):
            for j in range(side):
                block[t * side + j] += amounts[t * width + k] * modes.axes[k * side + j]


cdef void add_estimate(Modes* modes, Link* link, Stream* stream, double* block) noexcept nogil:
    """Add a draw of one block's MMSE estimate."""
    cdef double[MAX_SIZE] amounts
    cdef int count = 2 * modes.count * link.round[0].span, i
    draw_normals(stream, &amounts[0], count)
    for i in range(count):
        amounts[i] *= root(modes.known[i // 2 % modes.count])
    add_along(modes, link, &amounts[0], block)


cdef void apply_filter(Receiver* rx, const double* point, double* out) noexcept nogil:
    """out = B point, for the filter of the rounds heard."""
    cdef int side = 2 * rx.link.M, use, i, j
    cdef double* row
    memset(out, 0, 8 * padded(rx.link.size))
    for use in range(rx.link.size // side):
        for i in range(side):
            row = rx.front.filters + (use // rx.link.round[0].span * side + i) * side
            for j in range(i, side):
                out[use * side + i] += row[j] * point[use * side + j]


cdef void unfilter(Receiver* rx, double* error, double* signal) noexcept nogil:
    """signal = -B^-1 error, for the filter of the rounds heard."""
    cdef int side = 2 * rx.link.M, use, i, j
    cdef double* row
    cdef double* entries
    for i in range(padded(rx.link.size)):
        signal[i] = -error[i] if i < rx.link.size else 0
    for use in range(min(rx.rounds * rx.link.T, rx.link.size // side)):
        entries = signal + use * side
        for i in range(side - 1, -1, -1):
            row = rx.front.filters + (use // rx.link.round[0].span * side + i) * side
            for j in range(i + 1, side):
                entries[i] -= row[j] * entries[j]
            entries[i] /= row[i]


cdef double tilt_to(Modes* modes, int T, double* energies, double goal) noexcept nogil:
    """The k for which the law of the modes' signal, times exp(k |x|^2), has mean energy `goal`.

    `energies` are those of that law's mean. Any k is unbiased, so a rough one will do.
    """
    cdef double low = -4, high = 0.6, middle, total, stretch
    cdef int k
    for _ in range(6):
        middle, total = (low + high) / 2, 0
        for k in range(modes.count):
            stretch = 1 / (1 - middle * modes.known[k])
            total += (energies[k] * stretch + T * modes.known[k]) * stretch
        low, high = (middle, high) if total < goal else (low, middle)
    return (low + high) / 2


cdef bint in_cell(Receiver* rx, Cell* cell, double* signal) noexcept nogil:
    if is_past_a_facet(cell.facets, cell.runs, signal, rx.link.size):
        return False
    set_target(&rx.shaping.tree, &rx.shaping.basis, signal)
    cdef Result result = leaves_cell(&rx.shaping, TRANSMITTER_NODES)
    rx.transmitter = result.status
    return not result.found


cdef double cell_factor(
    Receiver* rx, Cell* cell, Modes* modes, double* centre, double effort, Stream* stream
) noexcept nogil:
    """An unbiased estimate of the true density of a noise over its Gaussian density.

    `centre` is the signal without the first block's estimate. This spends about `effort`
    exact searches for each unit of its value.
    """
    cdef double[MAX_SIZE] along, amounts, signal
    cdef double[MAX_ANTENNAS] energies, stretch, spread
    cdef int side = 2 * rx.link.M, width = 2 * modes.count, span = rx.link.round[0].span
    cdef int count = width * span, i, j, k
    cdef double fixed = dot(centre, centre, 0, rx.link.size), total = 0
    cdef double tilt, scale = cell.log_density, energy, weight, crowd, chance
    memset(&energies[0], 0, 8 * modes.count)
    for i in range(count):
        along[i] = 0
        for j in range(side):
            along[i] += centre[i // width * side + j] * modes.axes[i % width * side + j]
        energies[i % width // 2] += along[i] * along[i]
        fixed -= along[i] * along[i]
    tilt = tilt_to(modes, span, &energies[0], cell.radius - fixed)
    for k in range(modes.count):
        stretch[k] = 1 / (1 - tilt * modes.known[k])
        spread[k] = root(modes.known[k] * stretch[k])
        scale += span * log(stretch[k]) + tilt * stretch[k] * energies[k]
    cdef int signals = <int>min(LEAST_SIGNALS * (1 + effort), <double>MOST_SIGNALS)
    for _ in range(signals):
        draw_normals(stream, &amounts[0], count)
        energy = 0
        for i in range(count):
            k = i % width // 2
            amounts[i] = along[i] * stretch[k] + amounts[i] * spread[k]
            energy += amounts[i] * amounts[i]
        weight = exp(scale + fixed + (1 - tilt) * energy) / signals
        # The more lattice points lie nearer than the origin on average, the rarer a success.
        crowd = ((fixed + energy) / cell.radius) ** (rx.link.size / 2.0)
        chance = min(effort * weight / (1 + crowd / 2), 1.0)
        if draw_uniform(stream) < chance and rx.transmitter == DONE:
            for i in range(count):
                amounts[i] -= along[i]
            memcpy(&signal[0], centre, 8 * padded(rx.link.size))
            add_along(modes, &rx.link, &amounts[0], &signal[0])
            total += weight / chance if in_cell(rx, cell, &signal[0]) else 0
    return total
