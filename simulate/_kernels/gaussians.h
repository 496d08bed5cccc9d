// Two ways to fill a row with Gaussians of variance 1/2.
#pragma once
#include <numpy/random/distributions.h>

#include "native.h"

// numpy's own numbers, several times as fast. Its ziggurat takes one word of PCG64 and one
// comparison for 99% of them. That step is done here, without a branch on the sign, and the rest is
// left to numpy.
struct Pcg64 {
    unsigned __int128 state, increment;
    uint64_t word;
    bool is_unread;  // whether `word` is still to be handed to numpy

    static INLINED uint64_t step(unsigned __int128 &state, unsigned __int128 increment) {
        state = state * ((unsigned __int128)0x2360ED051FC65DA4 << 64 | 0x4385DF649FCCF645);
        state += increment;
        uint64_t folded = (uint64_t)(state >> 64) ^ (uint64_t)state, turn = state >> 122;
        return folded >> turn | folded << (-turn & 63);
    }
    static uint64_t next_word(void *pointer) {
        Pcg64 &self = *(Pcg64 *)pointer;
        bool was_unread = self.is_unread;
        self.is_unread = false;
        return was_unread ? self.word : step(self.state, self.increment);
    }
    static double next_double(void *pointer) { return (next_word(pointer) >> 11) * 0x1p-53; }

    double numpys_normal(uint64_t first_word) {
        bitgen_t source = {this, next_word, nullptr, next_double, next_word};
        word = first_word, is_unread = true;
        return random_standard_normal(&source);
    }
};

// A word holds a strip (8 bits), a sign, and a size (52 bits). numpy keeps its tables to itself, so
// they are read off its answers: it takes no second word just if the size is under the limit.
struct Ziggurat {
    double widths[512];  // by sign and strip
    uint64_t limits[256];

    Ziggurat() {
        for (uint64_t strip = 0; strip < 256; strip++) {
            uint64_t low = 0, high = 1ULL << 52;
            while (low < high) {
                Pcg64 probe = {0, 1};
                uint64_t size = (low + high) / 2;
                probe.numpys_normal(size << 9 | strip);
                probe.state == 0 ? low = size + 1 : high = size;
            }
            limits[strip] = low;
            widths[strip] = Pcg64{0, 1}.numpys_normal(1 << 9 | strip);
            widths[256 + strip] = -widths[strip];
        }
    }
};

// `words` has the generator's state and its increment, each with the high half first.
static void numpys_gaussians(double *out, long count, uint64_t *words) {
    static const Ziggurat table;
    unsigned __int128 state = (unsigned __int128)words[0] << 64 | words[1];
    const unsigned __int128 increment = (unsigned __int128)words[2] << 64 | words[3];
    for (long i = 0; i < count; i++) {
        uint64_t word = Pcg64::step(state, increment), size = word >> 9 & ((1ULL << 52) - 1);
        double x = (int64_t)size * table.widths[word & 511];
        if (__builtin_expect(size >= table.limits[word & 255], 0)) {
            Pcg64 generator = {state, increment};
            x = generator.numpys_normal(word), state = generator.state;
        }
        out[i] = x * 0x1.6a09e667f3bcdp-1;
    }
    words[0] = state >> 64, words[1] = state;
}

// The Box-Muller method in single precision, on 16 streams of xoshiro128++ whose states are the 64
// `seeds`. A pair is sqrt(-ln u) (cos x, sin x). Its squared size ends at 22, a tail of 2e-10.
static void quick_gaussians(double *out, long count, const uint32_t *seeds) {
    using namespace native;
    typedef uint32_t Words __attribute__((vector_size(BYTES)));
    constexpr int PARTS = 16 / FLOATS;
    constexpr int32_t ROOT_HALF = 0x3F3504F3;
    Words states[4][PARTS];
    memcpy(states, seeds, sizeof states);
    auto next = [&](int part) INLINED {
        Words &a = states[0][part], &b = states[1][part], &c = states[2][part];
        Words &d = states[3][part], sum = a + d, word = (sum << 7 | sum >> 25) + a, old = b << 9;
        c ^= a, d ^= b, b ^= c, a ^= d, c ^= old, d = d << 11 | d >> 21;
        return word;
    };
    for (long start = 0; start < count; start += 32) {
        float drawn[32];
        for (int part = 0; part < PARTS; part++) {
            // 2^31 u = 2^k m, with m within sqrt(2) of 1. ln m = 2 artanh((m - 1) / (m + 1)).
            Floats u = __builtin_convertvector((FloatBits)(next(part) >> 1), Floats) + 0.5f;
            FloatBits k = ((FloatBits)u - ROOT_HALF) >> 23;
            Floats m = (Floats)((FloatBits)u - (k << 23)), s = (m - 1) / (m + 1), s2 = s * s;
            Floats series = 2 + s2 * (2.f / 3 + s2 * (2.f / 5 + s2 * (2.f / 7)));
            Floats halvings = __builtin_convertvector(31 - k, Floats);
            Floats radius = root_of(halvings * 0.69314718f - s * series);
            // x is within pi / 4 of 0. The word's two lowest bits move it to any quarter.
            Words word = next(part);
            Floats x = __builtin_convertvector((FloatBits)word, Floats) * (0.78539816f * 0x1p-31f);
            Floats x2 = x * x;
            Floats sine = x + x * x2 * (-1.f / 6 + x2 * (1.f / 120 + x2 * (-1.f / 5040)));
            Floats cosine = 1.f / 24 + x2 * (-1.f / 720 + x2 * (1.f / 40320));
            cosine = 1 + x2 * (-0.5f + x2 * cosine);
            Floats swapped = both(unlike(sine, cosine), (Floats)(-(word & 1)));
            radius = signed_by(radius, (Floats)(word << 30));
            store(drawn + part * FLOATS, radius * unlike(cosine, swapped));
            store(drawn + 16 + part * FLOATS, radius * unlike(sine, swapped));
        }
        if (start + 32 <= count)
            for (int i = 0; i < 32; i++) out[start + i] = drawn[i];
        else
            for (int i = 0; start + i < count; i++) out[start + i] = drawn[i];
    }
}
