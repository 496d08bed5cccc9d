# The reduction "shuffled": a last search that fails, or ends in doubt, is repeated in other bases.
#
# A sequential search misses the closest point when the noise is loud on the first levels of its
# tree. Another basis spreads the same noise otherwise, so it is a fresh chance.

# An answer is in doubt if a ball of its distance holds this many lattice points on average.
cdef double DOUBT = 1e-3


cdef bint shuffle_basis(Basis* basis, uint64_t* state) noexcept nogil:
    """Put the vectors in a pseudo-random order, and LLL-reduce them. False if that fails."""
    cdef int size = basis.size, stride = basis.stride, i, j
    for i in range(1, size):
        state[0] = state[0] * 6364136223846793005ULL + 1
        j = (state[0] >> 33) % (i + 1)
        exchange(basis.vectors + i * stride, basis.vectors + j * stride, 0.0, stride)
        exchange(basis.transform + i * stride, basis.transform + j * stride, 0.0, stride)
    factorise(basis, basis.factor, False)
    return finish_in_double(basis, DELTA)


cdef Result search_shuffled(
    Receiver* rx, const Rule* rule, double bias, double* z, Result best, int stage
) noexcept nogil:
    """Improve on `best` and its point z, which came from that stage. The closest leaf wins."""
    cdef double[MAX_SIZE] other
    cdef double sure = ball_radius(rx.tree.weight, rx.tree.size, DOUBT), reached
    cdef int64_t left = BUDGETS * rx.max_nodes - best.nodes, allowed
    cdef uint64_t state = 0
    cdef Result result
    cdef int count
    for count in range(SHUFFLES):
        # In outage the closest point is seldom right, so any leaf will do.
        if best.status == DONE and (best.distance < sure or rx.information < rx.rate):
            break
        if best.status == STOPPED or left < rx.tree.size or must_stop(rx.tree.stop):
            break
        if count == 0:
            strengthen(rx, stage)
            rx.stage = 0
        if not shuffle_basis(&rx.spare, &state):
            break
        block_reduce(&rx.spare, &rx.spare_tree, window_at(max(stage, 1)), 2)
        # One long search finds a first leaf more often than several short ones.
        allowed = min(left, rx.max_nodes) if best.found else left
        result = search_spare(rx, allowed, rule, bias, &other[0], &reached)
        left, best.nodes = left - result.nodes, best.nodes + result.nodes
        if result.status == DONE and result.distance < best.distance:
            best.status, best.found, best.distance = DONE, 1, result.distance
            memcpy(z, &other[0], 8 * rx.tree.size)
    return best
