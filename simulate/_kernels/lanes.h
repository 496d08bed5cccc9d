// Eight floats as one value, for the search that holds one tree node in each lane.
#pragma once
#include <string.h>

#include "vectors.h"
#ifdef __SSE2__
#include <immintrin.h>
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

// A bit for each lane where x < bound.
ALWAYS_INLINE unsigned long long below(Lanes x, float bound) {
#if defined(__AVX2__)
    int mask = _mm256_movemask_ps((__m256)(x < splat(bound)));
#elif defined(__SSE2__)
    __m128 half[2], limit = _mm_set1_ps(bound);
    memcpy(half, &x, 32);
    int mask = _mm_movemask_ps(_mm_cmplt_ps(half[0], limit)) |
               _mm_movemask_ps(_mm_cmplt_ps(half[1], limit)) << 4;
#else
    int mask = 0;
    for (int lane = 0; lane < 8; lane++) mask |= (x[lane] < bound) << lane;
#endif
    return mask;
}
