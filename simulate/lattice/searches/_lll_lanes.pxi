# `propose` for 8 or 16 bases at once, one in each lane of a vector.
#
# Every lane does the arithmetic of qr.pxi and lll.pxi in their order, and a lane with nothing to
# do is masked. So a basis gets the same bits here as on its own.
#
# Only the factors stand in lanes. Most swaps concern a third of the bases, so each
# keeps its own transform, with whole rows in a vector.

cdef inline void exchange_lanes(
    Lanes* a, Lanes* b, Lanes mask, Lanes factor, int count
) noexcept nogil:
    cdef Lanes old, other
    cdef int i
    for i in range(count):
        old, other = a[i], b[i]
        a[i], b[i] = choose(mask, other - factor * old, old), choose(mask, old, other)


cdef void bring_shortest(
    Lanes* rows, int size, int width, int k, Lanes* remaining, Lanes* order
) noexcept nogil:
    cdef Lanes best = splat(k), least = remaining[k], mask
    cdef int i
    for i in range(k + 1, size):
        mask = less(remaining[i], least)
        best, least = choose(mask, splat(i), best), choose(mask, remaining[i], least)
    cdef int pending = bits_of(less(splat(k), best))
    while pending:
        i = <int>in_lane(best, lowest_bit(pending))
        mask = less(size_each(best - splat(i)), splat(1))
        pending &= ~bits_of(mask)
        exchange_lanes(rows + k * width, rows + i * width, mask, splat(0), size)
        exchange_lanes(order + k, order + i, mask, splat(0), 1)
        remaining[i] = choose(mask, remaining[k], remaining[i])


