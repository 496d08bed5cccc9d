"""The QAM detectors: the choice among them, and a loop over the user's own vectors."""

from libc.math cimport INFINITY, copysign, fabs
from libc.stdint cimport int64_t, int8_t
from libc.string cimport memcpy, memset

from simulate._kernels.runtime cimport (
    DONE, MAX_PATHS, MAX_SIZE, OUT_OF_NODES, POLL_NODES, STOPPED, Arena, must_stop,
)
from simulate._kernels.vectors cimport (
    combine, dot, dot_each, exchange, nearest, next_pivot, padded, place_of_least, root, subtract,
)
from simulate.engine._rounds cimport KBEST, ML, SIC, ZF, Rule
from simulate.lattice.searches._reduction cimport DELTA, Basis, keep_basis, new_basis, reduce_basis
from simulate.lattice.searches._sphere cimport (
    Result, Tree, babai_point, build_tree, new_tree, set_target,
)

import numpy as np
from dmtkit._support.checks import InputError

include "_symbols.pxi"
include "_sorted_qr.pxi"
include "_grid.pxi"
include "_tree_searches.pxi"
include "_linear.pxi"


cdef double search_ridge(System* system) noexcept nogil:
    """For the exact search, where any ridge gives the same answer and this one is quick."""
    cdef double ridge = system.prior, energy
    if ridge == 0:
        # As if the noise were just weak enough for most symbols to be right.
        energy = dot(system.columns, system.columns, 0, system.size * system.stride)
        ridge = 0.03 * energy / (system.size * system.top * (system.top + 1))
    return ridge


cdef bint drowns_a_level(System* system) noexcept nogil:
    """Whether the ridge is so much stronger than some level that taking it back would lose that."""
    cdef int k
    for k in range(system.size):
        if system.tree.weight[k] - system.added < 1e-8 * system.added:
            return True
    return False


cdef Result run_detector(Detector* detector, const Rule* rule, double* x) noexcept nogil:
    cdef System* system = &detector.system
    cdef double ridge = 0 if rule.search == ZF else system.prior
    if rule.search == ML:
        factor_system(system, search_ridge(system))
        if drowns_a_level(system):
            factor_system(system, 0)
        return closest_codeword(system, INFINITY, detector.max_nodes, NULL, x)
    if rule.search == KBEST:
        factor_system(system, 0 if system.solvable else search_ridge(system))
        return best_paths(system, &detector.beam, <int>rule.limit, x)
    if rule.reduces:
        round_reduced(system, &detector.grid, ridge, rule.search == SIC, x)
    elif rule.search == SIC:
        sic(system, x)
    else:
        equalise(system, ridge, x)
    return Result(DONE, system.size, 1, 0)


cdef int make_room(Detector* detector, Arena arena, const Rule[:, ::1] rules) except -1:
    cdef double widest = 0
    cdef Py_ssize_t i, j
    for i in range(rules.shape[0]):
        for j in range(rules.shape[1]):
            if rules[i, j].search == KBEST:
                if not 1 <= rules[i, j].limit <= MAX_PATHS:
                    raise InputError(f"K-best keeps from 1 to {MAX_PATHS} paths")
                widest = max(widest, rules[i, j].limit)
    if widest > detector.beam.room:
        new_beam(&detector.beam, arena, <int>widest, detector.system.size)
    return 0


def detect_vectors(
    const double[:, ::1] received,
    const double[:, :, ::1] channels,
    const int64_t[::1] which,
    const double[::1] priors,
    const Rule[:, ::1] rules,
    int levels,
    int width,
    double spacing,
    int64_t max_nodes,
    const int8_t[::1] stop,
    int8_t[:, ::1] found,
):
    """Fill `found` with the levels, counted from 0, of each vector's symbols.

    The arrays are complex, seen as real. Vector i went through channel `which[i]`. Gives the index
    of the first vector that was not finished.
    """
    cdef double[MAX_SIZE] x
    cdef Detector detector
    cdef System* system = &detector.system
    cdef Basis basis
    cdef Tree tree
    cdef Arena arena = Arena()
    cdef int N = channels.shape[1], M = channels.shape[2] // 2, size = M * width, i, j
    cdef Py_ssize_t count = received.shape[0], index = 0
    cdef const double* gains
    cdef double* column
    if (
        not count == which.shape[0] == priors.shape[0] == found.shape[0]
        or received.shape[1] != 2 * N or found.shape[1] != size or not is_detector(&rules[0, 0])
        or (count and not 0 <= np.min(which) <= np.max(which) < channels.shape[0])
    ):
        raise ValueError("the vectors and the channels do not fit")
    new_system(system, arena, size, levels, width, 2 * N)
    new_basis(&basis, arena, size, size)
    new_tree(&tree, arena, size)
    detector.grid.basis, detector.grid.tree = &basis, &tree
    detector.max_nodes, detector.beam.room = max_nodes, 0
    make_room(&detector, arena, rules)
    system.rows, system.solvable, system.tree.stop = 2 * N, 2 * N >= size, &stop[0]
    system.complex_linear = width == 2
    with nogil:
        while index < count and not stop[0]:
            for j in range(M):
                gains = &channels[which[index], 0, 2 * j]
                column = system.columns + j * width * system.stride
                for i in range(N):
                    column[2 * i] = spacing * gains[2 * M * i]
                    column[2 * i + 1] = spacing * gains[2 * M * i + 1]
                for i in range(N if width == 2 else 0):
                    column[system.stride + 2 * i] = -column[2 * i + 1]
                    column[system.stride + 2 * i + 1] = column[2 * i]
            memcpy(system.columns + size * system.stride, &received[index, 0], 16 * N)
            system.prior, system.ridge = priors[index], -1
            if run_detector(&detector, &rules[0, 0], &x[0]).status != DONE:
                break
            for j in range(size):
                found[index, j] = <int8_t>(x[j] + system.top)
            index += 1
    return index
