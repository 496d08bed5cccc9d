# BKZ restarts, the reduction "bkz": a search that runs long starts again on a better basis.
#
# Each stage has its own basis, made from the stage before, and may take STAGE_FACTOR times
# the nodes. No stage depends on what another decoder has asked for.

cdef enum:
    STAGES = 2
    STAGE_FACTOR = 8


cdef inline int window_at(int stage) noexcept nogil:
    return 4 + 10 * stage


cdef void strengthen(Receiver* rx, int stage) noexcept nogil:
    """Make `rx.spare` that stage's basis, with a transform that leads from `rx.basis`."""
    if not 0 < rx.stage <= stage:
        memcpy(rx.spare.vectors, rx.basis.vectors, 8 * rx.basis.size * rx.basis.stride)
        keep_basis(&rx.spare, False)
        rx.stage = 0
    while rx.stage < stage:
        rx.stage += 1
        block_reduce(&rx.spare, &rx.spare_tree, window_at(rx.stage), 4)


cdef Result search_spare(
    Receiver* rx, int64_t max_nodes, const Rule* rule, double bias, double* z, double* reached
) noexcept nogil:
    """Search `rx.spare` for the target of `rx.tree`, and give z in that tree's coordinates."""
    cdef double[MAX_SIZE] coordinates, point
    cdef Tree* tree = &rx.tree
    cdef int size = tree.size, stride = rx.basis.stride, k
    cdef Result result
    memcpy(&coordinates[0], tree.target, 8 * stride)
    for k in range(size - 1, 0, -1):
        subtract(&coordinates[0], &coordinates[0], tree.mu + k * tree.stride, coordinates[k], 0, k)
    combine(&point[0], &coordinates[0], rx.basis.vectors, size, stride)
    set_target(&rx.spare_tree, &rx.spare, &point[0])
    result = search_lattice(
        &rx.spare_tree, rx.stack, max_nodes, rule, bias, &coordinates[0], reached
    )
    if result.found:
        combine(z, &coordinates[0], rx.spare.transform, size, stride)
    return result


cdef Result search_with_restarts(
    Receiver* rx, const Rule* rule, double bias, double* z, double* reached
) noexcept nogil:
    """The nodes of all stages count, and share the link's budget."""
    cdef Tree* tree = search_tree(rx)
    cdef int64_t allowance = 2 * tree.size * tree.size, left = rx.max_nodes, spent = 0
    cdef Result result
    cdef int stage
    # A time-out is a count of nodes in the LLL basis, whatever the link's reduction.
    cdef bint timed = rule.limit < INFINITY or rule.theorem_radius > 0
    if timed or not rx.escalates:
        allowance = left
    for stage in range(STAGES + 1):
        # A fresh start is worth it only with at least as many nodes still to come.
        if stage == STAGES or left < 2 * allowance:
            allowance = left
        if stage:
            strengthen(rx, stage)
            result = search_spare(rx, allowance, rule, bias, z, reached)
        else:
            result = search_lattice(tree, rx.stack, allowance, rule, bias, z, reached)
            if rule.search == STACK:
                rx.stack.kept = tree
        left, spent = left - allowance, spent + result.nodes
        if result.status != OUT_OF_NODES or not left:
            break
        allowance *= STAGE_FACTOR
    result.nodes = spent
    if rx.shuffles and rule.must_answer and not timed and rule.search in (STACK, FANO):
        return search_shuffled(rx, rule, bias, z, result, stage)
    return result
