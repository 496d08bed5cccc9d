// Eight floats as one value, for the kernels that hold a tree node or a basis in each lane.
#pragma once
#include <string.h>

#include "vectors.h"
#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

typedef float Lanes __attribute__((vector_size(32)));
typedef int LaneBits __attribute__((vector_size(32)));

ALWAYS_INLINE Lanes load(const float *p) { return *(const Vector<float>::type *)p; }
ALWAYS_INLINE void store(float *p, Lanes x) { *(Vector<float>::type *)p = x; }
ALWAYS_INLINE Lanes splat(float x) { return Lanes{x, x, x, x, x, x, x, x}; }
ALWAYS_INLINE Lanes nearest_each(Lanes x) { return (x + 0x1.8p23f) - 0x1.8p23f; }
ALWAYS_INLINE Lanes sign_each(Lanes x) {
    return (Lanes)(((LaneBits)x & (LaneBits)splat(-0.0f)) | (LaneBits)splat(1.0f));
}

ALWAYS_INLINE Lanes size_each(Lanes x) { return (Lanes)((LaneBits)x & ~(LaneBits)splat(-0.0f)); }
ALWAYS_INLINE Lanes root(Lanes x) {
    for (int lane = 0; lane < 8; lane++) x[lane] = root(x[lane]);
    return x;
}
ALWAYS_INLINE float in_lane(Lanes x, int lane) { return x[lane]; }

// The sum runs in the order of the scalar `dot`, so each lane gets the same bits.
ALWAYS_INLINE Lanes dot(const Lanes *a, const Lanes *b, int start, int stop) {
    Lanes s[8] = {};
    for (int i = start & -8; i < stop; i += 8)
        for (int j = 0; j < 8; j++) s[j] += a[i + j] * b[i + j];
    return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}
ALWAYS_INLINE void subtract(Lanes *out, const Lanes *a, const Lanes *b, Lanes factor, int start,
                            int stop) {
    for (int i = start; i < stop; i++) out[i] = a[i] - factor * b[i];
}

// A mask has all bits set in some lanes, and none in the others.
ALWAYS_INLINE Lanes where(Lanes mask, Lanes x) { return (Lanes)((LaneBits)mask & (LaneBits)x); }
ALWAYS_INLINE Lanes mask_of(int bits) {
    return (Lanes)(-((LaneBits{} + bits) >> LaneBits{0, 1, 2, 3, 4, 5, 6, 7} & 1));
}

// For each set of lanes, their numbers in order.
struct Packings {
    alignas(32) int lanes[256][8] = {};
    constexpr Packings() {
        for (int bits = 0; bits < 256; bits++)
            for (int lane = 0, count = 0; lane < 8; lane++)
                if (bits >> lane & 1) lanes[bits][count++] = lane;
    }
};
static constexpr Packings PACKINGS;

// Write first + the number of each of these lanes, and then filler up to eight.
ALWAYS_INLINE void pack_places(int *out, int first, int bits) {
    LaneBits places = *(const LaneBits *)PACKINGS.lanes[bits] + first;
    memcpy(out, &places, 32);
}

#ifdef __AVX2__
ALWAYS_INLINE Lanes less(Lanes a, Lanes b) { return (Lanes)(a < b); }
ALWAYS_INLINE Lanes choose(Lanes mask, Lanes a, Lanes b) { return _mm256_blendv_ps(b, a, mask); }
ALWAYS_INLINE Lanes larger(Lanes a, Lanes b) { return _mm256_max_ps(b, a); }
ALWAYS_INLINE Lanes smaller(Lanes a, Lanes b) { return _mm256_min_ps(b, a); }
ALWAYS_INLINE int bits_of(Lanes mask) { return _mm256_movemask_ps(mask); }
ALWAYS_INLINE void pack(float *out, const float *values, int bits) {
    store(out, _mm256_permutevar8x32_ps(load(values), *(const __m256i *)PACKINGS.lanes[bits]));
}
#else
// Compilers split a long vector's arithmetic into halves, but its comparisons into single lanes.
typedef float HalfLanes __attribute__((vector_size(16)));
union Halves {
    Lanes whole;
    HalfLanes half[2];
};

ALWAYS_INLINE Lanes less(Lanes a, Lanes b) {
    Halves left{a}, right{b};
    for (int i = 0; i < 2; i++) left.half[i] = (HalfLanes)(left.half[i] < right.half[i]);
    return left.whole;
}
ALWAYS_INLINE Lanes choose(Lanes mask, Lanes a, Lanes b) {
    return (Lanes)(((LaneBits)mask & (LaneBits)a) | (~(LaneBits)mask & (LaneBits)b));
}
ALWAYS_INLINE Lanes larger(Lanes a, Lanes b) { return choose(less(a, b), b, a); }
ALWAYS_INLINE Lanes smaller(Lanes a, Lanes b) { return choose(less(b, a), b, a); }
ALWAYS_INLINE int bits_of(Lanes mask) {
#ifdef __SSE2__
    Halves halves{mask};
    return _mm_movemask_ps(halves.half[0]) | _mm_movemask_ps(halves.half[1]) << 4;
#else
    int bits = 0;
    for (int lane = 0; lane < 8; lane++) bits |= ((LaneBits)mask)[lane] & 1 << lane;
    return bits;
#endif
}
ALWAYS_INLINE void pack(float *out, const float *values, int bits) {
    for (int i = 0; i < 8; i++) out[i] = values[PACKINGS.lanes[bits][i]];
}
#endif
