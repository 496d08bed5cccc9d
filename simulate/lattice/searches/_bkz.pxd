from simulate.lattice.searches._reduction cimport Basis
from simulate.lattice.searches._sphere cimport Tree


cdef enum:
    BKZ_FROM = 28               # dimensions; below, LLL is enough for an exact search
    WINDOW_NODES = 1 << 18      # a window's search ends here, with the best that it has found


# How a window's shortest vector enters the basis. The two end at different bases. Stored node
# counts rest on the first, and the basis of every stored code on the second.
cdef enum Insertion:
    IN_FACTOR       # by Euclid's algorithm on the triangular factor alone
    IN_VECTORS      # in the place of one of the vectors, which are then factored afresh


cdef int tour(Basis* basis, Tree* tree, int window, Insertion insertion) noexcept nogil
cdef void block_reduce(Basis* basis, Tree* tree, int window, int tours) noexcept nogil
cdef bint reduce_for(Basis* basis, Tree* tree, double searches) noexcept nogil
