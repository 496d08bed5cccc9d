# What a decoder does in one round: whether it searches, how, and whether it sends ACK.

cpdef enum Search:
    SKIP
    STACK
    LIST
    SPHERE
    DFE
    FANO
    BOUND
    PRINTED_BOUND
    ML          # from here on, the detectors of QAM codes
    ZF
    MMSE
    SIC
    KBEST


cdef struct Rule:    # `simulate.parts.rules.Rule` documents the fields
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
    double step
    double phi
    double slack
    double[32] zeta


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


cdef bint in_outage(Receiver* rx, const Rule* rule) noexcept nogil:
    cdef double spare = rx.information - rx.rate - rule.margin
    if spare < 0:
        return True
    if rule.phi > 0:
        return spare < zeta_penalty(rx, &rule.zeta[0], rule.phi)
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
    Tree* tree, Stack* stack, int64_t max_nodes, const Rule* rule, double bias, double* z,
    double* reached,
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
    if rule.search == SPHERE and rule.slack > 0:
        return pruned_search(tree, rule.slack, max_nodes, z)
    if rule.search == SPHERE:
        return closest_search(tree, max_nodes, z)
    if rule.search == DFE:
        return descend(tree, z, offset)
    if rule.theorem_radius > 0:
        limit = min(limit, theorem_limit(tree, bias, rule.theorem_radius))
    if rule.search == FANO:
        result = fano_search(tree, bias, rule.step, <int64_t>limit, depth, z)
        reached[0] = max(depth, 0.0) if result.status == DONE else -1
        return result
    result = stack_search(tree, stack, bias, <int64_t>limit, &guards, z)
    if guards.first_leaf:
        reached[0] = guards.reached
    return result


cdef Decision bound_frame(Receiver* rx, const Rule* rule, double* z) noexcept nogil:
    """The paper's bounds on whether a stack search errs, and on its nodes."""
    cdef double[MAX_SIZE] target
    cdef Decision decision = no_decision()
    cdef double factor = shrink_factor(rx, rule.bias, rule.search == PRINTED_BOUND)
    cdef double energy = dot(rx.front.error, rx.front.error, 0, rx.link.size)
    cdef Tree shrunk = search_tree(rx)[0]
    cdef int k
    decision.ack = decision.wrong = True
    decision.nodes = <int64_t>min(theorem_limit(&shrunk, rule.bias, energy), 1e15)
    if factor > 0:
        for k in range(shrunk.size):
            target[k] = shrunk.target[k] / factor
        shrunk.target = &target[0]
        decision.overflow = closest_search(&shrunk, rx.max_nodes, z).status != DONE
        decision.wrong = decision.overflow or is_wrong(rx, z)
    return decision


cdef Decision decide(Receiver* rx, const Rule* rule, double* z) noexcept nogil:
    cdef Decision decision = no_decision()
    cdef double reached, bias = rule.bias
    cdef Result result
    if rule.search == SKIP or (rx.rounds < rx.link.L and in_outage(rx, rule)):
        return decision
    if rule.search == BOUND or rule.search == PRINTED_BOUND:
        return bound_frame(rx, rule, z)
    if rule.phi > 0:
        bias = variable_bias(rx, zeta_penalty(rx, &rule.zeta[0], rule.phi))
    result = patient_search(rx, rule, bias, z, &reached)
    decision.nodes, decision.distance = result.nodes, result.distance
    decision.edge = max(result.distance + max(reached, 0.0), rule.radius)
    if result.status == DONE:
        decision.ack, decision.wrong = True, is_wrong(rx, z)
    elif rule.must_answer:
        decision.ack = decision.wrong = decision.overflow = True
    elif reached >= 0 and is_wrong(rx, z):
        decision.near_miss = reached
    return decision
