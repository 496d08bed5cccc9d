from libc.stdint cimport int64_t
from libc.string cimport memset

from simulate._kernels.runtime cimport MAX_SIZE, Arena
from simulate.engine._rounds cimport ML, Rule
from simulate.lattice.searches._reduction cimport Basis
from simulate.lattice.searches._sphere cimport Result, Tree


cdef struct System:
    int size            # real symbols
    int width           # of them in a QAM symbol: 2, or 1 for BPSK
    bint complex_linear     # whether each odd column is i times the one before it
    double top
    double prior        # the ridge of MMSE, or 0 if the noise is not known
    int rows            # equations heard so far
    bint solvable       # whether they can fix all the symbols
    int stride
    double* columns     # of A, and then y
    double* work
    Tree tree
    double ridge        # that `tree` was asked for, or -1 if it is out of date
    double added        # that it has
    double least_ridge  # below which squared distances are rounding errors
    int[MAX_SIZE] order     # the symbol at each level
    double* error_covariance    # of the linear estimate, in the layout of `tree.mu`
    double[MAX_SIZE + 8] favour     # a factor for each column, which settles ties


cdef struct Grid:
    Basis* basis
    Tree* tree
    double[MAX_SIZE] origin     # the symbols at its origin, in the order of the system's levels


cdef struct Children:   # of one node, cheapest first
    double centre
    double above        # the node's cost
    double x
    double step
    int left


cdef struct Beam:       # the paths that K-best keeps
    int room
    double* rows        # two levels of them: centres below the level, and symbols from it up
    Children* children
    double* costs       # of each path's next child
    double* kept        # and of the paths chosen


cdef struct Detector:
    System system
    Grid grid
    Beam beam
    int64_t max_nodes


cdef int new_system(
    System* system, Arena arena, int size, int levels, int width, int rows
) except -1
cdef bint factor_gram(System* system, double ridge) noexcept nogil
cdef void factor_columns(System* system, double ridge) noexcept nogil
cdef void build_grid_tree(
    Grid* grid, System* system, double ridge, bint reduces, const double* origin
) noexcept nogil
cdef void grid_symbols(Grid* grid, System* system, double* z, double* x) noexcept nogil
cdef void clip_symbols(System* system, double* x) noexcept nogil
cdef double path_cost(System* system, const double* symbols) noexcept nogil
cdef Result closest_codeword(
    System* system, double radius, int64_t max_nodes, const double* avoided, double* x
) noexcept nogil
cdef Result run_detector(Detector* detector, const Rule* rule, double* x) noexcept nogil
cdef int make_room(Detector* detector, Arena arena, const Rule[:, ::1] rules) except -1


cdef inline void factor_system(System* system, double ridge) noexcept nogil:
    """Row k of `tree.mu` is 0 from entry k on."""
    if system.ridge != ridge and not factor_gram(system, ridge):
        memset(system.tree.mu, 0, 8 * system.size * system.tree.stride)
        factor_columns(system, ridge)
    system.ridge = ridge


cdef inline bint is_detector(const Rule* rule) noexcept nogil:
    return rule.search >= ML
