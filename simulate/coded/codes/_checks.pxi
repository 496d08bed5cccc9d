# One check's turn in layered min-sum, in each lane of a vector of floats or of 16-bit integers.
#
# A check sends each bit the combined size of the other bits' messages. Plain min-sum combines two
# sizes as min(a, b), and sum-product as min(a, b) + f(a + b) - f(|a - b|), f(x) = ln(1 + e^-x).
# Here f is made of straight lines, and all bits but the weakest get the size of all bits combined.
# That is known as the A-min* rule.

ctypedef fused number:
    float
    int16_t

ctypedef fused vector:
    Floats
    Shorts

cdef enum:
    UNROLLED = 10   # checks of up to so many bits keep their values in registers


cdef struct Run:        # checks of one degree, one after the other
    long count
    long degree
    const int32_t* bits
    long spacing        # of the bits' totals
    const float* coming     # LLRs of later frames, which meanwhile make their way into the cache


cdef float SURE = 1e30  # as an LLR, whose sums stay finite


cdef struct Sizes:      # in each lane's own units
    Floats largest_float
    Shorts largest
    Shorts knee
    Shorts offset
    uint16_t scale


cdef inline Floats correction(Floats x) noexcept nogil:
    return larger(floats(0.625) - floats(0.25) * x, floats(0))


cdef inline vector combined(vector a, vector b, const Sizes* sizes, bint is_plain) noexcept nogil:
    cdef vector least = smaller(a, b)
    if vector is Floats:
        return least + (correction(a + b) - correction(size_of(a - b)))
    else:
        # Sum-product tends to (a + b) / 2 - ln 2 for equal sizes, and to min(a, b) for unequal.
        return least if is_plain else smaller(least, halved(larger(a - sizes.knee + b, least)))


cdef inline Shorts shrunk(Shorts size, const Sizes* sizes) noexcept nogil:
    return larger(scaled(size, sizes.scale) - sizes.offset, shorts(0))


cdef inline void update_check(
    number* totals, const int32_t* bits, long spacing, vector* messages, long degree, vector kept,
    const Sizes* sizes, bint is_plain, bint is_short,
) noexcept nogil:
    """`kept` masks the lanes whose messages belong to the frame that they now hold."""
    cdef vector[UNROLLED] held
    cdef vector* values = &held[0] if is_short else messages
    cdef vector least, rest, whole, sign, size, sent
    cdef long k
    if number is float and vector is Floats or number is int16_t and vector is Shorts:
        if vector is Floats:
            rest = sizes.largest_float
        else:
            rest = sizes.largest
        sign = values[0] = less_where(kept, load(totals + spacing * bits[0]), messages[0])
        least = smaller(size_of(sign), rest)
        for k in range(1, degree):
            values[k] = less_where(kept, load(totals + spacing * bits[k]), messages[k])
            size, sign = size_of(values[k]), unlike(sign, values[k])
            if k == 1:
                rest = smaller(rest, larger(size, least))
            else:
                rest = combined(rest, larger(size, least), sizes, is_plain)
            least = smaller(size, least)
        whole = combined(rest, least, sizes, is_plain)
        if vector is Shorts:
            if is_plain:
                whole, rest = shrunk(whole, sizes), shrunk(rest, sizes)
        whole, rest = signed_by(whole, sign), signed_by(rest, sign)
        for k in range(degree):
            sent = signed_by(if_less(least, size_of(values[k]), whole, rest), values[k])
            store(totals + spacing * bits[k], values[k] + sent)
            messages[k] = sent


cdef inline void update_run(
    number* totals, Run* run, vector* messages, long degree, vector kept, const Sizes* sizes,
    bint is_plain, bint is_short,
) noexcept nogil:
    cdef const int32_t* bits = run.bits
    cdef long spacing = run.spacing, check
    for check in range(run.count):
        update_check(totals, bits, spacing, messages, degree, kept, sizes, is_plain, is_short)
        bits, messages = bits + degree, messages + degree
        fetch_early(run.coming + 16 * check)


cdef inline void update_checks(
    number* totals, Run run, vector* messages, vector kept, const Sizes* sizes, bint is_plain
) noexcept nogil:
    """The commonest degrees get copies of their own, with loops that the compiler unrolls."""
    if is_plain:
        update_run(totals, &run, messages, run.degree, kept, sizes, True, False)
    elif run.degree == 3:
        update_run(totals, &run, messages, 3, kept, sizes, False, True)
    elif run.degree == 4:
        update_run(totals, &run, messages, 4, kept, sizes, False, True)
    elif run.degree == 5:
        update_run(totals, &run, messages, 5, kept, sizes, False, True)
    elif run.degree == 6:
        update_run(totals, &run, messages, 6, kept, sizes, False, True)
    elif run.degree == 7:
        update_run(totals, &run, messages, 7, kept, sizes, False, True)
    elif run.degree == 8:
        update_run(totals, &run, messages, 8, kept, sizes, False, True)
    elif run.degree == 9:
        update_run(totals, &run, messages, 9, kept, sizes, False, True)
    elif run.degree == 10:
        update_run(totals, &run, messages, 10, kept, sizes, False, True)
    else:
        update_run(totals, &run, messages, run.degree, kept, sizes, False, False)
