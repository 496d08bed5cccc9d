// exp and ln of a whole row, to about 1e-14, in place. They are several times as quick as the
// library's, and give the same bits on every machine. Rows are padded to a multiple of 4 entries.
#pragma once
#include "vectors.h"

// As wide as the processor, since compilers compare a longer vector lane by lane.
#ifdef __AVX2__
constexpr long NATIVE = 4;
#else
constexpr long NATIVE = 2;
#endif
typedef double Doubles __attribute__((vector_size(8 * NATIVE), aligned(8), may_alias));
typedef unsigned long long DoubleBits __attribute__((vector_size(8 * NATIVE)));

// ln 2 in two parts, of which the first has an exact product with any exponent.
constexpr double LN2_HIGH = 0x1.62e42feep-1, LN2_LOW = 0x1.a39ef35793c76p-33;

// e^x = 2^k e^r with |r| <= ln(2) / 2, and Taylor's series for e^r. Two short loops are twice as
// quick as one long one, since the processor overlaps more of their turns.
// It gives 0 under e^-600 and at most e^690, so that sums and products stay ordinary numbers.
template <class V> static inline void exp_vectors(V *vectors, long left) {
    typedef double Doubles __attribute__((vector_size(sizeof(V)), aligned(8), may_alias));
    typedef unsigned long long DoubleBits __attribute__((vector_size(sizeof(V))));
    constexpr long RUN = 32;
    Doubles *values = (Doubles *)vectors, shifted[RUN];  // k + 1.5 * 2^52, whose last bits are k
    DoubleBits counts[RUN];
    for (; left > 0; left -= RUN, values += RUN) {
        long count = left < RUN ? left : RUN;
        for (long i = 0; i < count; i++) {
            Doubles x = values[i] < 690 ? values[i] : Doubles{} + 690;
            counts[i] = (DoubleBits)(values[i] > -600);
            shifted[i] = x * 0x1.71547652b82fep0 + 0x1.8p52;
            Doubles k = shifted[i] - 0x1.8p52;
            values[i] = (Doubles)((DoubleBits)(x - k * LN2_HIGH - k * LN2_LOW) & counts[i]);
        }
        for (long i = 0; i < count; i++) {
            Doubles r = values[i], r2 = r * r, r4 = r2 * r2;
            Doubles low = (1 + r) + r2 * (1. / 2 + r * (1. / 6));
            Doubles middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
            Doubles high = (1. / 40320 + r * (1. / 362880))
                           + r2 * (1. / 3628800 + r * (1. / 39916800));
            DoubleBits bits = (DoubleBits)(low + r4 * (middle + r4 * high));
            values[i] = (Doubles)((bits + ((DoubleBits)shifted[i] << 52)) & counts[i]);
        }
    }
}

static inline void exp_each(double *row, int stop) {
    exp_vectors((double(*)[NATIVE])row, (stop + NATIVE - 1) / NATIVE);
}

// For x = 2^k m > 0 with m within sqrt(2) of 1, ln x = k ln 2 + 2 artanh((m - 1) / (m + 1)).
static inline void log_each(double *row, int stop) {
    constexpr unsigned long long ONE = 0x3FF0000000000000, ROOT_HALF = 0x3FE6A09E667F3BCD;
    for (long i = 0; i < stop; i += NATIVE) {
        DoubleBits bits = (DoubleBits) * (Doubles *)(row + i);
        DoubleBits biased = (bits + (ONE - ROOT_HALF)) >> 52;  // k + 1023
        Doubles k = (Doubles)(biased | 0x4330000000000000) - (0x1p52 + 1023);
        Doubles m = (Doubles)(bits - (biased << 52) + ONE);
        Doubles s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
        Doubles low = (1 + s2 * (1. / 3)) + s4 * (1. / 5 + s2 * (1. / 7));
        Doubles high = (1. / 9 + s2 * (1. / 11)) + s4 * (1. / 13 + s2 * (1. / 15) + s4 * (1. / 17));
        *(Doubles *)(row + i) = k * LN2_HIGH + (2 * s * (low + s8 * high) + k * LN2_LOW);
    }
}

// What goes with them in ln of a sum of exponentials.
ALWAYS_INLINE double sum_of(const double *row, int stop) {
    typedef double T;
    Vector<T>::type s = {};
    EACH_VECTOR(i, 0, stop) s += AT(row + i);
    return (s[0] + s[2]) + (s[1] + s[3]);
}

ALWAYS_INLINE double largest_entry(const double *row, int stop) {
    const Doubles *values = (const Doubles *)row;
    Doubles most = values[0];
    for (long i = 1; i * NATIVE < stop; i++) most = values[i] > most ? values[i] : most;
    double peak = most[0];
    for (long lane = 1; lane < NATIVE; lane++) peak = most[lane] > peak ? most[lane] : peak;
    return peak;
}
