from libc.stdint cimport int64_t, int8_t

from simulate._kernels.runtime cimport Arena
from simulate.lattice.searches._sphere cimport Result, Tree


cdef enum:
    RECENT = 7


# Following every parent would miss the cache at each level of a long search. So a path also
# holds its last few choices as bytes, and the ancestor that comes before those.
cdef struct Path:       # taken off the stack
    int parent
    int anchor
    int8_t[RECENT] recent   # each at its level modulo RECENT
    unsigned char level     # of its last choice
    double z
    double distance
    double centre       # of its children


cdef struct Waiting:    # on the stack
    double metric
    int parent
    int step            # from the parent's best child, towards the centre


cdef struct Stack:
    Tree* kept          # the caller's word that this tree is as the last search left it, or NULL
    double bias
    Path* paths         # the root, and then those taken, in order
    int taken
    Waiting best
    Waiting* heap       # the others
    int waiting
    bint in_bytes       # whether every choice of this search fits in a byte


cdef struct Guards:
    int count           # 0 stops at the first leaf
    const double* depth     # ascending
    int64_t* cleared    # nodes taken when each was cleared, or 0
    int64_t first_leaf  # nodes taken up to the first leaf, or 0
    double reached      # how far below that leaf the search had got at its end


cdef int new_stack(Stack* stack, Arena arena, int64_t max_nodes) except -1
cdef Result stack_search(
    Tree* tree, Stack* stack, double bias, int64_t limit, Guards* guards, double* z
) noexcept nogil
cdef Result fano_search(
    Tree* tree, double bias, double step, int64_t limit, double depth, double* z
) noexcept nogil