cdef void triangulate_lanes(LaneBases* bases) noexcept nogil:
    """Factor square bases, shortest first, and start each transform with the order taken."""
    cdef Lanes[MAX_SIZE] remaining, order
    cdef Lanes* rows = bases.rows
    cdef int size = bases.size, width = bases.stride, i, k
    for i in range(size):
        remaining[i], order[i] = dot(rows + i * width, rows + i * width, 0, size), splat(i)
    for k in range(size):
        bring_shortest(rows, size, width, k, &remaining[0], &order[0])
        reflect_rows(rows, size, size, width, k)
        for i in range(k + 1, size):
            remaining[i] = remaining[i] - rows[i * width + k] * rows[i * width + k]
    memset(bases.transforms, 0, 4 * size * LANES * width)
    for i in range(size * LANES):
        bases.places[i] = i * width
        bases.transforms[i * width + <int>in_lane(order[i // LANES], i % LANES)] = 1


cdef int well_conditioned_lanes(LaneBases* bases) noexcept nogil:
    cdef Lanes least = splat(INFINITY), most = splat(0)
    cdef Lanes* row
    cdef int sound = 0, k
    for k in range(bases.size):
        row = bases.rows + k * bases.stride
        least, most = smaller(least, row[k] * row[k]), larger(most, dot(row, row, 0, k + 1))
    for k in range(LANES):
        sound |= is_moderate(in_lane(least, k), in_lane(most, k)) << k
    return sound


cdef inline void size_reduce_lanes(LaneBases* bases, int stride, Lanes mask) noexcept nogil:
    cdef Lanes[MAX_SIZE] multiples
    cdef int[MAX_SIZE * LANES + LANES] changed  # row * LANES + lane
    cdef long count, i, j, k
    cdef int needed
    cdef Lanes inverse, multiple, large
    cdef Lanes* row
    cdef Lanes* pivot
    cdef float* entries
    for j in range(bases.size - 2, -1, -1):
        pivot, count = bases.rows + j * stride, 0
        inverse = splat(1) / pivot[j]
        for i in range(j + 1, bases.size):
            row = bases.rows + i * stride
            multiple = nearest_each(row[j] * inverse)
            large = where(mask, less(splat(0), size_each(multiple)))
            needed = bits_of(large)
            if needed:
                multiples[i] = multiple = where(large, multiple)
                pack_places(&changed[count], i * LANES, needed)
                count += count_bits(needed)
                for k in range(0, j + 1, 4):
                    row[k], row[k + 1], row[k + 2], row[k + 3] = (
                        row[k] - multiple * pivot[k], row[k + 1] - multiple * pivot[k + 1],
                        row[k + 2] - multiple * pivot[k + 2], row[k + 3] - multiple * pivot[k + 3],
                    )
        for i in range(count):
            k = changed[i]
            entries = bases.transforms + bases.places[k]
            subtract(
                entries, entries, bases.transforms + bases.places[j * LANES + (k & LANES - 1)],
                (<float*>&multiples[0])[k], 0, stride,
            )


cdef inline Lanes sweep_lanes(
    LaneBases* bases, int stride, int first, Lanes active, float delta
) noexcept nogil:
    """Gives each lane's largest multiple, or -1 if none of its pairs failed."""
    cdef Lanes[MAX_SIZE] failing, multiples, cosine, sine
    cdef int[MAX_SIZE] starts
    cdef int[MAX_SIZE * LANES] swapped      # row * LANES + lane
    cdef Lanes a, b, c, minus, largest = splat(-1)
    cdef Lanes* rows = bases.rows
    cdef Lanes* row
    cdef long size = bases.size, count = 0, swaps = 0, i, j, k
    cdef int lanes, upper, lower
    for k in range(first, size - 1, 2):
        row = rows + k * (stride + 1)
        a, c = row[0], row[stride + 1]
        multiples[k] = nearest_each(row[stride] / a)
        b = row[stride] - multiples[k] * a
        failing[k] = where(active, less(b * b + c * c, splat(delta) * a * a))
        cosine[k], sine[k], starts[count], lanes = b, c, k, bits_of(failing[k])
        pack_places(&swapped[swaps], k * LANES, lanes)
        count, swaps = count + (lanes != 0), swaps + count_bits(lanes)
    for i in range(count):
        k = starts[i]
        b, c, row = cosine[k], sine[k], rows + k * stride
        a = splat(1) / root(b * b + c * c)
        cosine[k], sine[k] = choose(failing[k], b * a, splat(1)), where(failing[k], c * a)
        exchange_lanes(row, row + stride, failing[k], multiples[k], k + 2)
        largest = choose(failing[k], larger(largest, size_each(multiples[k])), largest)
    for i in range(count):
        k = starts[i]
        b, c = cosine[k], sine[k]
        minus = choose(failing[k], splat(0) - b, b)
        for j in range(k, size):
            row = rows + j * stride + k
            row[0], row[1] = b * row[0] + c * row[1], minus * row[1] + c * row[0]
        rows[k * (stride + 1) + 1] = splat(0)
    for i in range(swaps):
        k = swapped[i]
        upper, lower = bases.places[k], bases.places[k + LANES]
        bases.places[k], bases.places[k + LANES] = lower, upper
        subtract(
            bases.transforms + lower, bases.transforms + lower, bases.transforms + upper,
            (<float*>&multiples[0])[k], 0, stride,
        )
    return largest


cdef inline int sweep_all(LaneBases* bases, int stride, int running, float delta) noexcept nogil:
    """Reduce the lanes `running`, and give those that ended.

    A lane that needs a size reduction waits until all do, and goes on at its own parity.
    """
    cdef double[LANES] growth
    cdef int[LANES] quiet
    cdef int waiting = 0, ended = 0, odd = 0, active, count, lane
    cdef float most
    cdef Lanes largest
    for lane in range(LANES):
        growth[lane], quiet[lane] = 1, 0
    for count in range(200 * bases.size * bases.size):
        active = running & (odd if count % 2 else ~odd)
        largest = sweep_lanes(bases, stride, count % 2, mask_of(active), delta)
        odd ^= active
        for lane in range(LANES):
            if active >> lane & 1:
                most = in_lane(largest, lane)
                quiet[lane] = quiet[lane] + 1 if most < 0 else 0
                growth[lane] *= 1.0 + max(most, <float>0)
                ended |= (quiet[lane] == 2) << lane
                if quiet[lane] == 2 or growth[lane] > ROUGH_GROWTH:
                    waiting, growth[lane] = waiting | 1 << lane, 1
        running &= ~waiting
        if not running:
            size_reduce_lanes(bases, stride, mask_of(waiting))
            running, waiting = waiting & ~ended, 0
        if not running:
            return ended
    return 0


cdef int reduce_lanes(LaneBases* bases, int running, float delta) noexcept nogil:
    if bases.stride == 24:    # the paper's link gets a copy with unrolled rows
        return sweep_all(bases, 24, running, delta)
    return sweep_all(bases, bases.stride, running, delta)


cdef int finite_lanes(LaneBases* bases) noexcept nogil:
    """A mask does not hold back an overflow, so such a lane may have left the common path."""
    cdef Lanes total = splat(0), part
    cdef int i, j
    for i in range(bases.size):
        part = splat(0)
        for j in range(i + 1):
            part = part + bases.rows[i * bases.stride + j]
        total = total + part
    return bits_of(less(size_each(total), splat(INFINITY)))
