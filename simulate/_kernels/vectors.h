// Row operations on 32-byte vectors. The compiler lowers them to AVX2, SSE2 or NEON.
// Every sum runs in a fixed order and setup.py forbids fused multiply-add, so all
// builds give the same bits. Rows are padded with zeros to a multiple of 8 entries.
#pragma once
#include <type_traits>

template <class T> struct Vector {
    typedef T type __attribute__((vector_size(32), aligned(sizeof(T)), may_alias));
    static constexpr int lanes = 32 / sizeof(T);
};

// Work that is entry by entry gives the same bits at any width, so AVX-512 takes eight doubles.
template <class T> struct Run : Vector<T> {};
#ifdef __AVX512F__
template <> struct Run<double> {
    typedef double type __attribute__((vector_size(64), aligned(8), may_alias));
    static constexpr int lanes = 8;
};
#endif

#define INLINED __attribute__((always_inline))
#define ALWAYS_INLINE static inline INLINED
#define AT(pointer) (*(typename Vector<T>::type *)(pointer))
#define RUN_AT(pointer) (*(typename Run<T>::type *)(pointer))
#define EACH_VECTOR(i, start, stop) \
    for (long i = (start) & -Vector<T>::lanes; i < (stop); i += Vector<T>::lanes)

// Adding and removing 1.5 * 2^mantissa rounds to the nearest integer without SSE4.
ALWAYS_INLINE double nearest(double x) { return (x + 0x1.8p52) - 0x1.8p52; }
ALWAYS_INLINE float nearest(float x) { return (x + 0x1.8p23f) - 0x1.8p23f; }
ALWAYS_INLINE double root(double x) { return __builtin_sqrt(x); }
ALWAYS_INLINE float root(float x) { return __builtin_sqrtf(x); }

template <class T> ALWAYS_INLINE void clear(T *out, int stop) {
    EACH_VECTOR(i, 0, stop) AT(out + i) = typename Vector<T>::type{};
}

// out = a - factor * b, on the whole vectors that cover [start, stop).
template <class T>
ALWAYS_INLINE void subtract(T *out, const T *a, const T *b, T factor, int start, int stop) {
    EACH_VECTOR(i, start, stop) AT(out + i) = AT(a + i) - factor * AT(b + i);
}

// The same from 0 to `stop` or further, in rows of `size`. With few lengths, the processor
// seldom guesses wrong.
ALWAYS_INLINE void subtract_eights(double *out, const double *a, const double *b, double factor,
                                   long stop, long size) {
    typedef double T;
    auto eight = [&](long i) INLINED {
        AT(out + i) = AT(a + i) - factor * AT(b + i);
        AT(out + i + 4) = AT(a + i + 4) - factor * AT(b + i + 4);
    };
    eight(0);
    if (size <= 9) return;
    eight(8);
    for (long i = 16; i < stop; i += 8) eight(i);
}

// (a, b) = (b - factor * a, a).
template <class T> ALWAYS_INLINE void exchange(T *a, T *b, T factor, int stop) {
    EACH_VECTOR(i, 0, stop) {
        auto old = AT(a + i);
        AT(a + i) = AT(b + i) - factor * old;
        AT(b + i) = old;
    }
}

template <class T> ALWAYS_INLINE T dot(const T *a, const T *b, int start, int stop) {
    typename Vector<T>::type s = {};
    EACH_VECTOR(i, start, stop) s += AT(a + i) * AT(b + i);
    if constexpr (Vector<T>::lanes == 4) {
        return (s[0] + s[2]) + (s[1] + s[3]);
    } else {
        return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
    }
}

// The sum of |a[i]| * b[i].
ALWAYS_INLINE double dot_sizes(const double *a, const double *b, int stop) {
    typedef double T;
    typedef long long Bits __attribute__((vector_size(32)));
    Vector<T>::type s = {};
    EACH_VECTOR(i, 0, stop) s += (Vector<T>::type)((Bits)AT(a + i) & __LONG_LONG_MAX__) * AT(b + i);
    return (s[0] + s[2]) + (s[1] + s[3]);
}

// The first place of the least value, found without a branch on the data.
ALWAYS_INLINE int place_of_least(const double *values, int count) {
    typedef double T;
    Vector<T>::type least = AT(values), places = {0, 1, 2, 3}, found = places;
    EACH_VECTOR(i, 4, count) {
        places += 4;
        found = AT(values + i) < least ? places : found;
        least = AT(values + i) < least ? AT(values + i) : least;
    }
    T a = least[0] < least[1] ? least[0] : least[1], b = least[2] < least[3] ? least[2] : least[3];
    found = least == (a < b ? a : b) ? found : places + 4;
    a = found[0] < found[1] ? found[0] : found[1], b = found[2] < found[3] ? found[2] : found[3];
    int place = a < b ? a : b;
    return place < count ? place : 0;
}

// out[j] = a . rows[j], for `count` rounded up to a multiple of 4.
ALWAYS_INLINE void dot_each(double *out, const double *a, const double *rows, int count, int length,
                            long stride) {
    typedef double T;
    typedef Vector<T>::type V;
    for (long j = 0; j < count; j += 4, rows += 4 * stride) {
        V s[4] = {};
        EACH_VECTOR(i, 0, length)
            for (int k = 0; k < 4; k++) s[k] += AT(a + i) * AT(rows + k * stride + i);
        V u = V{s[0][0], s[1][0], s[0][2], s[1][2]} + V{s[0][1], s[1][1], s[0][3], s[1][3]};
        V v = V{s[2][0], s[3][0], s[2][2], s[3][2]} + V{s[2][1], s[3][1], s[2][3], s[3][3]};
        AT(out + j) = V{u[0], u[1], v[0], v[1]} + V{u[2], u[3], v[2], v[3]};
    }
}

