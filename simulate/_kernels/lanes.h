// Eight floats as one value, or 16 with AVX-512, for the kernels that hold a tree node or a basis
// in each lane.
#pragma once
#include "vectors.h"

#ifdef __AVX512F__
constexpr int LANES = 16;
#else
constexpr int LANES = 8;
#endif
typedef float Lanes __attribute__((vector_size(4 * LANES)));
typedef float LooseLanes __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int LaneBits __attribute__((vector_size(4 * LANES)));

ALWAYS_INLINE Lanes load(const float *p) { return *(const LooseLanes *)p; }
ALWAYS_INLINE void store(float *p, Lanes x) { *(LooseLanes *)p = x; }
ALWAYS_INLINE Lanes splat(float x) { return x - Lanes{}; }
ALWAYS_INLINE Lanes nearest_each(Lanes x) { return (x + 0x1.8p23f) - 0x1.8p23f; }
ALWAYS_INLINE Lanes sign_each(Lanes x) {
    return (Lanes)(((LaneBits)x & (LaneBits)splat(-0.0f)) | (LaneBits)splat(1.0f));
}

ALWAYS_INLINE Lanes size_each(Lanes x) { return (Lanes)((LaneBits)x & ~(LaneBits)splat(-0.0f)); }
ALWAYS_INLINE Lanes root(Lanes x) {
    for (int lane = 0; lane < LANES; lane++) x[lane] = root(x[lane]);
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
