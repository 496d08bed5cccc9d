# The reduction "bkz": a search that runs long starts again on a better basis.
#
# Each stage has its own basis, made from the stage before, and may take STAGE_FACTOR times
# the nodes. No stage depends on what another decoder has asked for.

cdef enum:
    STAGES = 2
    STAGE_FACTOR = 8


cdef Tree* stronger_tree(Receiver* rx, int stage) noexcept nogil:
    """The tree of `rx.spare`, whose transform leads from `rx.basis`, with the same target."""
    cdef double[MAX_SIZE] coordinates, point
    cdef Tree* tree = &rx.tree
    cdef int size = tree.size, stride = rx.basis.stride, k
    if not 0 < rx.stage <= stage:
        memcpy(rx.spare.vectors, rx.basis.vectors, 8 * size * stride)
        keep_basis(&rx.spare, False)
        rx.stage = 0
    while rx.stage < stage:
        rx.stage += 1
        block_reduce(&rx.spare, &rx.spare_tree, 4 + 10 * rx.stage, 4)
    memcpy(&coordinates[0], tree.target, 8 * stride)
    for k in range(size - 1, 0, -1):
        subtract(&coordinates[0], &coordinates[0], tree.mu + k * tree.stride, coordinates[k], 0, k)
    combine(&point[0], &coordinates[0], rx.basis.vectors, size, stride)
    aim(&rx.spare_tree, &rx.spare, &point[0])
    return &rx.spare_tree


cdef Result patient_search(
    Receiver* rx, const Rule* rule, double bias, double* z, double* reached
) noexcept nogil:
    """The nodes of all stages count, and share the link's budget."""
    cdef double[MAX_SIZE] found
    cdef Tree* tree = search_tree(rx)
    cdef int64_t patience = 2 * tree.size * tree.size, left = rx.max_nodes, spent = 0
    cdef Result result
    cdef int stage
    # A time-out is a count of nodes in the LLL basis, whatever the link's reduction.
    if not rx.escalates or rule.limit < INFINITY or rule.theorem_radius > 0:
        patience = left
    for stage in range(STAGES + 1):
        # A fresh start is worth it only with at least as many nodes still to come.
        if stage == STAGES or left < 2 * patience:
            patience = left
        result = search_lattice(tree, &rx.stack, patience, rule, bias, z, reached)
        left, spent = left - patience, spent + result.nodes
        if result.status != OUT_OF_NODES or not left:
            break
        tree, patience = stronger_tree(rx, stage + 1), STAGE_FACTOR * patience
    if tree != &rx.tree and result.found:
        memcpy(&found[0], z, 8 * tree.size)
        combine(z, &found[0], rx.spare.transform, tree.size, rx.spare.stride)
    result.nodes = spent
    return result
