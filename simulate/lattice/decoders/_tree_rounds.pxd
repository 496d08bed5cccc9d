from libc.stdint cimport int64_t, int8_t

from simulate.engine._rounds cimport Rounds, Rule
from simulate.lattice.searches._sequential cimport Stack
from simulate.lattice.searches._sphere cimport Result, Tree


cdef packed struct Trace:       # of one stack search
    int64_t first_leaf
    int64_t nodes
    int8_t wrong


cdef double theorem_limit(Tree* tree, double bias, double radius) noexcept nogil
cdef Result search_lattice(
    Tree* tree, Stack* stack, int64_t max_nodes, const Rule* rule, double bias, double* z,
    double* reached,
) noexcept nogil


cdef class TreeRounds(Rounds):
    cdef double rate
    cdef int64_t max_nodes
    cdef Stack stack

    cdef Tree* tree(self) noexcept nogil
    cdef bint is_wrong(self, double* z) noexcept nogil
    cdef Result last_search(self, double bias, double* z) noexcept nogil
