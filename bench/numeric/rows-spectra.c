// Multiplicative scatter correction of spectra, and the correlation of each band with protein.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
static inline double noise(int64_t k) {
    uint64_t h = (uint64_t)k * 48271 % 2147483647;
    return (int)(h * h % 2147483647) / 2147483647.0;
}
enum { S = 40000, B = 700 };
static double a[S][B], protein[S];
static double peak(double w, double p, double width) { double z = (w - p) / width; return exp(-z * z); }
int main(void) {
    double starch[B], amide[B], ref[B] = {0}, dev[B], cm[B] = {0}, xy[B] = {0}, xx[B] = {0};
    for (int j = 0; j < B; j++) {
        double w = (double)j / B;
        starch[j] = peak(w, 0.3, 0.12) + 0.6 * peak(w, 0.8, 0.07); amide[j] = peak(w, 0.55, 0.04);
    }
    double pm = 0, rm = 0, rs = 0, ps = 0, misfit = 0;
#pragma omp parallel for reduction(+:ref, pm)
    for (int i = 0; i < S; i++) {
        double p = protein[i] = 0.08 + 0.1 * noise(i + 1001), g = 0.7 + 0.6 * noise(i + 100001), o = 0.3 * noise(i + 200001);
        pm += p;
        for (int j = 0; j < B; j++) ref[j] += a[i][j] = g * starch[j] + g * p * amide[j] + o + 0.02 * noise((long)i * B + j + 1);
    }
    pm /= S;
    for (int j = 0; j < B; j++) rm += ref[j] /= S;
    rm /= B;
    for (int j = 0; j < B; j++) { dev[j] = ref[j] - rm; rs += dev[j] * dev[j]; }
#pragma omp parallel for reduction(+:cm, misfit)
    for (int i = 0; i < S; i++) {
        double d = 0, m = 0, worst = 0;
#pragma omp simd reduction(+:d, m)
        for (int j = 0; j < B; j++) { d += a[i][j] * dev[j]; m += a[i][j]; }
        double slope = d / rs, icpt = m / B - slope * rm, inv = 1 / slope;
#pragma omp simd reduction(max:worst)
        for (int j = 0; j < B; j++) {
            double v = a[i][j] = (a[i][j] - icpt) * inv, e = fabs(v - ref[j]);
            cm[j] += v; worst = e > worst ? e : worst;
        }
        misfit += worst;
    }
    for (int j = 0; j < B; j++) cm[j] /= S;
#pragma omp parallel for reduction(+:xy, xx, ps)
    for (int i = 0; i < S; i++) {
        double p = protein[i] - pm;
        ps += p * p;
        for (int j = 0; j < B; j++) { double d = a[i][j] - cm[j]; xy[j] += d * p; xx[j] += d * d; }
    }
    int best = 0; double top = -2, total = 0;
    for (int j = 0; j < B; j++) {
        double r = xy[j] / sqrt(xx[j] * ps);
        total += fabs(r);
        if (r > top) top = r, best = j;
    }
    printf("best band %d\nbest correlation %.6e\nmean absolute correlation %.6e\nmean misfit %.6e\n", best, top, total / B, misfit / S);
}
