// Eight floats as one value, for the kernels that hold a tree node or a basis in each lane.
#pragma once
#include "vectors.h"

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
