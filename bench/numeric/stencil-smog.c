// Sulphur dioxide and sulphate carried by a sheared wind through a periodic box of air.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <stdint.h>
enum { NZ = 32, NY = 96, NX = 128, STEPS = 200 };
typedef double Field[NZ][NY][NX];
static Field U, V, src, gas[2], sul[2];
static inline double upwind(double w, double m, double c, double p) {
    return (w > 0 ? w : 0) * (c - m) + (w < 0 ? w : 0) * (p - c);
}
static inline void transport(Field f, int z, int y, double *restrict out) {
    const double *c = f[z][y], *u = U[z][y], *v = V[z][y];
    const double *s = f[z][(y + NY - 1) % NY], *n = f[z][(y + 1) % NY];
    const double *b = f[(z + NZ - 1) % NZ][y], *a = f[(z + 1) % NZ][y];
#define CELL(x, m, p) out[x] = c[x] - upwind(u[x], c[m], c[x], c[p]) - upwind(v[x], s[x], c[x], n[x]) + 0.1 * (a[x] + b[x] - 2 * c[x])
    CELL(0, NX - 1, 1);
#pragma omp simd
    for (int x = 1; x < NX - 1; x++) CELL(x, x - 1, x + 1);
    CELL(NX - 1, NX - 2, 0);
}
int main(void) {
    for (int z = 0; z < NZ; z++) for (int y = 0; y < NY; y++) for (int x = 0; x < NX; x++) {
        U[z][y][x] = 0.1 + 0.25 * z / NZ + 0.05 * sin(2 * M_PI * y / NY);
        V[z][y][x] = 0.2 * sin(2 * M_PI * x / NX) * cos(M_PI * z / NZ);
        src[z][y][x] = z == 4 && y % 24 == 7 && x % 32 == 11 ? 1 + (x + y) / 100.0 : 0;
    }
    for (int t = 0; t < STEPS; t++) {
        int o = t & 1, n = !o;
#pragma omp parallel for
        for (int z = 0; z < NZ; z++) for (int y = 0; y < NY; y++) {
            double *g = gas[n][z][y], *s = sul[n][z][y];
            transport(gas[o], z, y, g);
            transport(sul[o], z, y, s);
#pragma omp simd
            for (int x = 0; x < NX; x++) {
                double c = 0.004 * gas[o][z][y][x];
                g[x] = g[x] + src[z][y][x] - c;
                s[x] += c;
            }
        }
    }
    double g = 0, s = 0, h = 0, peak = 0; int o = STEPS & 1;
    for (int z = 0; z < NZ; z++) for (int y = 0; y < NY; y++) for (int x = 0; x < NX; x++) {
        g += gas[o][z][y][x]; s += sul[o][z][y][x]; h += z * sul[o][z][y][x];
        if (z == 0) peak = fmax(peak, gas[o][z][y][x]);
    }
    printf("gas %.6e\nsulphate %.6e\nground peak %.6e\nmean height %.6e\n", g, s, peak, h / s);
}
