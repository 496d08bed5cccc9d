"""What a decoder does in one round: whether it searches, how, and whether it sends ACK."""

from libc.math cimport INFINITY, M_PI, exp, lgamma, log2
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from simulate._kernels.runtime cimport DONE, MAX_SIZE, OUT_OF_NODES, STOPPED, must_stop
from simulate._kernels.vectors cimport combine, dot, exchange, subtract
from simulate.engine._rounds cimport (
    BOUND, FANO, PRINTED_BOUND, SKIP, STACK, Decision, Rule, no_decision,
)
from simulate.fading._spectrum cimport read_spectrum
from simulate.lattice.decoders._tree_rounds cimport search_lattice, theorem_limit
from simulate.lattice.receiver._receiver cimport Link, Receiver, is_other_message, search_tree
from simulate.lattice.searches._bkz cimport block_reduce
from simulate.lattice.searches._reduction cimport (
    DELTA, Basis, factorise, finish_in_double, keep_basis, log_volume, reduce_basis,
)
from simulate.lattice.searches._sphere cimport (
    EVERY, Result, Tree, Wanted, ball_radius, build_tree, closest_search, halved_search,
    set_target, shortest_search,
)

include "_bounds.pxi"
include "_bkz_restarts.pxi"
include "_shuffles.pxi"


cdef bint in_outage(Receiver* rx, const Rule* rule) noexcept nogil:
    cdef double spare = rx.information - rx.rate - rule.margin
    if spare < 0:
        return True
    if rule.phi > 0:
        return spare < zeta_penalty(rx, &rule.zeta[0], rule.phi)
    return rule.margin_bias > 0 and bias_costs_more(rx, rule.margin_bias, spare)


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
        decision.wrong = decision.overflow or is_other_message(rx, z)
    return decision


cdef Decision follow_rule(Receiver* rx, const Rule* rule, double* z) noexcept nogil:
    cdef Decision decision = no_decision()
    cdef double reached, bias = rule.bias
    cdef Result result
    if rule.search == SKIP or (rx.rounds < rx.link.L and in_outage(rx, rule)):
        return decision
    if rule.search == BOUND or rule.search == PRINTED_BOUND:
        return bound_frame(rx, rule, z)
    if rule.phi > 0:
        bias = variable_bias(rx, zeta_penalty(rx, &rule.zeta[0], rule.phi))
    result = search_with_restarts(rx, rule, bias, z, &reached)
    decision.nodes, decision.distance = result.nodes, result.distance
    decision.edge = max(result.distance + max(reached, 0.0), rule.radius)
    if result.status == DONE:
        decision.ack, decision.wrong = True, is_other_message(rx, z)
    elif rule.must_answer:
        decision.ack = decision.wrong = decision.overflow = True
    return decision
