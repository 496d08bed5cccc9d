// Vectors as wide as the processor's, for kernels that hold a frame or a channel in each lane.
// No lane depends on another, so every width gives the same bits.
#pragma once
#include <stdint.h>
#include <string.h>

#include "vectors.h"

namespace native {

#if defined(__AVX512BW__)
constexpr int BYTES = 64;
#elif defined(__AVX2__)
constexpr int BYTES = 32;
#else
constexpr int BYTES = 16;
#endif
constexpr int REALS = BYTES / 8, FLOATS = BYTES / 4, SHORTS = BYTES / 2;

typedef double Reals __attribute__((vector_size(BYTES)));
typedef float Floats __attribute__((vector_size(BYTES)));
typedef int16_t Shorts __attribute__((vector_size(BYTES)));
typedef uint64_t RealBits __attribute__((vector_size(BYTES)));
typedef int32_t FloatBits __attribute__((vector_size(BYTES)));

ALWAYS_INLINE Reals reals(double x) { return x - Reals{}; }
ALWAYS_INLINE Floats floats(float x) { return x - Floats{}; }
ALWAYS_INLINE Shorts shorts(int16_t x) { return x - Shorts{}; }

// Of the type of the first argument: x in every lane, and each lane's number.
ALWAYS_INLINE Floats filled(Floats, int x) { return floats(x); }
ALWAYS_INLINE Shorts filled(Shorts, int x) { return shorts(x); }
template <class V> ALWAYS_INLINE V lane_numbers(V like) {
    for (unsigned lane = 0; lane < BYTES / sizeof(like[0]); lane++) like[lane] = lane;
    return like;
}

// At any address.
template <class V, class T> ALWAYS_INLINE V read(const T *source) {
    V x;
    memcpy(&x, source, BYTES);
    return x;
}
ALWAYS_INLINE Floats load(const float *source) { return read<Floats>(source); }
ALWAYS_INLINE Shorts load(const int16_t *source) { return read<Shorts>(source); }
template <class V, class T> ALWAYS_INLINE void store(T *target, V x) { memcpy(target, &x, BYTES); }
ALWAYS_INLINE void store_singles(float *target, Reals x) {
    typedef float Singles __attribute__((vector_size(BYTES / 2)));
    Singles singles = __builtin_convertvector(x, Singles);
    memcpy(target, &singles, BYTES / 2);
}

template <class V> ALWAYS_INLINE V smaller(V a, V b) { return b < a ? b : a; }
template <class V> ALWAYS_INLINE V larger(V a, V b) { return a < b ? b : a; }
template <class V> ALWAYS_INLINE V if_less(V a, V b, V yes, V no) { return a < b ? yes : no; }
ALWAYS_INLINE Floats size_of(Floats x) { return (Floats)((FloatBits)x & INT32_MAX); }
ALWAYS_INLINE Shorts size_of(Shorts x) { return x < 0 ? -x : x; }
ALWAYS_INLINE Shorts halved(Shorts x) { return x >> 1; }

// Within a fifth of 1 / x^2, for x from 1 to 1e18. A float's bits are roughly its logarithm.
ALWAYS_INLINE Floats rough_inverse_square(Floats x) {
    return (Floats)(0x3F800000 - 2 * ((FloatBits)x - 0x3F800000));
}

ALWAYS_INLINE Reals root_of(Reals x) {
    for (int lane = 0; lane < REALS; lane++) x[lane] = __builtin_sqrt(x[lane]);
    return x;
}
ALWAYS_INLINE Floats root_of(Floats x) {
    for (int lane = 0; lane < FLOATS; lane++) x[lane] = __builtin_sqrtf(x[lane]);
    return x;
}

// Bit by bit. The highest bit of `unlike` says whether the signs differ.
template <class V> ALWAYS_INLINE V both(V a, V b) { return (V)((RealBits)a & (RealBits)b); }
template <class V> ALWAYS_INLINE V either(V a, V b) { return (V)((RealBits)a | (RealBits)b); }
template <class V> ALWAYS_INLINE V unlike(V a, V b) { return (V)((RealBits)a ^ (RealBits)b); }

// a - b in the lanes of a mask, and elsewhere a. AVX-512 masks a subtraction for free.
template <class V> ALWAYS_INLINE V less_where(V mask, V a, V b) {
    if constexpr (BYTES == 64 && sizeof(a[0]) == 2) return mask < 0 ? a - b : a;
    else return a - both(mask, b);
}

// -x where the highest bit of `sign` is set, and elsewhere x.
ALWAYS_INLINE Floats signed_by(Floats x, Floats sign) {
    return (Floats)((FloatBits)x ^ ((FloatBits)sign & INT32_MIN));
}
ALWAYS_INLINE Shorts signed_by(Shorts x, Shorts sign) { return sign < 0 ? -x : x; }

// The same where bit `lane` of `bits` is set.
ALWAYS_INLINE Reals signed_by_bits(Reals x, uint64_t bits) {
    RealBits shifts;
    for (int lane = 0; lane < REALS; lane++) shifts[lane] = 63 - lane;
    return (Reals)((RealBits)x ^ ((bits - RealBits{}) << shifts & 1ULL << 63));
}

// All bits set in the lanes under 0, and none in the others.
template <class V> ALWAYS_INLINE V negatives(V x) { return (V)(x < 0); }
template <class V> ALWAYS_INLINE bool is_clear(V x) {
    uint64_t any = 0;
    for (int part = 0; part < REALS; part++) any |= ((RealBits)x)[part];
    return !any;
}

// x times factor / 2^15, for x >= 0 and a factor up to 2^15.
ALWAYS_INLINE Shorts scaled(Shorts x, uint16_t factor) {
    uint16_t each[SHORTS];
    store(each, x + x);
    for (int lane = 0; lane < SHORTS; lane++) each[lane] = (uint32_t)each[lane] * factor >> 16;
    return read<Shorts>(each);
}

// Into the second cache. Any address will do.
ALWAYS_INLINE void fetch_early(const void *address) { __builtin_prefetch(address, 0, 2); }

// Add entries of each lane's own row, from `start` on.
static inline void add_rows(Reals *__restrict out, const double **rows, long start, long count) {
    for (long i = 0; i < count; i++) {
        Reals entries;
        for (int lane = 0; lane < REALS; lane++) entries[lane] = rows[lane][start + i];
        out[i] += entries;
    }
}

// out[v] = matrix in[v], for `count` vectors that lie one after the other.
static inline void multiply(Reals *__restrict out, const Reals *matrix, const Reals *in, long rows,
                            long columns, long count) {
    auto some = [&](long v, auto n) INLINED {
        for (long i = 0; i < rows; i++) {
            Reals sums[n] = {};
            for (long j = 0; j < columns; j++)
                for (int k = 0; k < n; k++)
                    sums[k] += matrix[i * columns + j] * in[(v + k) * columns + j];
            for (int k = 0; k < n; k++) out[(v + k) * rows + i] = sums[k];
        }
    };
    long v = 0;
    for (; v + 8 <= count; v += 8) some(v, std::integral_constant<int, 8>());
    for (; v < count; v++) some(v, std::integral_constant<int, 1>());
}

}  // namespace native
