// Rate and distortion of JPEG-like coding with the 8 by 8 cosine transform.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
static inline double noise(int64_t k) {
    uint64_t h = (uint64_t)k * 48271 % 2147483647;
    return (int)(h * h % 2147483647) / 2147483647.0;
}
enum { S = 3072, A = S / 8 };
typedef double Block[8][8];
static double im[S][S];
static Block spec[A][A], B, T;
static inline void mul(Block a, Block b, double (*restrict c)[8]) {
    for (int i = 0; i < 8; i++) {
#pragma omp simd
        for (int j = 0; j < 8; j++) {
            double s = a[i][0] * b[0][j];
            for (int k = 1; k < 8; k++) s += a[i][k] * b[k][j];
            c[i][j] = s;
        }
    }
}
int main(void) {
    static double col[S];
    for (int i = 0; i < 8; i++) for (int j = 0; j < 8; j++)
        T[j][i] = B[i][j] = i ? 0.5 * cos(i * (2 * j + 1) * M_PI / 16) : sqrt(0.125);
    for (int j = 0; j < S; j++) col[j] = cos(j * 0.13);
#pragma omp parallel for
    for (int p = 0; p < A; p++) {
        for (int i = 8 * p; i < 8 * p + 8; i++) {
            double r = sin(i * 0.021);
            for (int j = 0; j < S; j++) im[i][j] = 120 + 90 * (r * col[j]) + 24 * noise((long)i * S + j + 1);
        }
        for (int q = 0; q < A; q++) {
            Block x, y;
            for (int i = 0; i < 8; i++) for (int j = 0; j < 8; j++) x[i][j] = im[8*p+i][8*q+j] - 128;
            mul(B, x, y); mul(y, T, spec[p][q]);
        }
    }
    const int strength[] = {1, 2, 3, 5, 8, 12};
    for (int s = 0; s < 6; s++) {
        double quanta[64], inv[64], err[8] = {0}, total = 0; long kept = 0;
        for (int k = 0; k < 64; k++) inv[k] = 1 / (quanta[k] = ((k / 8 + k % 8) * 1.5 + 4) * strength[s]);
#pragma omp parallel for reduction(+:err, kept)
        for (int p = 0; p < A; p++) for (int q = 0; q < A; q++) {
            Block x, y; const double *in = (double *)spec[p][q]; double *out = (double *)x;
#pragma omp simd reduction(+:kept)
            for (int k = 0; k < 64; k++) { double c = nearbyint(in[k] * inv[k]); kept += c != 0; out[k] = c * quanta[k]; }
            mul(T, x, y); mul(y, B, x);
            for (int i = 0; i < 8; i++)
#pragma omp simd
                for (int j = 0; j < 8; j++) {
                    double v = x[i][j] + 128;
                    v = v > 0 ? v : 0; v = v < 255 ? v : 255; v -= im[8*p+i][8*q+j];
                    err[j] += v * v;
                }
        }
        for (int j = 0; j < 8; j++) total += err[j];
        printf("coefficients %ld\npsnr %.6e\n", kept, 10 * log10(255.0 * 255 / (total / ((double)S * S))));
    }
}
