from simulate.engine._rounds cimport Rule
from simulate.lattice.decoders._tree_rounds cimport TreeRounds
from simulate.lattice.receiver._receiver cimport Receiver


cdef class LatticeRounds(TreeRounds):
    cdef Receiver rx
    cdef const double[:, :, :, ::1] channel
    cdef double* silence        # zeros, for a signal or a round's noise
    cdef Py_ssize_t batched     # the first frame that batched LLL has not looked at

    cdef const double* channel_of(self, Py_ssize_t frame, int index) noexcept nogil
    cdef int rounds_of(self, Py_ssize_t frame) noexcept nogil
    cdef bint batch_frame(self, Py_ssize_t frame, const Rule* rules, int count) noexcept nogil
    cdef bint sound(self) noexcept nogil
