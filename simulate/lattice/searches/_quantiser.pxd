from libc.stdint cimport int64_t

from simulate._kernels.runtime cimport MAX_SIZE, Arena
from simulate.lattice.searches._reduction cimport Basis
from simulate.lattice.searches._sphere cimport Result, Tree


cdef struct Nodes:      # each array has room for a last, partly filled set of lanes
    float* cost
    float* centre       # of each node's children
    float* choice
    int* parent
    float* rows         # for each node, the centres of all levels that are still open


cdef struct Wide:
    Tree* tree
    int stride
    Nodes* chunks       # by the number of levels still open
    float* buffers[MAX_SIZE + 1]    # for their rows
    int used            # the last buffer that holds any
    float* mu           # minus the tree's
    float[MAX_SIZE] weight
    float[MAX_SIZE] share   # of the radius that each level may use
    double unit         # costs are in units of the first radius
    float radius
    int64_t max_nodes
    int64_t pause
    double* z
    Result result


cdef struct Pruner:
    int stride
    Nodes* levels       # by the number of levels still open
    float* mu           # minus the tree's
    float* choices      # of all the children tried, and their costs
    float* costs


cdef struct Quantiser:
    Basis basis
    Tree tree
    Wide wide
    double* rounded     # the block whose mu `wide` holds
    Pruner pruner
    bint pruned
    int blocks
    int[MAX_SIZE + 1] starts
    double[MAX_SIZE] guess      # a block's first radius for the wide search, or 0


cdef int new_quantiser(Quantiser* quantiser, Arena arena, int size, int length) except -1
cdef int prune_quantiser(Quantiser* quantiser, Arena arena) except -1
cdef void prepare_quantiser(Quantiser* quantiser) noexcept nogil
cdef Result quantise(Quantiser* quantiser, int64_t max_nodes, double* z) noexcept nogil
cdef bint is_past_a_facet(const float* facets, int runs, double* point, int size) noexcept nogil
cdef Result leaves_cell(Quantiser* quantiser, int64_t max_nodes) noexcept nogil