// out -= factor * a * b, entry by entry.
ALWAYS_INLINE void subtract_products(double *out, const double *a, const double *b, double factor,
                                     int stop) {
    typedef double T;
    EACH_VECTOR(i, 0, stop) AT(out + i) -= factor * AT(a + i) * AT(b + i);
}

// One step of a pivoted Cholesky factorisation: left -= factor * row^2 * favour, and the place
// `taken` drops out. Gives that of the least. Each entry carries its place in its last seven bits,
// which is quicker than `place_of_least`, and differs only on ties that `favour` rules out.
ALWAYS_INLINE int next_pivot(double *left, const double *row, const double *favour, double factor,
                             long taken, int count) {
    typedef double T;
    typedef long long Bits __attribute__((vector_size(32)));
    typedef Vector<T>::type V;
    const V none = V{} + 1e300;
    V least = none;
    Bits places = {0, 1, 2, 3};
    EACH_VECTOR(i, 0, count) {
        V x = AT(left + i) - factor * AT(row + i) * (AT(row + i) * AT(favour + i));
        AT(left + i) = x = places == taken ? none : x;
        x = (V)(((Bits)x & -128) | places), places += 4;
        least = x < least ? x : least;
    }
    V other = {least[2], least[3], least[0], least[1]};
    least = other < least ? other : least, other = V{least[1], least[0], least[3], least[2]};
    int place = ((Bits)(other < least ? other : least))[0] & 127;
    return place < count ? place : 0;
}

// The largest magnitude in a row. It passes over a NaN.
ALWAYS_INLINE double largest_of(const double *row, int stop) {
    typedef double T;
    typedef T Half __attribute__((vector_size(16), aligned(8), may_alias));
    Half most = {}, least = {};
    for (long i = 0; i < stop; i += 2) {
        Half x = *(const Half *)(row + i);
        most = x > most ? x : most, least = x < least ? x : least;
    }
    most = -least > most ? -least : most;
    return most[0] > most[1] ? most[0] : most[1];
}

// Calls work(start, n) on runs of n vectors that cover `length` entries. Each n is a constant
// small enough for a run's sums to stay in registers.
template <class T, class Work> ALWAYS_INLINE void in_runs(long length, Work work) {
    constexpr int lanes = Run<T>::lanes;
    long i = 0;
    for (; i + 5 * lanes < length; i += 6 * lanes) work(i, std::integral_constant<int, 6>());
    switch ((length - i + lanes - 1) / lanes) {
    case 5: work(i + 4 * lanes, std::integral_constant<int, 1>()); [[fallthrough]];
    case 4: work(i, std::integral_constant<int, 4>()); break;
    case 3: work(i, std::integral_constant<int, 3>()); break;
    case 2: work(i, std::integral_constant<int, 2>()); break;
    case 1: work(i, std::integral_constant<int, 1>());
    }
}

// out = sum of weights[k] * rows[k], for rows of `stride` entries.
template <class T>
ALWAYS_INLINE void combine_inline(T *out, const T *weights, const T *rows, int count, long stride) {
    constexpr int lanes = Run<T>::lanes;
    in_runs<T>(stride, [&](long i, auto n) INLINED {
        typename Run<T>::type s[n] = {};
        for (long k = 0; k < count; k++)
            for (int j = 0; j < n; j++)
                s[j] += weights[k] * RUN_AT(rows + k * stride + i + j * lanes);
        for (int j = 0; j < n; j++) RUN_AT(out + i + j * lanes) = s[j];
    });
}

static void combine(double *out, const double *weights, const double *rows, int count,
                    long stride) {
    combine_inline(out, weights, rows, count, stride);
}

// Take scale * (mirror . column) * mirror from each of `length` columns of `count` rows.
template <class T>
ALWAYS_INLINE void reflect(T *rows, const T *mirror, T scale, int count, int length, long stride) {
    constexpr int lanes = Run<T>::lanes;
    in_runs<T>(length, [&](long i, auto n) INLINED {
        typename Run<T>::type s[n] = {};
        for (long k = 0; k < count; k++)
            for (int j = 0; j < n; j++)
                s[j] += mirror[k] * RUN_AT(rows + k * stride + i + j * lanes);
        for (int j = 0; j < n; j++) s[j] *= -scale;
        for (long k = 0; k < count; k++) {
            T entry = mirror[k];
            for (int j = 0; j < n; j++) RUN_AT(rows + k * stride + i + j * lanes) += entry * s[j];
        }
    });
}

// In each of `count` rows, mix one vector's entries with their partners (0 with 1,
// 2 with 3, ...): x[j] = same[j] * x[j] + other[j] * x[j ^ 1].
template <class T>
ALWAYS_INLINE void mix_pairs(T *rows, const T *same, const T *other, int count, long stride) {
    typedef typename Vector<T>::type V;
    const V c = AT(same), s = AT(other);
    for (long k = 0; k < count; k++) {
        V x = AT(rows + k * stride);
        if constexpr (Vector<T>::lanes == 4) {
            AT(rows + k * stride) = c * x + s * V{x[1], x[0], x[3], x[2]};
        } else {
            AT(rows + k * stride) = c * x + s * V{x[1], x[0], x[3], x[2], x[5], x[4], x[7], x[6]};
        }
    }
}
