// Hampel despiking of a sonic anemometer record, then the strongest gust.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
static inline double noise(int64_t k) {
    uint64_t h = (uint64_t)k * 48271 % 2147483647;
    return (int)(h * h % 2147483647) / 2147483647.0;
}
enum { N = 2000000, HALF = 5, W = 2 * HALF + 1, M = N - W + 1, GUST = 60 };
// The window is kept sorted as it slides; the deviations are merged outwards from its middle.
static void hampel(const double *x, double *out, int from, int to) {
    double s[W];
    for (int k = 0; k < W; k++) {
        int j = k;
        for (; j > 0 && s[j-1] > x[from+k]; j--) s[j] = s[j-1];
        s[j] = x[from+k];
    }
    for (int i = from; ; i++) {
        double mid = s[HALF], dev = 0, c = x[i+HALF];
        for (int k = 0, a = HALF - 1, b = HALF + 1; k < HALF; k++) {
            double p = mid - s[a], q = s[b] - mid;
            int left = p < q;
            dev = left ? p : q; a -= left; b += !left;
        }
        out[i] = fabs(c - mid) > 3 * (1.4826 * dev) ? mid : c;
        if (i + 1 == to) break;
        int j = 0; double v = x[i+W];
        for (int k = 0; k < W; k++) j += s[k] < x[i];
        for (; j > 0 && s[j-1] > v; j--) s[j] = s[j-1];
        for (; j < W - 1 && s[j+1] < v; j++) s[j] = s[j+1];
        s[j] = v;
    }
}
int main(void) {
    double *x = malloc(N * sizeof *x), *c = malloc(N * sizeof *c);
#pragma omp parallel for
    for (int t = 1; t <= N; t++)
        x[t-1] = 8 + 2 * sin(t * 0.0007) + sin(t * 0.013) + noise(t) + (noise(t + N) < 0.003 ? 25 : 0);
#pragma omp parallel for
    for (int i = 0; i < M; i += 10000) hampel(x, c, i, i + 10000 < M ? i + 10000 : M);
    long replaced = 0; double sum = 0, removed = 0, run = 0, gust = 0;
    for (int i = 0; i < M; i++) {
        replaced += c[i] != x[i+HALF]; sum += c[i]; removed += fabs(x[i+HALF] - c[i]);
        run += c[i] - (i >= GUST ? c[i-GUST] : 0);
        if (i >= GUST - 1 && run > gust) gust = run;
    }
    printf("replaced %ld\nmean %.6e\nremoved %.6e\ngust %.6e\n", replaced, sum / M, removed, gust / GUST);
}
