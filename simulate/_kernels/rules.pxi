# What a decoder does in one round: whether it searches, how, and whether it sends ACK.

cpdef enum Search:
    SKIP
    STACK
    LIST
    SPHERE
    DFE
    ML          # from here on, the detectors of QAM codes
    ZF
    MMSE
    SIC
    KBEST


cdef packed struct Rule:    # `simulate.parts.rules.Rule` documents the fields
    int64_t search
    double bias
    double limit
    double theorem_radius
    double guard
    double radius
    int64_t exhaustive
    double margin
    double margin_bias
    int64_t must_answer
    int64_t crc
    int64_t reduces


cdef struct Decision:
    bint ack
    bint wrong
    bint overflow
    int64_t nodes
    double near_miss    # how far a refused wrong leaf got into the guard, or -1
    double distance     # squared, of the point found
    double edge         # the squared distance up to which the rule has looked for rivals
    int bits            # wrong ones, of a QAM code
    int symbols


cdef inline Decision no_decision() noexcept nogil:
    return Decision(False, False, False, 0, -1, 0, 0, 0, 0)


cdef double theorem_limit(Tree* tree, double bias, double radius) noexcept nogil:
    """Theorem 2's time-out bound for this channel."""
    cdef double total = tree.size, volume = 0, term
    cdef int k
    for k in range(1, tree.size + 1):
        volume += log(tree.weight[tree.size - k]) / 2
        term = k / 2.0 * log(4 * M_PI * (bias * k + radius))
        total += exp(term - lgamma(k / 2.0 + 1) - volume)
    return total


cdef double bias_penalty(Receiver* rx, double bias) noexcept nogil:
    """R_mod - R_b, from this channel's packing and effective radii."""
    cdef double[MAX_SIZE] z
    cdef Tree* tree = search_tree(rx)
    cdef int size = tree.size
    cdef double volume = log_volume(rx.basis.factor, size, 2 * rx.basis.stride)
    cdef double effective = exp(2 * (volume + lgamma(size / 2.0 + 1)) / size) / M_PI
    cdef double alpha = bias * effective / shortest_search(tree, rx.max_nodes, z).distance
    return size // rx.link.T * log2((1 + root(1 + 8 * alpha)) / 2)


cdef bint in_outage(Receiver* rx, const Rule* rule) noexcept nogil:
    cdef double spare = rx.information - rx.rate - rule.margin
    if spare < 0:
        return True
    return rule.margin_bias > 0 and spare < bias_penalty(rx, rule.margin_bias)


cdef Result run_list(Tree* tree, int64_t max_nodes, const Rule* rule, double* z) noexcept nogil:
    cdef Wanted wanted = Wanted(EVERY, rule.radius, max_nodes, 2, 1)
    if rule.exhaustive:
        wanted.max_points = -1
    cdef Result result = sphere_search(tree, wanted, z)
    if result.found != 1 and result.status == DONE:
        result.status = RIVAL
    return result


cdef Result search_lattice(
    Tree* tree, Stack* stack, int64_t max_nodes, const Rule* rule, double* z, double* reached
) noexcept nogil:
    """`reached` is how far below its first leaf a guard has looked, or -1 without a leaf."""
    cdef double[MAX_SIZE] offset
    cdef double depth = rule.guard, limit = min(rule.limit, <double>max_nodes)
    cdef int64_t cleared
    cdef Guards guards = Guards(depth >= 0, &depth, &cleared, 0, 0)
    cdef Result result
    reached[0] = -1
    if rule.search == LIST:
        return run_list(tree, max_nodes, rule, z)
    if rule.search == SPHERE:
        return closest_search(tree, max_nodes, z)
    if rule.search == DFE:
        return descend(tree, z, offset)
    if rule.theorem_radius > 0:
        limit = min(limit, theorem_limit(tree, rule.bias, rule.theorem_radius))
    result = stack_search(tree, stack, rule.bias, <int64_t>limit, &guards, z)
    if guards.first_leaf:
        reached[0] = guards.reached
    return result


cdef Decision decide(Receiver* rx, const Rule* rule, double* z) noexcept nogil:
    cdef Decision decision = no_decision()
    cdef double reached
    if rule.search == SKIP or (rx.rounds < rx.link.L and in_outage(rx, rule)):
        return decision
    cdef Result result = search_lattice(search_tree(rx), &rx.stack, rx.max_nodes, rule, z, &reached)
    decision.nodes, decision.distance = result.nodes, result.distance
    decision.edge = max(result.distance + max(reached, 0.0), rule.radius)
    if result.status == DONE:
        decision.ack, decision.wrong = True, is_wrong(rx, z)
    elif rule.must_answer:
        decision.ack = decision.wrong = decision.overflow = True
    elif reached >= 0 and is_wrong(rx, z):
        decision.near_miss = reached
    return decision
