# Operations on rows, and on several floats as one value. vectors.h and lanes.h explain them.

from libc.stdint cimport uint64_t

ctypedef fused real:
    float
    double

cdef extern from "vectors.h" nogil:
    float nearest(float x)
    double nearest(double x)
    float root(float x)
    double root(double x)
    void clear(float* out, int stop)
    void clear(double* out, int stop)
    void subtract(float* out, float* a, float* b, float factor, int start, int stop)
    void subtract(double* out, double* a, double* b, double factor, int start, int stop)
    void subtract_eights(double* out, double* a, double* b, double factor, long stop, long size)
    void exchange(float* a, float* b, float factor, int stop)
    void exchange(double* a, double* b, double factor, int stop)
    float dot(float* a, float* b, int start, int stop)
    double dot(double* a, double* b, int start, int stop)
    void combine(double* out, double* weights, double* rows, int count, long stride)
    void combine_inline(double* out, double* weights, double* rows, int count, long stride)
    void reflect(float* rows, float* mirror, float scale, int count, int length, long stride)
    void reflect(double* rows, double* mirror, double scale, int count, int length, long stride)
    double dot_sizes(double* a, double* b, int stop)
    double largest_of(double* row, int stop)
    void mix_pairs(float* rows, float* same, float* other, int count, long stride)
    void mix_pairs(double* rows, double* same, double* other, int count, long stride)
    void dot_each(double* out, double* a, double* rows, int count, int length, long stride)
    void subtract_products(double* out, double* a, double* b, double factor, int stop)
    int next_pivot(double* left, double* row, double* favour, double factor, long taken, int count)
    int place_of_least(double* values, int count)
    int count_bits "__builtin_popcount"(unsigned int bits)
    int lowest_bit "__builtin_ctzll"(uint64_t bits)

cdef extern from "lanes.h" nogil:
    enum:
        LANES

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
    Lanes root(Lanes values)
    Lanes dot(Lanes* a, Lanes* b, int start, int stop)
    void subtract(Lanes* out, Lanes* a, Lanes* b, Lanes factor, int start, int stop)
    float in_lane(Lanes values, int lane)

cdef enum:
    MOST_LANES = 16     # for what modules of different builds share


cdef inline int padded(int length) noexcept nogil:
    return (length + 7) & -8
