"""Decoding by a tree search: the search that a rule names, and the traces that the tuner scores."""

from libc.math cimport INFINITY, M_PI, exp, lgamma, log
from libc.stdint cimport int64_t

from simulate._kernels.runtime cimport DONE, MAX_SIZE, MAX_STACK_NODES, RIVAL, must_stop
from simulate.engine._rounds cimport DFE, FANO, LIST, SPHERE, Rounds, Rule
from simulate.lattice.searches._sequential cimport (
    Guards, Stack, fano_search, new_stack, stack_search,
)
from simulate.lattice.searches._sphere cimport (
    CLOSEST, EVERY, Result, Tree, Wanted, babai_point, closest_search, pruned_search,
    sphere_search,
)

import numpy as np


TRACE = np.dtype([("first_leaf", "i8"), ("nodes", "i8"), ("wrong", "i1")])


cdef double theorem_limit(Tree* tree, double bias, double radius) noexcept nogil:
    """Theorem 2's time-out, for the factor R_k of the last k levels:

    m + the sum over k of (4 pi (b k + radius))^(k/2) / (Gamma(k/2 + 1) det R_k).
    """
    cdef double total = tree.size, volume = 0, term
    cdef int k
    for k in range(1, tree.size + 1):
        volume += log(tree.weight[tree.size - k]) / 2
        term = k / 2.0 * log(4 * M_PI * (bias * k + radius))
        total += exp(term - lgamma(k / 2.0 + 1) - volume)
    return total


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
        return pruned_search(tree, Wanted(CLOSEST, INFINITY, max_nodes, 0, 1), rule.slack, z)
    if rule.search == SPHERE:
        return closest_search(tree, max_nodes, z)
    if rule.search == DFE:
        return babai_point(tree, z, offset)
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


cdef class TreeRounds(Rounds):
    """Frames whose receiver has a search tree. Its stack holds `budgets` times `max_nodes`."""

    def __init__(self, frames, int L, *, double rate, int64_t max_nodes, stop, int budgets=1):
        if not 1 <= max_nodes <= MAX_STACK_NODES:
            raise ValueError("the node budget does not fit a kernel")
        super().__init__(frames, L, stop)
        self.rate, self.max_nodes = rate, max_nodes
        new_stack(&self.stack, self.arena, budgets * max_nodes)

    cdef Tree* tree(self) noexcept nogil:
        """The tree of the rounds so far."""
        return NULL

    cdef bint is_wrong(self, double* z) noexcept nogil:
        """Whether the tree's point z stands for another message than the one sent."""
        return True

    cdef Result last_search(self, double bias, double* z) noexcept nogil:
        """The stack search of round L, which has no guard or time-out."""
        cdef Guards guards = Guards(0, NULL, NULL, 0, 0)
        return stack_search(self.tree(), &self.stack, bias, self.max_nodes, &guards, z)

    def trace(self, const double[::1] biases, const double[::1] depths, int64_t limit):
        """Search every round once for each bias, whatever an earlier round gave.

        Gives the searches (frames x biases x L) and the nodes at which they cleared each
        guard depth. A round in outage is not searched, and round L has no guard or limit.
        """
        cdef double[MAX_SIZE + 8] z
        cdef Py_ssize_t frames = self.frames, frame = 0, index, b
        shape = (frames, biases.shape[0], self.L)
        trace_array = np.zeros(shape, TRACE)
        cleared_array = np.zeros((*shape, depths.shape[0]), np.int64)
        cdef Trace[:, :, ::1] traces = trace_array
        cdef int64_t[:, :, :, ::1] cleared = cleared_array
        cdef Guards guards = Guards(depths.shape[0], &depths[0], NULL, 0, 0)
        cdef Result result
        limit = min(limit, self.max_nodes)
        with nogil:
            while frame < frames and self.begin(frame):
                for index in range(self.L):
                    self.next_round(frame)
                    if index + 1 < self.L and self.heard[frame, index] < self.rate:
                        continue
                    for b in range(biases.shape[0]):
                        if index + 1 == self.L:
                            result = self.last_search(biases[b], z)
                            guards.first_leaf = result.nodes if result.found else 0
                        else:
                            guards.cleared = &cleared[frame, b, index, 0]
                            result = stack_search(
                                self.tree(), &self.stack, biases[b], limit, &guards, z
                            )
                        traces[frame, b, index] = Trace(
                            guards.first_leaf, result.nodes, not result.found or self.is_wrong(z)
                        )
                if must_stop(&self.stop[0]):
                    break
                frame += 1
        self.check()
        return trace_array[:frame], cleared_array[:frame]
