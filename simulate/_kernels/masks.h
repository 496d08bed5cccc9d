// Comparing and selecting lanes. Only the kernels that do so pay for compiling the intrinsics.
#pragma once
#include <string.h>

#include "lanes.h"
#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

// A mask has all bits set in some lanes, and none in the others.
ALWAYS_INLINE Lanes where(Lanes mask, Lanes x) { return (Lanes)((LaneBits)mask & (LaneBits)x); }

#ifdef __AVX512F__
ALWAYS_INLINE Lanes mask_of(int bits) { return (Lanes)_mm512_movm_epi32(bits); }
ALWAYS_INLINE Lanes less(Lanes a, Lanes b) { return (Lanes)(a < b); }
ALWAYS_INLINE Lanes choose(Lanes mask, Lanes a, Lanes b) { return (LaneBits)mask < 0 ? a : b; }
ALWAYS_INLINE Lanes larger(Lanes a, Lanes b) { return _mm512_max_ps(b, a); }
ALWAYS_INLINE Lanes smaller(Lanes a, Lanes b) { return _mm512_min_ps(b, a); }
ALWAYS_INLINE int bits_of(Lanes mask) { return _mm512_movepi32_mask((__m512i)mask); }
ALWAYS_INLINE void pack_places(int *out, int first, int bits) {
    LaneBits places = LaneBits{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15} + first;
    _mm512_storeu_si512(out, _mm512_maskz_compress_epi32(bits, (__m512i)places));
}
#else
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
#endif
