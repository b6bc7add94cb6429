// Error rates of the (23,12) Golay code on a noisy telemetry link.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { FRAMES = 40, WORDS = 500000, GEN = 3189 };
static uint32_t state[WORDS], fix[2048], ones[4096];
static inline uint32_t rem(uint32_t a) {
    for (int k = 11; k >= 0; k--) a ^= -(a >> (k + 11) & 1) & GEN << k;
    return a;
}
static inline uint32_t next(uint32_t s) {
    uint64_t p = (uint64_t)s * 48271;
    uint32_t r = (p & 2147483647) + (p >> 31);
    return r >= 2147483647 ? r - 2147483647 : r;
}
static inline uint32_t weight(uint32_t a) { return ones[(int)(a & 4095)] + ones[(int)(a >> 12)]; }
int main(void) {
    for (int i = 0; i < 4096; i++) ones[i] = __builtin_popcount(i);
    for (int a = 0; a < 24; a++) for (int b = 0; b < 24; b++) for (int c = 0; c < 24; c++) {
        uint32_t p = (1u << a | 1u << b | 1u << c) >> 1;
        fix[rem(p)] = p;
    }
    for (long i = 1; i <= WORDS; i++) state[i-1] = (i * i + 12345) % 2147483647;
    long flipped = 0, words = 0, bits = 0;
    for (int f = 0; f < FRAMES; f++) {
        unsigned a = 0, b = 0, c = 0;
#pragma omp parallel for simd reduction(+:a, b, c)
        for (int i = 0; i < WORDS; i++) {
            uint32_t s = next(state[i]), m = s & 4095, e = 8388607;
            for (int d = 0; d < 4; d++) { s = next(s); e &= s >> 8; }
            state[i] = s;
            uint32_t r = (m << 11 | rem(m << 11)) ^ e, wrong = (r ^ fix[(int)rem(r)]) >> 11 ^ m;
            a += weight(e); b += wrong > 0; c += weight(wrong);
        }
        flipped += a; words += b; bits += c;
    }
    printf("bits flipped %ld\nwords lost %ld\nbits lost %ld\n", flipped, words, bits);
}
