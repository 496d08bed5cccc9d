# A round's way from its bits to their LLRs: symbols, channel, noise and the detector.
#
# All is real. A vector x has the symbols of one space-time codeword. The rows of A are that
# codeword's channel uses, each with the real parts at all antennas and then the imaginary parts.
# Under Chase combining the copies follow each other.

cdef struct Term:       # an entry of the space-time code's basis that is not 0
    long symbol
    long antenna
    long use
    double real
    double imaginary


cdef struct Air:
    long N
    long M
    long uses           # of a codeword
    long size           # its real symbols
    long bits           # of each
    long width          # real symbols in a symbol
    long groups         # in a round, of vectors that meet the same channels
    long together       # the matrices of each: one, or one for each use
    long term_count
    Term* terms
    const int64_t* lengths      # for each round
    const int64_t* channels     # the first that it meets
    const double* amplitudes
    const double* channel
    const double* error         # or NULL
    const double* noise
    long channel_step           # from frame to frame
    long noise_step
    long round_step
    Reals* gains
    Reals* true_channel
    Reals* x
    Reals* y
    Reals* mirrored     # y under the opposite noise
    Reals* llrs
    Reals* priors
    float* singles
    long* order         # for each of a vector's Gray bits, its place among those that are sent


cdef struct Round:
    long first_copy
    long last_copy
    uint64_t* bits      # scrambled, for 64 frames
    uint64_t* scrambling
    const int64_t* places
    float* llrs         # frames x word
    const float* priors     # the same, or NULL
    long word
    bint is_first       # or takes the place of all before it, as under Chase combining
    float* losses[2]    # without `llrs`, the same shape: under the noise, and under its opposite


