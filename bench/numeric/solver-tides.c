// Harmonic analysis of a tide gauge: least squares by Householder QR.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
static inline double noise(int64_t k) {
    uint64_t h = (uint64_t)k * 48271 % 2147483647;
    return (int)(h * h % 2147483647) / 2147483647.0;
}
enum { M = 8000, C = 150, N = 2 * C };
static double a[N + 1][M], v[M], hours[M], x[N];  // by columns; the last is the right-hand side
static inline double dot(const double *p, const double *q, int from) {
    double s = 0;
#pragma omp simd reduction(+:s)
    for (int i = from; i < M; i++) s += p[i] * q[i];
    return s;
}
int main(void) {
    for (int i = 0; i < M; i++) {
        double h = hours[i] = i + 0.8 * noise(i + 7001);
        a[N][i] = 1.2 * cos(0.51 * h - 0.7) + 0.4 * cos(0.26 * h + 1.9) + 0.1 * sin(0.5236 * h) + 0.2 * (noise(i + 50001) - 0.5);
    }
#pragma omp parallel for
    for (int j = 0; j < C; j++)
        for (int i = 0; i < M; i++) { double p = hours[i] * (0.01 * (j + 1)); a[j][i] = cos(p); a[C+j][i] = sin(p); }
    for (int k = 0; k < N; k++) {
        memcpy(v + k, a[k] + k, (M - k) * sizeof *v);
        double n = sqrt(dot(v, v, k));
        v[k] += v[k] < 0 ? -n : n;
        n = 1 / sqrt(dot(v, v, k));
        for (int i = k; i < M; i++) v[i] *= n;
#pragma omp parallel for
        for (int j = k; j <= N; j++) {
            double s = 2 * dot(v, a[j], k);
            for (int i = k; i < M; i++) a[j][i] -= s * v[i];
        }
    }
    for (int k = N - 1; k >= 0; k--) {
        double s = a[N][k];
        for (int j = k + 1; j < N; j++) s -= a[j][k] * x[j];
        x[k] = s / a[k][k];
    }
    int best = 0; double top = 0, total = 0;
    for (int j = 0; j < C; j++) {
        double amp = sqrt(x[j] * x[j] + x[C+j] * x[C+j]);
        total += amp;
        if (amp > top) top = amp, best = j;
    }
    printf("strongest %d\namplitude %.6e\ntotal amplitude %.6e\nmisfit %.6e\n", best, top, total, sqrt(dot(a[N], a[N], N)));
}
