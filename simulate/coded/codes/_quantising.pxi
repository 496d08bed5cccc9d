# From a frame's LLRs to whole numbers, in units of its own.
#
# On a faded frame, huge LLRs stand beside small ones, and the small ones decide whether it fails.
# The unit follows the weak bits: typical = mean(1 / max(|LLR|, 4)^2)^(-1/2) over the bits that were
# heard. LLRs are cut at 8 times that, which is at least 32, unless all are smaller.

cdef enum:
    PARTS = 16      # of a sum, whatever the width of the vectors

cdef float KNEE = 1.6   # in nats, near 2 ln 2


cdef float units_a_nat(const Plan* plan, const float* llrs) noexcept nogil:
    """The largest LLR gets half the largest message, so that one check can overturn it."""
    cdef float[PARTS] weights, heard, most, last
    cdef const float* some
    cdef long start, part, j
    for j in range(PARTS):
        weights[j] = heard[j] = most[j] = last[j] = 0
    memcpy(&last[0], llrs + (plan.extent & -PARTS), 4 * (plan.extent % PARTS))
    for start in range(0, plan.extent, 16):
        some = llrs + start if start + PARTS <= plan.extent else &last[0]
        for part in range(PARTS // FLOATS):
            j = part * FLOATS
            tally_sizes(size_of(load(some + j)), &weights[j], &heard[j], &most[j])
    for j in range(1, PARTS):
        weights[0], heard[0] = weights[0] + weights[j], heard[0] + heard[j]
        most[0] = max(most[0], most[j])
    if not weights[0]:
        return 1
    return (plan.largest // 2) / max(min(most[0], 8 * root(heard[0] / weights[0])), <float>1e-30)


cdef inline void tally_sizes(Floats size, float* weights, float* heard, float* most) noexcept nogil:
    cdef Floats is_heard = if_less(floats(0), size, floats(1), floats(0))
    store(weights, load(weights) + is_heard * rough_inverse_square(larger(size, floats(4))))
    store(heard, load(heard) + is_heard)
    store(most, larger(load(most), size))


cdef inline void quantise(
    const Plan* plan, int16_t* out, const float* llrs, long count, float units
) noexcept nogil:
    cdef float top = plan.largest // 2
    cdef long i
    for i in range(count):
        out[i] = <int16_t><int32_t>nearest(min(max(units * llrs[i], -top), top))


cdef inline int16_t in_units(const Plan* plan, float nats, float units) noexcept nogil:
    return <int16_t>min(nats * units + <float>0.5, <float>(2 * plan.largest))


cdef inline float added_to(const Plan* plan, float llr, float total, float units) noexcept nogil:
    """What the checks have added to an LLR, in nats, now that its bit has this total."""
    cdef float top = plan.largest // 2
    return (total - min(max(units * llr, -top), top)) / units
