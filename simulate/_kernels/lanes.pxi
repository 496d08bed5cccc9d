# Eight floats as one value. lanes.h has the operations.

cdef extern from "lanes.h" nogil:
    cdef cppclass Lanes:
        Lanes operator+(Lanes)
        Lanes operator-(Lanes)
        Lanes operator*(Lanes)
        Lanes operator/(Lanes)

    Lanes load(const float* source)
    void store(float* target, Lanes values)
    Lanes splat(float value)
    Lanes nearest_each(Lanes values)
    Lanes sign_each(Lanes values)
    Lanes size_each(Lanes values)
    Lanes root_each(Lanes values)
    float in_lane(Lanes values, int lane)

    Lanes less(Lanes a, Lanes b)
    Lanes where(Lanes mask, Lanes values)
    Lanes choose(Lanes mask, Lanes a, Lanes b)
    Lanes mask_of(int bits)
    int bits_of(Lanes mask)
    void pack(float* out, const float* values, int bits)
    void pack_places(int* out, int first, int bits)

cdef enum:
    LANES = 8


cdef inline Lanes larger(Lanes a, Lanes b) noexcept nogil:
    return choose(less(a, b), b, a)


cdef inline Lanes smaller(Lanes a, Lanes b) noexcept nogil:
    return choose(less(b, a), b, a)
