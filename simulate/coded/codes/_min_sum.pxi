# Layered min-sum with a correction, on eight frames at once.
#
# A check sends each bit the combined size of the other bits' messages. Plain min-sum combines two
# sizes as min(a, b), and sum-product as min(a, b) + f(a + b) - f(|a - b|), f(x) = ln(1 + e^-x).
# Here f is a straight line, and all bits but the weakest get the size of all bits combined. That is
# known as the A-min* rule.
#
# No lane depends on another. One whose frame has ended takes the next frame at once.

# Sizes are capped, so that sums stay finite in single precision.
cdef float LARGEST = 1e30


cdef inline Lanes correction(Lanes x) noexcept nogil:
    return larger(splat(0.625) - splat(0.25) * x, splat(0))


cdef inline Lanes combined(Lanes a, Lanes b) noexcept nogil:
    return smaller(a, b) + (correction(a + b) - correction(size_each(a - b)))


cdef inline void update_check(
    float* totals, float* messages, const int32_t* bits, int degree, Lanes kept
) noexcept nogil:
    """`kept` masks the lanes whose messages belong to the frame that they now hold."""
    cdef Lanes least = splat(LARGEST), rest = splat(LARGEST), sign = splat(1), value, size, sent
    cdef int k
    for k in range(degree):
        value = load(totals + LANES * bits[k]) - where(kept, load(messages + LANES * k))
        store(messages + LANES * k, value)
        size, sign = size_each(value), sign * sign_each(value)
        rest, least = combined(rest, larger(size, least)), smaller(size, least)
    cdef Lanes whole = combined(rest, least)
    for k in range(degree):
        value = load(messages + LANES * k)
        sent = choose(less(least, size_each(value)), whole, rest) * sign * sign_each(value)
        store(messages + LANES * k, sent)
        store(totals + LANES * bits[k], value + sent)


cdef int failing_lanes(
    float* totals, const int32_t* starts, const int32_t* bits, Py_ssize_t checks, int busy
) noexcept nogil:
    """Of the busy ones, those in which some check is not met."""
    cdef int failing = 0, parity
    cdef Py_ssize_t check, edge
    for check in range(checks):
        parity = 0
        for edge in range(starts[check], starts[check + 1]):
            parity ^= bits_of(less(load(totals + LANES * bits[edge]), splat(0)))
        failing |= parity & busy
        if failing == busy:
            break
    return failing


def min_sum(
    const int32_t[::1] starts, const int32_t[::1] bits, const float[:, ::1] llrs, int wanted,
    int most_iterations, const int8_t[::1] stop,
):
    """The first `wanted` bits of each frame, and the iterations that it took."""
    cdef Py_ssize_t frames = llrs.shape[0], length = llrs.shape[1], checks = starts.shape[0] - 1
    cdef Py_ssize_t waiting = 0, check, i
    cdef Py_ssize_t[LANES] held
    cdef int busy = 0, fresh, failing, lane
    check_graph(starts, bits, length)
    if wanted > length:
        raise ValueError("the frames are too short")
    cdef Arena arena = Arena()
    cdef float* totals = <float*>arena.zeros(LANES // 2 * length)
    cdef float* messages = <float*>arena.zeros(LANES // 2 * bits.shape[0] + LANES)
    arrays = np.zeros((frames, wanted), np.int8), np.zeros(frames, np.int64)
    cdef int8_t[:, ::1] found = arrays[0]
    cdef int64_t[::1] iterations = arrays[1]
    with nogil:
        while (busy or waiting < frames) and not must_stop(&stop[0]):
            fresh = 0
            for lane in range(LANES):
                if not busy >> lane & 1 and waiting < frames:
                    held[lane], waiting, fresh = waiting, waiting + 1, fresh | 1 << lane
                    for i in range(length):
                        totals[LANES * i + lane] = llrs[held[lane], i]
            busy |= fresh
            for check in range(checks):
                update_check(
                    totals, messages + LANES * starts[check], &bits[starts[check]],
                    starts[check + 1] - starts[check], mask_of(~fresh),
                )
            failing = failing_lanes(totals, &starts[0], &bits[0], checks, busy)
            for lane in range(LANES):
                if not busy >> lane & 1:
                    continue
                iterations[held[lane]] += 1
                if not failing >> lane & 1 or iterations[held[lane]] == most_iterations:
                    busy ^= 1 << lane
                    for i in range(wanted):
                        found[held[lane], i] = totals[LANES * i + lane] < 0
    return arrays
