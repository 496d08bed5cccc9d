# Comparing and selecting lanes. masks.h explains them.

from simulate._kernels.vectors cimport Lanes


cdef extern from "masks.h" nogil:
    Lanes larger(Lanes a, Lanes b)
    Lanes smaller(Lanes a, Lanes b)
    Lanes less(Lanes a, Lanes b)
    Lanes where(Lanes mask, Lanes values)
    Lanes choose(Lanes mask, Lanes a, Lanes b)
    Lanes mask_of(int bits)
    int bits_of(Lanes mask)
    void pack(float* out, const float* values, int bits)
    void pack_places(int* out, int first, int bits)
