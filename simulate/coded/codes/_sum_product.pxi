# Sum-product with the flooding schedule, in double precision: the textbook's decoder.
#
# A check sends a bit ln P(the other bits have even parity) / P(odd), by their messages. Each LLR x
# is held as the ratio e^x, so that sums are products, and no exp or ln is needed. Those two
# probabilities are sums of products. Unlike tanh(x / 2), they keep their digits however large x is.

# A check's ratio stays within this and its inverse, which is an LLR of 276. That which was received
# stays within 230, so that one check can overturn it.
cdef double SUREST_CHECK = 1e120
cdef double SUREST_HEARD = 1e100
# And a bit's within this. Less a check's own message, it is then still as sure as any.
cdef double SUREST_BIT = 1e290


cdef struct Parity:     # the probabilities of each, for some bits
    double even
    double odd


cdef inline double within(double ratio, double surest) noexcept nogil:
    return min(max(ratio, 1 / surest), surest)


cdef inline Parity joined(Parity a, Parity b) noexcept nogil:
    return Parity(a.even * b.even + a.odd * b.odd, a.even * b.odd + a.odd * b.even)


cdef void flood_check(
    double* totals, double* coming, double* messages, Parity* each, Parity* before,
    const int32_t* bits, int degree,
) noexcept nogil:
    cdef Parity so_far = Parity(1, 0), others
    cdef double total, scale
    cdef int k
    for k in range(degree):
        total = totals[bits[k]]     # over the check's own last message, it is e^x
        scale = 1 / (total + messages[k])
        each[k], before[k] = Parity(total * scale, messages[k] * scale), so_far
        so_far = joined(so_far, each[k])
    so_far = Parity(1, 0)
    for k in range(degree - 1, -1, -1):
        others, so_far = joined(before[k], so_far), joined(so_far, each[k])
        messages[k] = within(others.even / others.odd, SUREST_CHECK)
        coming[bits[k]] = within(coming[bits[k]] * messages[k], SUREST_BIT)


cdef bint has_no_ties(double* totals, int wanted) noexcept nogil:
    cdef int i, ties = 0
    for i in range(wanted):
        ties += totals[i] == 1
    return not ties


cdef bint is_codeword(double* totals, const Graph* graph) noexcept nogil:
    cdef long check, edge
    cdef int parity
    for check in range(graph.rows):
        parity = 0
        for edge in range(graph.starts[check], graph.starts[check + 1]):
            parity ^= totals[graph.bits[edge]] < 1
        if parity:
            return False
    return True


cdef void sum_product(const Plan* plan, const Blocks* blocks, char* room) noexcept nogil:
    cdef const int32_t* starts = plan.graph.starts
    cdef long length = plan.graph.length, edges = starts[plan.graph.rows], index, block, check, i
    cdef double* heard = <double*>take(&room, 8 * length)
    cdef double* totals = <double*>take(&room, 8 * length)
    cdef double* coming = <double*>take(&room, 8 * length)
    cdef double* messages = <double*>take(&room, 8 * edges)
    cdef Parity* each = <Parity*>take(&room, 16 * length)
    cdef Parity* before = <Parity*>take(&room, 16 * length)
    cdef const float* llrs
    for index in range(blocks.count):
        block = blocks.chosen[index]
        llrs, blocks.iterations[block] = blocks.llrs + block * blocks.word, 0
        for i in range(length):
            totals[i] = heard[i] = within(exp(<double>llrs[plan.places[i]]), SUREST_HEARD)
        for i in range(edges):
            messages[i] = 1
        while blocks.iterations[block] < plan.most_iterations and not must_stop(blocks.stop):
            memcpy(coming, heard, 8 * length)
            for check in range(plan.graph.rows):
                flood_check(
                    totals, coming, messages + starts[check], each, before,
                    plan.graph.bits + starts[check], starts[check + 1] - starts[check],
                )
            totals, coming = coming, totals
            blocks.iterations[block] += 1
            blocks.endings[block] = ending(
                has_no_ties(totals, plan.wanted), is_codeword(totals, &plan.graph)
            )
            if blocks.endings[block] == MET:
                break
        for i in range(plan.wanted):
            blocks.found[block * plan.wanted + i] = totals[i] < 1
        for i in range(length if blocks.extrinsic != NULL else 0):
            blocks.extrinsic[block * blocks.word + plan.places[i]] = log(totals[i]) - log(heard[i])
