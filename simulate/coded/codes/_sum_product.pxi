# Sum-product with the flooding schedule, in double precision: the textbook's decoder.
#
# A check sends a bit 2 atanh(the product of tanh(x / 2) over the other bits' messages x). Each LLR
# x is held as the ratio e^x, so that sums are products, and no exp or ln is needed:
#
#     tanh(x / 2) = (e^x - 1) / (e^x + 1),    e^(2 atanh(t)) = (1 + t) / (1 - t).

# The product stays this far from 1, which caps a message at 35.
cdef double NEARLY_ONE = 1 - 1e-15
# A bit's ratio stays between this and its inverse, so that one more message cannot overflow it.
cdef double SUREST_RATIO = 1e290


cdef inline double in_range(double ratio) noexcept nogil:
    return min(max(ratio, 1 / SUREST_RATIO), SUREST_RATIO)


cdef void flood_check(
    double* totals, double* coming, double* messages, double* before, const int32_t* bits,
    int degree,
) noexcept nogil:
    cdef double product = 1, value, total
    cdef int k
    for k in range(degree):
        total = totals[bits[k]]     # over the check's own last message, it is e^x
        messages[k] = (total - messages[k]) / (total + messages[k])
        before[k], product = product, product * messages[k]
    product = NEARLY_ONE
    for k in range(degree - 1, -1, -1):
        value, product = before[k] * product, product * messages[k]
        messages[k] = (1 + value) / (1 - value)
        coming[bits[k]] = in_range(coming[bits[k]] * messages[k])


cdef bint is_codeword(
    double* totals, const int32_t* starts, const int32_t* bits, Py_ssize_t checks
) noexcept nogil:
    cdef Py_ssize_t check, edge
    cdef int parity
    for check in range(checks):
        parity = 0
        for edge in range(starts[check], starts[check + 1]):
            parity ^= totals[bits[edge]] < 1
        if parity:
            return False
    return True


def sum_product(
    const int32_t[::1] starts, const int32_t[::1] bits, const float[:, ::1] llrs, int wanted,
    int most_iterations, const int8_t[::1] stop,
):
    """As `min_sum`."""
    cdef Py_ssize_t frames = llrs.shape[0], length = llrs.shape[1], checks = starts.shape[0] - 1
    cdef Py_ssize_t frame, check, i
    check_graph(starts, bits, length)
    if wanted > length:
        raise ValueError("the frames are too short")
    cdef Arena arena = Arena()
    cdef double* heard = arena.zeros(length)
    cdef double* totals = arena.zeros(length)
    cdef double* coming = arena.zeros(length)
    cdef double* messages = arena.zeros(bits.shape[0])
    cdef double* before = arena.zeros(bits.shape[0])
    arrays = np.zeros((frames, wanted), np.int8), np.zeros(frames, np.int64)
    cdef int8_t[:, ::1] found = arrays[0]
    cdef int64_t[::1] iterations = arrays[1]
    with nogil:
        for frame in range(frames):
            for i in range(length):
                totals[i] = heard[i] = in_range(exp(<double>llrs[frame, i]))
            for i in range(bits.shape[0]):
                messages[i] = 1
            while iterations[frame] < most_iterations and not must_stop(&stop[0]):
                for i in range(length):
                    coming[i] = heard[i]
                for check in range(checks):
                    flood_check(
                        totals, coming, messages + starts[check], before, &bits[starts[check]],
                        starts[check + 1] - starts[check],
                    )
                totals, coming = coming, totals
                iterations[frame] += 1
                if is_codeword(totals, &starts[0], &bits[0], checks):
                    break
            for i in range(wanted):
                found[frame, i] = totals[i] < 1
    return arrays
