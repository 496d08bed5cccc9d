# Vectors as wide as the processor's. native.h explains them.

from libc.stdint cimport int16_t, uint16_t, uint64_t

cdef enum:
    MOST_SHORTS = 32    # of any build

cdef extern from "native.h" namespace "native" nogil:
    enum:
        REALS
        FLOATS
        SHORTS

    cdef cppclass Reals:
        Reals operator+(Reals)
        Reals operator-(Reals)
        Reals operator*(Reals)
        Reals operator/(Reals)

    cdef cppclass Floats:
        Floats operator+(Floats)
        Floats operator-(Floats)
        Floats operator*(Floats)

    cdef cppclass Shorts:
        Shorts operator+(Shorts)
        Shorts operator-(Shorts)

    Reals reals(double x)
    Floats floats(float x)
    Shorts shorts(int16_t x)
    Floats filled(Floats like, int x)
    Shorts filled(Shorts like, int x)
    Floats lane_numbers(Floats like)
    Shorts lane_numbers(Shorts like)
    Floats load(const float* source)
    Shorts load(const int16_t* source)
    void store(float* target, Floats x)
    void store(int16_t* target, Shorts x)
    void store_singles(float* target, Reals x)
    Reals smaller(Reals a, Reals b)
    Floats smaller(Floats a, Floats b)
    Shorts smaller(Shorts a, Shorts b)
    Reals larger(Reals a, Reals b)
    Floats larger(Floats a, Floats b)
    Shorts larger(Shorts a, Shorts b)
    Floats if_less(Floats a, Floats b, Floats yes, Floats no)
    Shorts if_less(Shorts a, Shorts b, Shorts yes, Shorts no)
    Floats size_of(Floats x)
    Shorts size_of(Shorts x)
    Shorts halved(Shorts x)
    Floats rough_inverse_square(Floats x)
    Reals root_of(Reals x)
    Floats both(Floats a, Floats b)
    Shorts both(Shorts a, Shorts b)
    Floats either(Floats a, Floats b)
    Shorts either(Shorts a, Shorts b)
    Floats unlike(Floats a, Floats b)
    Shorts unlike(Shorts a, Shorts b)
    Floats less_where(Floats mask, Floats a, Floats b)
    Shorts less_where(Shorts mask, Shorts a, Shorts b)
    Floats signed_by(Floats x, Floats sign)
    Shorts signed_by(Shorts x, Shorts sign)
    Reals signed_by_bits(Reals x, uint64_t bits)
    Floats negatives(Floats x)
    Shorts negatives(Shorts x)
    bint is_clear(Floats x)
    bint is_clear(Shorts x)
    Shorts scaled(Shorts x, uint16_t factor)
    void fetch_early(const void* address)
    void add_rows(Reals* out, const double** rows, long start, long count)
    void multiply(
        Reals* out, const Reals* matrix, const Reals* vectors, long rows, long columns, long count
    )


cdef inline double* in_lane(const Reals* values, long lane) noexcept nogil:
    """The lane's next entry lies REALS further on."""
    return <double*>values + lane
