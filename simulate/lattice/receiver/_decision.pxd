from simulate.engine._rounds cimport Decision, Rule
from simulate.lattice.receiver._receiver cimport Receiver
from simulate.lattice.searches._sphere cimport Result


cdef enum:
    SHUFFLES = 15
    BUDGETS = 4     # all of a round's searches together may take this many times `max_nodes`


cdef Result search_with_restarts(
    Receiver* rx, const Rule* rule, double bias, double* z, double* reached
) noexcept nogil
cdef Decision follow_rule(Receiver* rx, const Rule* rule, double* z) noexcept nogil
