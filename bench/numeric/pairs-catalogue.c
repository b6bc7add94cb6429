// Declustering of an earthquake catalogue after Zaliapin.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
static inline double noise(int64_t k) {
    uint64_t h = (uint64_t)k * 48271 % 2147483647;
    return (int)(h * h % 2147483647) / 2147483647.0;
}
enum { N = 11000 };
static double t[N], x[N], y[N], z[N], w[N];
int main(void) {
    double now = 0, total = 0; long after = 0, links = 0;
    for (int i = 0; i < N; i++) {
        t[i] = now += 0.0001 + 0.003 * noise(i + 5001);
        x[i] = 400 * noise(i + 100001); y[i] = 0.4 * x[i] + 60 * noise(i + 200001); z[i] = 25 * noise(i + 300001);
        w[i] = pow(10, -(2 - log10(1e-5 + noise(i + 400001))));
    }
#pragma omp parallel for schedule(dynamic, 64) reduction(+:total, after, links)
    for (int j = 1; j < N; j++) {
        double best = INFINITY; long n = 0;
#pragma omp simd reduction(min:best) reduction(+:n)
        for (int i = 0; i < j; i++) {
            double a = x[j] - x[i], b = y[j] - y[i], c = z[j] - z[i], d = sqrt(a * a + b * b + c * c);
            double eta = (t[j] - t[i]) * d * sqrt(d) * w[i];
            best = eta < best ? eta : best; n += eta < 1e-4;
        }
        total += log10(best); after += best < 1e-4; links += n;
    }
    printf("aftershocks %ld\nlinks %ld\nmean log proximity %.6e\n", after, links, total / (N - 1));
}