cdef new_air(Air* air, Arena arena, frames, grid, layout, double gain):
    """Gives the arrays that it points into."""
    cdef const double[:, :, :, ::1] channel = frames.channel.view(float), noise = frames.noise
    cdef const double[:, :, :, ::1] error
    cdef const int64_t[::1] lengths = np.array(grid.lengths, np.int64)
    cdef const int64_t[::1] channels = np.array(grid.channels, np.int64)[:, 0].copy()
    cdef const double[::1] amplitudes = np.sqrt(gain * np.array(grid.powers))
    cdef long count = len(frames.sent), L = len(lengths), i, symbol, place
    air.size, air.M, air.uses = layout.basis.shape
    air.N, air.groups, air.together = layout.N, grid.groups, grid.together
    air.bits, air.width = layout.modulation.bits, layout.modulation.width
    if (
        frames.channel.shape[0] != count or frames.channel.shape[1] < grid.channel_count()
        or frames.channel.shape[2:] != (air.N, air.M)
        or frames.noise.shape != (count, L, max(grid.lengths), 2 * air.N)
        or (frames.error is not None and frames.error.shape != frames.channel.shape)
    ):
        raise ValueError("the frames do not fit the link")
    entries = np.argwhere(layout.basis).tolist()
    air.term_count, air.terms = len(entries), <Term*>arena.empty(len(entries) * sizeof(Term))
    for i, (symbol, antenna, use) in enumerate(entries):
        value = layout.basis[symbol, antenna, use]
        air.terms[i] = Term(symbol, antenna, use, value.real, value.imag)
    air.lengths, air.channels, air.amplitudes = &lengths[0], &channels[0], &amplitudes[0]
    air.channel, air.noise = &channel[0, 0, 0, 0], &noise[0, 0, 0, 0]
    if frames.error is not None:
        error = frames.error.view(float)
        air.error = &error[0, 0, 0, 0]
    air.channel_step, air.round_step = 2 * frames.channel[0].size, frames.noise[0, 0].size
    air.noise_step = L * air.round_step
    cdef long rows = 2 * air.N * air.uses * (L if grid.repeats else 1), each = air.size * air.bits
    air.gains = <Reals*>arena.zeros(2 * air.N * air.M * REALS)
    air.true_channel = <Reals*>arena.zeros(rows * air.size * REALS)
    air.x = <Reals*>arena.zeros(RUN * air.size * REALS)
    air.y = <Reals*>arena.zeros(RUN * rows * REALS)
    air.mirrored = <Reals*>arena.zeros(RUN * rows * REALS)
    air.llrs = <Reals*>arena.zeros(RUN * each * REALS)
    air.priors = <Reals*>arena.zeros(RUN * each * REALS)
    air.singles = <float*>arena.zeros(RUN * each * REALS)
    air.order = <long*>arena.zeros(each)
    for i in range(each):   # in NR's labels, the two parts of a symbol take turns
        symbol, place = i // air.bits, i % air.bits
        air.order[i] = (symbol // air.width * air.bits + place) * air.width + symbol % air.width
    return frames, lengths, channels, amplitudes


cdef check_fits(Air* air, SoftDetector detector, const Round* round, long n):
    cdef long rows = 2 * air.N * air.uses * (round.last_copy - round.first_copy + 1)
    if (
        detector.factors.rows != rows or detector.factors.size != air.size
        or detector.problem.bits != air.bits
        or n * air.uses != air.lengths[round.last_copy] * air.size * air.bits
    ):
        raise ValueError("the detector does not fit the round")


cdef inline void add_term(Air* air, Reals* A, const Term* term, double amplitude) noexcept nogil:
    cdef long N = air.N, size = air.size, n
    cdef Reals real = reals(amplitude * term.real), imaginary = reals(amplitude * term.imaginary)
    cdef Reals* gain
    cdef Reals* entry
    for n in range(N):
        gain = air.gains + 2 * (n * air.M + term.antenna)
        entry = A + (2 * N * term.use + n) * size + term.symbol
        entry[0] = entry[0] + (gain[0] * real - gain[1] * imaginary)
        entry[N * size] = entry[N * size] + (gain[0] * imaginary + gain[1] * real)


cdef void add_channel(
    Air* air, Reals* A, const double* matrices, const Round* round, long group, const long* frames
) noexcept nogil:
    """Add to A what a group's matrices make of each real symbol."""
    cdef long entries = 2 * air.N * air.M, copy, use, block, lane, i
    cdef const double* source
    for copy in range(round.first_copy, round.last_copy + 1):
        for use in range(air.together):
            block = air.channels[copy] + group * air.together + use
            for lane in range(REALS):
                source = matrices + frames[lane] * air.channel_step + block * entries
                for i in range(entries):
                    in_lane(air.gains + i, lane)[0] = source[i]
            for i in range(air.term_count):
                if air.together == 1 or air.terms[i].use == use:
                    add_term(air, A, air.terms + i, air.amplitudes[copy])
        A += 2 * air.N * air.uses * air.size


cdef inline void modulate(Air* air, const uint64_t* bits, long first, long count) noexcept nogil:
    """NR's level is s_0 (2^(b - 2) - s_1 (2^(b - 3) - ... s_(b - 1) / 2)), with s = 1 - 2 bit."""
    cdef long size = air.size, depth = air.bits, vector, symbol, place
    cdef const long* order = air.order
    cdef Reals* x = air.x
    cdef Reals level
    for vector in range(count):
        for symbol in range(size):
            level = reals(0.5)
            for place in range(depth - 1, 0, -1):
                level = signed_by_bits(level, bits[order[symbol * depth + place]] >> first)
                level = reals(1 << (depth - 1 - place)) - level
            x[vector * size + symbol] = signed_by_bits(level, bits[order[symbol * depth]] >> first)
        bits += size * depth


cdef inline void add_noise(
    Air* air, const Round* round, long start, long count, const long* frames
) noexcept nogil:
    cdef long each = 2 * air.N * air.uses, copies = round.last_copy - round.first_copy + 1
    cdef long copy, vector, lane
    cdef const double* rows[REALS]
    for copy in range(copies):
        for lane in range(REALS):
            rows[lane] = air.noise + frames[lane] * air.noise_step + start * each
            rows[lane] += (round.first_copy + copy) * air.round_step
        if copies == 1:
            add_rows(air.y, &rows[0], 0, count * each)
        else:
            for vector in range(count):
                add_rows(air.y + (vector * copies + copy) * each, &rows[0], vector * each, each)


cdef inline void deliver(
    Air* air, const Round* round, long start, long count, long first, const long* frames, long lanes
) noexcept nogil:
    """Descramble the LLRs from bit `start` on, and add them to the frames' words."""
    cdef long each = air.size * air.bits, vector, place, lane, i
    cdef const int64_t* places = round.places + start
    cdef const uint64_t* scrambling = round.scrambling + start
    cdef const Reals* llrs = air.llrs
    cdef const long* order = air.order
    cdef float* singles = air.singles
    cdef float* word
    cdef Reals llr
    for vector in range(count):
        for i in range(each):
            place = vector * each + order[i]
            llr = smaller(larger(llrs[vector * each + i], reals(-1e9)), reals(1e9))
            # NR's bits are the complements of Gray's.
            store_singles(singles + place * REALS, signed_by_bits(llr, ~scrambling[place] >> first))
    for lane in range(lanes):
        word = round.llrs + frames[lane] * round.word
        for i in range(count * each):
            word[places[i]] += singles[i * REALS + lane]


cdef void fetch_priors(
    Air* air, const Round* round, long start, long count, long first, const long* frames
) noexcept nogil:
    """The other way."""
    cdef long each = air.size * air.bits, vector, place, lane, i
    cdef Reals* prior
    for vector in range(count):
        for i in range(each):
            place, prior = start + vector * each + air.order[i], air.priors + vector * each + i
            for lane in range(REALS):
                in_lane(prior, lane)[0] = round.priors[frames[lane] * round.word + place]
            prior[0] = signed_by_bits(prior[0], ~round.scrambling[place] >> first)


cdef inline Reals loss_of(Reals llr) noexcept nogil:
    """About ln(1 + e^-x), for an LLR x in favour of the bit that was sent."""
    cdef Reals x = larger(llr, reals(-12))
    cdef Reals inner = reals(2.8) - smaller(larger(x, reals(-2.8)), reals(2.8))
    return inner * inner * reals(1 / 11.2) + larger(reals(-2.8) - x, reals(0))


cdef inline bint write_losses(
    Air* air, SoftDetector detector, const Round* round, long start, long count, long first,
    const long* frames, long lanes,
) noexcept nogil:
    """`y` has these vectors without their noise."""
    cdef long each = air.size * air.bits, entries = count * detector.factors.rows
    cdef long side, vector, place, lane, i
    cdef const uint64_t* bits = round.bits + start * each
    cdef float* singles = air.singles
    cdef float* losses
    cdef Reals llr
    memcpy(air.mirrored, air.y, entries * sizeof(Reals))
    add_noise(air, round, start, count, frames)
    for i in range(entries):
        air.mirrored[i] = air.mirrored[i] + air.mirrored[i] - air.y[i]
    for side in range(2):
        if not detector.detect(air.mirrored if side else air.y, NULL, count, lanes, air.llrs):
            return False
        for vector in range(count):
            for i in range(each):
                place = vector * each + air.order[i]
                llr = signed_by_bits(air.llrs[vector * each + i], ~bits[place] >> first)
                store_singles(singles + place * REALS, loss_of(llr))
        for lane in range(lanes):
            losses = round.losses[side] + frames[lane] * round.word + start * each
            for i in range(count * each):
                losses[i] = singles[i * REALS + lane]
    return True


cdef bint send_round(
    Air* air, SoftDetector detector, const Round* round, const int64_t* chosen, long count
) noexcept nogil:
    """For up to 64 frames. False if a search did not end."""
    cdef long[REALS] frames
    cdef long rows = detector.factors.rows, size = air.size, each = size * air.bits
    cdef long vectors = air.lengths[round.last_copy] // (air.uses * air.groups)
    cdef long first = 0, lanes, lane, group, start, some
    cdef Reals* believed = detector.factors.channel
    cdef Reals* actual = believed if air.error == NULL else air.true_channel
    cdef const Reals* priors = NULL
    if round.priors != NULL:
        priors = air.priors
    while first < count:
        lanes = min(<long>REALS, count - first)
        for lane in range(REALS):   # spare lanes repeat the last frame
            frames[lane] = chosen[first + min(lane, lanes - 1)]
        for lane in range(lanes if round.is_first else 0):
            memset(round.llrs + frames[lane] * round.word, 0, 4 * round.word)
        for group in range(air.groups):
            memset(believed, 0, rows * size * sizeof(Reals))
            add_channel(air, believed, air.channel, round, group, &frames[0])
            if air.error != NULL:
                memcpy(actual, believed, rows * size * sizeof(Reals))
                add_channel(air, actual, air.error, round, group, &frames[0])
            detector.factor()
            start = group * vectors
            while start < (group + 1) * vectors:
                some = min(<long>RUN, (group + 1) * vectors - start)
                modulate(air, round.bits + start * each, first, some)
                multiply(air.y, actual, air.x, rows, size, some)
                if round.llrs == NULL:
                    if not write_losses(air, detector, round, start, some, first, frames, lanes):
                        return False
                else:
                    add_noise(air, round, start, some, &frames[0])
                    if priors != NULL:
                        fetch_priors(air, round, start * each, some, first, &frames[0])
                    if not detector.detect(air.y, priors, some, lanes, air.llrs):
                        return False
                    deliver(air, round, start * each, some, first, &frames[0], lanes)
                start += some
        first += lanes
    return True
