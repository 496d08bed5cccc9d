from simulate.lattice.decoders._tree_rounds cimport TreeRounds
from simulate.lattice.receiver._receiver cimport Receiver


cdef class LatticeRounds(TreeRounds):
    cdef Receiver rx
    cdef const double[:, :, :, ::1] channel

    cdef const double* channel_of(self, Py_ssize_t frame, int index) noexcept nogil
    cdef bint sound(self) noexcept nogil
