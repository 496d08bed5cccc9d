from libc.stdint cimport int64_t, int8_t

from simulate._kernels.runtime cimport Arena, Status
from simulate.lattice.searches._reduction cimport Basis


cdef struct Tree:
    int size
    int stride
    double* mu
    double* weight
    double* target
    double* centres     # work space, one row a level
    const volatile int8_t* stop


cdef struct Result:
    Status status
    int64_t nodes
    int64_t found       # leaves reached
    double distance     # squared, of the leaf in z


cdef enum Goal:
    CLOSEST     # the closest point; the radius shrinks
    OTHER       # the same, but not the origin
    EVERY       # every point inside the radius


cdef struct Wanted:
    Goal goal
    double radius       # squared
    int64_t max_nodes
    int64_t max_points  # EVERY ends with RIVAL on reaching this many
    int64_t room        # points that fit in the output; the rest are only counted


cdef int new_tree(Tree* tree, Arena arena, int size) except -1
cdef void build_tree(Tree* tree, Basis* basis) noexcept nogil
cdef void set_target(Tree* tree, Basis* basis, double* point) noexcept nogil
cdef Result babai_point(Tree* tree, double* z, double* offset) noexcept nogil
cdef double ball_radius(double* weight, int size, double points) noexcept nogil
cdef Result sphere_search(Tree* tree, Wanted wanted, double* out) noexcept nogil
cdef Result halved_search(Tree* tree, Wanted wanted, double* out) noexcept nogil
cdef Result clearly_closest(Tree* tree, double margin, int64_t max_nodes, double* z) noexcept nogil
cdef Result closest_search(Tree* tree, int64_t max_nodes, double* z) noexcept nogil
cdef Result pruned_search(Tree* tree, Wanted wanted, double slack, double* out) noexcept nogil
cdef Result shortest_search(Tree* tree, int64_t max_nodes, double* z) noexcept nogil


cdef inline bint has_moved(double* z, int size) noexcept nogil:
    cdef int i, moved = 0
    for i in range(size):
        moved += z[i] != 0
    return moved != 0


cdef inline bint is_upper_half(double* z, int size) noexcept nogil:
    """Whether its last entry that is not 0 is positive, as that of z or of -z is."""
    cdef int k = size - 1
    while k > 0 and z[k] == 0:
        k -= 1
    return z[k] > 0
